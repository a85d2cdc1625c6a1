"""The outputs of one run, from their destinations to their published files."""

from __future__ import annotations

from itertools import combinations
from typing import Any, Callable, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...kernels.parallel import Runner, require_memory
from ..terrain import Grid
from ..translation import tr
from .destinations import Destination
from .geopackage import GeoPackagePoints, takes_directly
from .guard import InputFiles
from .raster import Band, RasterOutput
from .staging import Stage, write_error
from .styling import Style, export_style, save_style, style_on_load
from .vector import VectorOutput

# Measured on a temporary layer of profile points.
_BYTES_PER_FEATURE = 500


class _Finished(NamedTuple):
    location: str
    style: QDomDocument | None = None


class Outputs:
    """`reserve` refuses unsafe destinations, and `close` discards what was not published."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        context: QgsProcessingContext,
        destinations: dict[str, Destination],
        runner: Runner,
        warn: Callable[[str], object],
    ) -> None:
        self._algorithm = algorithm
        self._context = context
        self._wanted = destinations
        self._runner = runner
        self._warn = warn
        self._stages: dict[str, Stage] = {}
        self._vectors: dict[str, VectorOutput] = {}
        self._rasters: dict[str, RasterOutput] = {}

    def reserve(self, inputs: InputFiles) -> None:
        for one, other in combinations(self._wanted.values(), 2):
            if one.collides(other):
                text = tr(
                    "Two outputs are both “{0}”. Give each a file of its own, or each its own "
                    "table in one GeoPackage."
                )
                raise ValueError(text.format(one.text))
        for name, destination in self._wanted.items():
            path, table = destination.place
            if table is not None:
                inputs.refuse_table(path, table)
            elif destination.is_file:
                self._stages[name] = Stage(path, inputs)

    def close(self) -> None:
        outputs: list[VectorOutput | RasterOutput] = [*self._vectors.values()]
        outputs += self._rasters.values()
        for output in outputs:
            output.close()
            # A style refers back to its output, and such a cycle would keep the run's context.
            output.style = None
        self._vectors.clear()
        self._rasters.clear()
        for stage in self._stages.values():
            stage.remove()

    def wants(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._wanted

    def require_room(
        self, name: str, feature_count: int, geometry_bytes: float = 0, advice: str = ""
    ) -> None:
        """Refuse a temporary layer that would not fit. `geometry_bytes` is for large shapes."""
        if self._wanted[name].is_memory:
            text = tr("Save the {0:,} features to a file instead of a temporary layer. {1}")
            needed = feature_count * (_BYTES_PER_FEATURE + geometry_bytes)
            require_memory(needed, text.format(feature_count, advice).strip())

    def vector(
        self,
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        style: Style | None = None,
    ) -> VectorOutput:
        """A wanted vector output."""
        return self._add_vector(VectorOutput, name, fields, wkb_type, crs, style)

    def points(
        self, name: str, fields: QgsFields, crs: QgsCoordinateReferenceSystem, style: Style
    ) -> VectorOutput:
        """A wanted PointZ output that is filled by `add_points` alone."""
        stage, options = self._stages.get(name), self._wanted[name].definition.createOptions
        is_new_geopackage = stage is not None and stage.path.suffix.lower() == ".gpkg"
        direct = is_new_geopackage and not options.get("layerOptions") and takes_directly(fields)
        kind = GeoPackagePoints if direct else VectorOutput
        return self._add_vector(kind, name, fields, QgsWkbTypes.Type.PointZ, crs, style)

    def _add_vector(
        self,
        kind: type[VectorOutput],
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        style: Style | None,
    ) -> VectorOutput:
        definition = self._wanted[name].definition
        if name in self._stages:
            options = definition.createOptions
            definition = QgsProcessingOutputLayerDefinition(str(self._stages[name].path))
            definition.createOptions = options

        def open_sink() -> tuple[QgsFeatureSink, str]:
            try:
                sink, location = self._algorithm.parameterAsSink(
                    {name: definition}, name, self._context, fields, wkb_type, crs
                )
            except QgsProcessingException as error:
                raise write_error(self._wanted[name].text, str(error)) from None
            if self._wanted[name].is_memory and not crs.isValid():
                # QGIS 3.22 puts a temporary layer that has no CRS in WGS 84.
                QgsProcessingUtils.mapLayerFromString(location, self._context).setCrs(crs)
            return sink, location

        self._vectors[name] = kind(open_sink, self._wanted[name].text, style, self._runner)
        return self._vectors[name]

    def raster(
        self,
        name: str,
        grid: Grid,
        crs: str,
        dtype: Any,
        nodata: float,
        style: Style | None = None,
        description: str = "",
    ) -> RasterOutput:
        """A wanted raster output. `crs` is WKT, or empty; `description` names the band."""
        if name not in self._stages:
            raise write_error(self._wanted[name].text, tr("a raster needs the path of a file."))
        self._rasters[name] = RasterOutput(
            self._stages[name], grid, Band(crs, dtype, nodata, description), style, self._runner
        )
        return self._rasters[name]

    def publish(self) -> dict[str, str]:
        """Finish and style every output, and only then give each file its name."""
        finished = {name: self._finish_vector(name) for name in self._vectors}
        finished.update({name: self._finish_raster(name) for name in self._rasters})
        self._runner.check()
        for name, (location, style) in finished.items():
            if name in self._stages:
                self._stages[name].publish(self._warn)
                self._load_on_completion(name, location)
            if style is not None:
                style_on_load(self._context, location, style)
        return {name: output.location for name, output in finished.items()}

    def _finish_vector(self, name: str) -> _Finished:
        output, stage = self._vectors[name], self._stages.get(name)
        location = output.finish()
        if stage is not None:
            layer = QgsVectorLayer(location, stage.target.stem, "ogr")
            output.verify(layer)
            # QGIS adds an extension to a name that has none that it knows.
            location = self._wanted[name].text + location[len(str(stage.path)) :]
        else:
            layer = QgsProcessingUtils.mapLayerFromString(location, self._context)
        if not output.style or self._wanted[name].appends or layer is None or not layer.isSpatial():
            return _Finished(location)
        output.style(layer)
        save_style(layer, None if stage is None else stage.path)
        return _Finished(location, export_style(layer))

    def _finish_raster(self, name: str) -> _Finished:
        output, stage = self._rasters[name], self._stages[name]
        output.finish()
        if output.style is None:
            return _Finished(self._wanted[name].text)
        options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        layer = QgsRasterLayer(str(stage.path), stage.target.stem, "gdal", options)
        output.style(layer)
        save_style(layer, stage.path)
        return _Finished(self._wanted[name].text, export_style(layer))

    def _load_on_completion(self, name: str, location: str) -> None:
        """What QGIS does for an output that it opens itself."""
        definition = self._wanted[name].definition
        if definition.destinationProject is not None:
            details = QgsProcessingContext.LayerDetails(
                definition.destinationName, definition.destinationProject, name
            )
            self._context.addLayerToLoadOnCompletion(location, details)
