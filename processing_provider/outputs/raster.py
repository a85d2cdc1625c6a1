"""A one-band raster output: a tiled, compressed GeoTIFF, or a copy of that in another format."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import QgsRasterFileWriter

from ...kernels.parallel import Cancelled, Runner
from ..terrain import Grid
from ..terrain.gdal_errors import quiet_gdal
from ..translation import tr
from .staging import Stage, write_error
from .styling import Style

#: Cells along the side of a tile. Writing whole tiles keeps the file small.
TILE = 256


class Band(NamedTuple):
    crs: str
    dtype: Any
    nodata: float
    description: str


class RasterOutput:
    """Cells that are never written are NoData. `style` may be set until the run ends."""

    def __init__(
        self,
        stage: Stage,
        grid: Grid,
        band: Band,
        style: Style | None,
        runner: Runner,
    ) -> None:
        self.style = style
        self._stage = stage
        self._runner = runner
        self._format = QgsRasterFileWriter.driverForExtension(stage.path.suffix)
        if stage.path.suffix.lower() in (".tif", ".tiff"):
            self._format = "GTiff"
        self._tiff = stage.path if self._format == "GTiff" else stage.folder / ".source.tif"
        self._dataset: gdal.Dataset | None = None
        if self._format != "GTiff":
            self._try_format(grid, band)
        self._create(grid, band)

    def write(self, values: np.ndarray, column: int, row: int) -> None:
        """Write a 2-D block with its top left corner at that cell. One thread at a time."""
        with self._faults_raised():
            self._band().WriteArray(values, int(column), int(row))
            # Otherwise GDAL would hold up to 5% of the machine's memory in finished tiles.
            self._band().FlushCache()

    def finish(self) -> None:
        with self._faults_raised():
            if self._format != "GTiff":
                self._convert()
            self._dataset = None
        if self._format != "GTiff":
            self._tiff.unlink()

    def close(self) -> None:
        with quiet_gdal():
            self._dataset = None

    def _band(self) -> gdal.Band:
        if self._dataset is None:
            raise write_error(self._stage.target, tr("it is closed."))
        return self._dataset.GetRasterBand(1)

    def _create(self, grid: Grid, band: Band) -> None:
        kind = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(band.dtype))
        predictor = 3 if np.dtype(band.dtype).kind == "f" else 2
        options = ["TILED=YES", f"BLOCKXSIZE={TILE}", f"BLOCKYSIZE={TILE}", "SPARSE_OK=TRUE"]
        # The lowest level is several times as fast, for a file that is barely larger.
        options += ["COMPRESS=DEFLATE", "ZLEVEL=1", f"PREDICTOR={predictor}", "BIGTIFF=IF_SAFER"]
        with self._faults_raised():
            dataset = gdal.GetDriverByName("GTiff").Create(
                str(self._tiff), grid.width, grid.height, 1, kind, options
            )
            if dataset is not None:
                dataset.SetGeoTransform(grid.transform)
                dataset.SetProjection(band.crs)
                dataset.GetRasterBand(1).SetNoDataValue(band.nodata)
                dataset.GetRasterBand(1).SetDescription(band.description)
            self._dataset = dataset

    def _try_format(self, grid: Grid, band: Band) -> None:
        """Convert a few cells now, so that a format that cannot serve fails before the work."""
        if self._format in ("", "VRT"):
            cause = tr("rasters cannot be saved in that format. Use .tif.")
            raise write_error(self._stage.target, cause)
        self._create(Grid(2, 2, grid.transform), band)
        try:
            self.finish()
        except OSError as error:
            raise OSError(tr("{0}. Use .tif.").format(str(error).rstrip(". \n"))) from None
        for file in self._stage.folder.iterdir():
            file.unlink()

    def _convert(self) -> None:
        def carry_on(*_: Any) -> bool:
            try:
                self._runner.check()
            except Cancelled:
                return False
            return True

        driver = gdal.GetDriverByName(self._format)
        driver.CreateCopy(str(self._stage.path), self._dataset, strict=True, callback=carry_on)

    @contextmanager
    def _faults_raised(self) -> Iterator[None]:
        """GDAL raises or only reports, as another plugin may have chosen; this always raises."""
        faults: list[str] = []

        def collect(level: int, _number: int, message: str) -> None:
            if level >= gdal.CE_Failure:
                faults.append(message)

        gdal.PushErrorHandler(collect)
        try:
            yield
        except RuntimeError as error:
            faults.append(str(error))
        finally:
            gdal.PopErrorHandler()
        self._runner.check()
        if faults:
            raise write_error(self._stage.target, faults[0])
