"""The outputs of one run, from their parameters to their published files."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFields,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...kernels.parallel import Runner
from ..terrain import Grid
from ..translation import tr
from .guard import InputFiles, same_file
from .raster import RasterOutput
from .staging import Stage, write_error
from .styling import Style, export_style, save_style, style_on_load
from .vector import VectorOutput

# As QGIS tells "memory:", "ogr:" or "postgres:" from a path with a drive letter.
_NOT_A_FILE = re.compile(r"\w{3,}:|/vsi")


class Outputs:
    """Entering refuses unsafe destinations. Leaving discards whatever was not published."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: InputFiles,
        runner: Runner,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._inputs = inputs
        self._runner = runner
        self._wanted: dict[str, str] = {}
        self._stages: dict[str, Stage] = {}
        self._vectors: dict[str, tuple[VectorOutput, str]] = {}
        self._rasters: dict[str, RasterOutput] = {}

    def __enter__(self) -> Outputs:
        try:
            for definition in self._algorithm.destinationParameterDefinitions():
                destination = self._destination(definition)
                if destination:
                    self._reserve(definition.name(), destination)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for vector, _location in self._vectors.values():
            vector.close()
        for raster in self._rasters.values():
            raster.close()
        for stage in self._stages.values():
            stage.remove()

    def wants(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._wanted

    def vector(
        self,
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        style: Style | None = None,
    ) -> VectorOutput:
        """Open a wanted output. Check the input first: a database table is replaced at once."""
        value = self._parameters.get(name, self._wanted[name])
        if name in self._stages:
            options = getattr(value, "createOptions", {})
            value = QgsProcessingOutputLayerDefinition(str(self._stages[name].path))
            value.createOptions = options
        sink, location = self._algorithm.parameterAsSink(
            {name: value}, name, self._context, fields, wkb_type, crs
        )
        if sink is None:
            raise QgsProcessingException(self._algorithm.invalidSinkError(self._parameters, name))
        output = VectorOutput(sink, self._wanted[name], style, self._runner)
        self._vectors[name] = output, location
        return output

    def raster(
        self, name: str, grid: Grid, crs: str, dtype: Any, nodata: float, style: Style | None = None
    ) -> RasterOutput:
        """Open a wanted output. `crs` is WKT, or empty."""
        if name not in self._stages:
            raise write_error(self._wanted[name], tr("a raster needs the path of a file."))
        self._rasters[name] = RasterOutput(
            self._stages[name], grid, crs, dtype, nodata, style, self._runner
        )
        return self._rasters[name]

    def publish(self) -> dict[str, str]:
        """Finish and style every output, and only then give each file its name."""
        results = {name: self._finish_vector(name) for name in self._vectors}
        results.update({name: self._finish_raster(name) for name in self._rasters})
        self._runner.check()
        for name in results.keys() & self._stages.keys():
            self._stages[name].publish()
        for name, (location, document) in results.items():
            if name in self._stages:
                self._load_on_completion(name, location)
            if document is not None:
                style_on_load(self._context, location, document)
        return {name: location for name, (location, _) in results.items()}

    def _destination(self, definition: QgsProcessingDestinationParameter) -> str:
        """Where the output goes, as text; empty when it is skipped."""
        value = self._parameters.get(definition.name())
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        if not value or value == QgsProcessing.TEMPORARY_OUTPUT:
            if not value and definition.flags() & definition.Flag.FlagOptional:
                return ""
            return definition.generateTemporaryDestination()
        text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
        if _NOT_A_FILE.match(text) or Path(text).suffix:
            return text
        return f"{text}.{definition.defaultFileExtension()}"

    def _reserve(self, name: str, destination: str) -> None:
        if _NOT_A_FILE.match(destination):
            repeated = (
                not destination.startswith("memory:") and destination in self._wanted.values()
            )
            if destination.startswith("ogr:") and not self._appends(name):
                uri = QgsDataSourceUri(destination[len("ogr:") :])
                self._inputs.refuse_table(Path(uri.database()), uri.table())
        else:
            target = Path(os.path.realpath(destination))
            repeated = any(same_file(target, stage.target) for stage in self._stages.values())
            if self._appends(name):
                self._inputs.refuse_files([target])
            else:
                self._stages[name] = Stage(target, self._inputs)
        if repeated:
            text = tr("Two outputs are both “{0}”. Give each a name of its own.")
            raise ValueError(text.format(destination))
        self._wanted[name] = destination

    def _appends(self, name: str) -> bool:
        value = self._parameters.get(name)
        return isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()

    def _finish_vector(self, name: str) -> tuple[str, Any]:
        output, location = self._vectors[name]
        output.close()
        if output.style is None and name not in self._stages or self._appends(name):
            return location, None
        if name not in self._stages:
            layer = QgsProcessingUtils.mapLayerFromString(location, self._context)
            if layer is None or output.style is None:
                return location, None
            output.style(layer)
            if layer.providerType() == "ogr":
                save_style(layer, None)
            return location, export_style(layer)

        stage = self._stages[name]
        layer = QgsVectorLayer(location, stage.target.stem, "ogr")
        output.verify(layer)
        # QGIS adds an extension to a name that has none it knows.
        final = self._wanted[name] + location[len(str(stage.path)) :]
        if output.style is None or not layer.isSpatial():
            return final, None
        output.style(layer)
        save_style(layer, stage.path)
        return final, export_style(layer)

    def _finish_raster(self, name: str) -> tuple[str, Any]:
        output, stage = self._rasters[name], self._stages[name]
        output.finish()
        if output.style is None:
            return self._wanted[name], None
        options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        layer = QgsRasterLayer(str(stage.path), stage.target.stem, "gdal", options)
        output.style(layer)
        save_style(layer, stage.path)
        return self._wanted[name], export_style(layer)

    def _load_on_completion(self, name: str, location: str) -> None:
        """What QGIS does for an output that it opens itself."""
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            title = value.destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, value.destinationProject, name)
            self._context.addLayerToLoadOnCompletion(location, details)
