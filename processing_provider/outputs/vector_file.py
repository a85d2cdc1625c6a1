"""A new file with one vector layer, in any format that QGIS writes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...kernels.parallel import Runner
from ..terrain.gdal_errors import quiet_gdal
from ..translation import tr
from . import spreadsheets
from .faults import file_faults, gdal_faults, incomplete, write_error
from .styling import save_style
from .vector import Schema, VectorOutput, for_sqlite

# GDAL's names for the formats. It parses all of such a file to open it.
_JSON_DRIVERS = ("GeoJSON", "GeoJSONSeq")


class VectorFile(VectorOutput):
    """`path` is in a folder of its own. `options` are Processing's options to create a layer with.

    The file is created at once, so that a format that cannot hold the fields fails early.
    """

    def __init__(
        self,
        path: Path,
        label: str,
        schema: Schema,
        runner: Runner,
        options: Mapping[str, Any],
        transforms: QgsCoordinateTransformContext,
    ) -> None:
        super().__init__(label, schema, runner)
        self._driver = QgsVectorFileWriter.driverForExtension(path.suffix) or "GPKG"
        self._sheet = None
        if self._driver in spreadsheets.DRIVERS:
            self._sheet = spreadsheets.Sheet(schema, self._driver)
            schema = self._sheet.schema
        elif self._driver == "SQLite":
            schema = for_sqlite(schema)
        with quiet_gdal():
            self._writer: Any = QgsVectorFileWriter.create(
                str(path), *schema, transforms, self._save_options(options)
            )
        if self._writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            cause = self._writer.errorMessage()
            self.close()
            raise write_error(label, cause)
        #: `finish` corrects it to the name that the file was given.
        self.path = path

    def _save_options(self, given: Mapping[str, Any]) -> QgsVectorFileWriter.SaveVectorOptions:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = self._driver
        options.fileEncoding = given.get("fileEncoding") or "UTF-8"
        options.layerName = given.get("layerName") or ""
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(self._driver)
        layer_options = QgsVectorFileWriter.defaultLayerOptions(self._driver)
        by_name = {
            each.partition("=")[0].upper(): each
            for each in (*layer_options, *given.get("layerOptions", ()))
        }
        # With that default of QGIS's, a SQLite file would get no CRS.
        options.layerOptions = [each for each in by_name.values() if each != "SRID="]
        return options

    def _write(self, batch: list[QgsFeature]) -> None:
        if self._sheet is not None:
            batch = list(map(self._sheet.row, batch))
        with gdal_faults(self.label):
            written = self._writer.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
        if not written:
            raise write_error(self.label, self._writer.lastError())

    def finish(self) -> QDomDocument | None:
        self._complete()
        self._find_file()
        is_counted_on_opening = self._driver in _JSON_DRIVERS
        if self.count and not is_counted_on_opening and self._count_written() < self.count:
            raise incomplete(self.label)
        options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
        layer = QgsVectorLayer(str(self.path), self.path.stem, "ogr", options)
        try:
            if self.count and is_counted_on_opening and layer.featureCount() < self.count:
                raise incomplete(self.label)
            style = self._styled(layer)
            with file_faults(self.label), quiet_gdal():
                if style is not None and not save_style(layer, self.path):
                    cause = tr("its style could not be saved. Is the disk full?")
                    raise write_error(self.label, cause)
            return style
        finally:
            # Now, and not when the last reference goes: Windows cannot move an open file.
            sip.delete(layer)

    def _count_written(self) -> int:
        return count_features(self.path, self.label)

    def _find_file(self) -> None:
        if not self.path.exists():
            self.path = next(filter(self._is_renamed, self.path.parent.iterdir()), self.path)

    def _is_renamed(self, file: Path) -> bool:
        """QGIS may add an extension, and GDAL may lower its case."""
        return file.stem == self.path.name or file.name.lower() == self.path.name.lower()

    def _complete(self) -> None:
        """QGIS finishes a file when its writer goes, and tells no one of a failure then."""
        with gdal_faults(self.label):
            self._writer = None

    def close(self) -> None:
        with quiet_gdal():
            self._writer = None


def count_features(path: Path, label: str) -> int:
    """By reading them all: a header may promise features that are not there."""
    with quiet_gdal():
        try:
            dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        except RuntimeError:
            dataset = None
    if dataset is None:
        cause = tr("it cannot be read back. Is the disk full? If not, use another format.")
        raise write_error(label, cause)
    count = 0
    try:
        with gdal_faults(label):
            for number in range(dataset.GetLayerCount()):
                dataset.GetLayer(number).SetAttributeFilter("1 = 1")
                count += dataset.GetLayer(number).GetFeatureCount()
    finally:
        del dataset
    return count
