"""Points in a format that GDAL converts them to."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal

from ..faults import close_dataset, file_faults, gdal_faults, gdal_option, gdal_progress, incomplete
from ..geopackage import GeoPackagePoints
from ..vector import PointBlock
from .appended import Appended


class ConvertedPoints(Appended):
    """By way of a GeoPackage beside the file, from which GDAL then makes the file anew.

    Added to the empty file, the points of a FlatGeobuf would not be sorted for its spatial index.
    """

    _draft: GeoPackagePoints | None = None

    def _begin(self) -> None:
        options = {"layerOptions": ["SPATIAL_INDEX=NO"]}
        path = self.path.with_name(f"{self.path.name}.gpkg")
        self._draft = GeoPackagePoints(
            path, self.label, self.schema, self._runner, options, self._transforms
        )

    def _append(self, block: PointBlock) -> None:
        if self._draft is not None:
            self._draft.add_points(block)

    def _complete(self) -> None:
        if self._draft is None:
            return
        self._draft._complete()
        try:
            if self.count:
                with gdal_faults(self.label):
                    self._copy(self._draft.path)
        finally:
            self._runner.check()
        with file_faults(self.label):
            self._draft.path.unlink()

    def _copy(self, draft: Path) -> None:
        words = ["-f", self._driver, "-nln", self._layer_name(), "-unsetFid"]
        for option in self._save_options({}).layerOptions:
            words += ["-lco", option]
        if not self.schema.crs.isValid():  # A GeoPackage makes one up.
            words += ["-a_srs", "NONE"]
        self.path.unlink()
        source, progress = str(draft), gdal_progress(self._runner)
        # Feature by feature in every GDAL, as for QGIS. Arrow batches are no quicker here.
        with gdal_option("OGR2OGR_USE_ARROW_API", "NO"):
            made = gdal.VectorTranslate(str(self.path), source, options=words, callback=progress)
        close_dataset(made)

    def _layer_name(self) -> str:
        """As QGIS gave it to the empty file."""
        if self._driver == "GeoJSONSeq":  # It stores none, and cannot be opened while empty.
            return self.path.stem
        empty = gdal.OpenEx(str(self.path), gdal.OF_VECTOR)
        if empty is None or empty.GetLayerCount() != 1:
            raise incomplete(self.label)
        return empty.GetLayer(0).GetName()

    def close(self) -> None:
        if self._draft is not None:
            self._draft.close()
        super().close()
