"""The outputs of one run, from their destinations to their published files and tables."""

from __future__ import annotations

from contextlib import ExitStack
from itertools import combinations
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from ...kernels.parallel import Runner, require_memory
from ..terrain import Grid
from ..translation import tr
from .destinations import Destination, Kind
from .faults import write_error
from .geopackage import GeoPackagePoints, takes_directly
from .guard import InputFiles, dataset_files, refuse_loaded, same_file
from .in_memory import AppendedFeatures, HeldFeatures, TemporaryLayer, in_model
from .point_files import block_writer
from .postgis import Place, PostgisTable, PostgisTables
from .publishing import Change, publish
from .raster import CellFormat, RasterOutput
from .sqlite_tables import SqliteTables, Table
from .staging import Stage
from .styling import Style, style_on_load
from .temporary_file import TemporaryFile
from .vector import MANY_POINTS, Schema, VectorOutput, for_sqlite
from .vector_file import VectorFile

# Measured on a temporary layer of profile points.
_BYTES_PER_FEATURE = 500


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
        #: Names for the loaded layers, by output. A name that the user gave comes first.
        self.titles: dict[str, str] = {}
        self._algorithm = algorithm
        self._context = context
        self._wanted = destinations
        self._runner = runner
        self._warn = warn
        # What `reserve` has set aside, by the output's name.
        self._stages: dict[str, Stage] = {}
        self._databases: dict[str, SqliteTables] = {}
        self._places: dict[str, Place] = {}
        self._servers: dict[str, PostgisTables] = {}
        self._outputs: dict[str, Any] = {}
        self._changes: list[Change] = []
        self._cleanup = ExitStack()

    def reserve(self, inputs: InputFiles) -> None:
        for one, other in combinations(self._wanted.values(), 2):
            if one.collides(other):
                raise _same_output(one)
        for name, destination in self._wanted.items():
            if destination.provider == "postgres":
                self._reserve_on_server(name, inputs)
            elif destination.kind is not Kind.TEMPORARY:
                self._reserve_on_disk(name, inputs)

    def _reserve_on_server(self, name: str, inputs: InputFiles) -> None:
        place = Place(self._wanted[name], inputs)
        if any(place.identity == other.identity for other in self._places.values()):
            raise _same_output(place.destination)
        self._places[name] = place

    def _reserve_on_disk(self, name: str, inputs: InputFiles) -> None:
        destination = self._wanted[name]
        kind, (path, table) = destination.kind, destination.place
        if table is not None:
            inputs.refuse_table(path, table)
        is_plain_file = destination.provider in ("", "ogr") and not destination.sqlite_driver
        if kind is Kind.FILE or (kind is Kind.APPEND and is_plain_file and path.is_file()):
            refuse_loaded(path, destination.loaded_as)
            self._stages[name] = self._stage(path, inputs)
        elif kind is Kind.OTHER:
            inputs.refuse_files(dataset_files(path) if path.is_file() else [])
            text = tr(
                "“{0}” cannot be swapped in. A fault while it is saved would lose its old data."
            )
            if not destination.text.startswith("/vsimem/"):
                self._warn(text.format(destination.label))
        elif kind is Kind.TABLE:
            self._databases[name] = self._database(path, destination.sqlite_driver)

    def _database(self, path: Path, driver: str) -> SqliteTables:
        """The tables of one file share a transaction."""
        for name, database in self._databases.items():
            if same_file(path, self._wanted[name].place[0]):
                return database
        stage = self._stage(path, InputFiles(), replaces=False)
        database = SqliteTables(stage, driver, self._runner)
        self._changes.append(database)
        return database

    def _stage(self, path: Path, inputs: InputFiles, replaces: bool = True) -> Stage:
        stage = Stage(path, inputs, self._warn, replaces)
        self._cleanup.callback(stage.close)
        return stage

    def close(self) -> None:
        # The transactions go first, as they have the outputs' tables locked.
        for tables in self._servers.values():
            tables.close()
        for output in self._outputs.values():
            output.close()
            # A style refers back to its output, and such a cycle would keep the run's context.
            output.style = None
        for change in self._changes:
            change.close()
        self._cleanup.close()
        for held in (self._outputs, self._changes, self._databases, self._servers, self._places):
            held.clear()

    def wants(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._wanted

    def require_room(
        self, name: str, feature_count: int, geometry_bytes: float = 0, advice: str = ""
    ) -> None:
        """Refuse features that would not fit in memory, if this output is wanted and keeps them
        there. `geometry_bytes` is for large shapes."""
        in_memory = (Kind.TEMPORARY, Kind.APPEND, Kind.OTHER)
        if self.wants(name) and self._wanted[name].kind in in_memory:
            text = tr("Save the {0:,} features to a file instead of a temporary layer. {1}")
            needed = feature_count * (_BYTES_PER_FEATURE + geometry_bytes)
            require_memory(needed, text.format(feature_count, advice).strip())

    def require_room_for_points(self, name: str, count: int) -> None:
        """As `require_room`, for an output that `points` will make, and may put in a file."""
        if self.wants(name) and not self._is_for_the_map(name):
            self.require_room(name, count)

    def vector(
        self,
        name: str,
        fields: QgsFields,
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        style: Style | None = None,
    ) -> VectorOutput:
        """A wanted vector output."""
        return self._add_vector(name, Schema(fields, wkb_type, crs), style, False)

    def points(
        self,
        name: str,
        fields: QgsFields,
        crs: QgsCoordinateReferenceSystem,
        style: Style,
        count: int = 0,
    ) -> VectorOutput:
        """A wanted PointZ output that is filled by `add_points` alone, with about `count`."""
        schema = Schema(fields, QgsWkbTypes.Type.PointZ, crs)
        if count >= MANY_POINTS and self._is_for_the_map(name) and takes_directly(fields):
            output = self._outputs[name] = TemporaryFile(self._context, schema, self._runner)
            output.style = style
            return output
        self.require_room(name, count)
        return self._add_vector(name, schema, style, takes_directly(fields))

    def _is_for_the_map(self, name: str) -> bool:
        """A temporary layer to be loaded. A model's next step would stumble on a file's key."""
        destination = self._wanted[name]
        is_loaded = destination.definition.destinationProject is not None
        return destination.kind is Kind.TEMPORARY and is_loaded and not in_model(self._context)

    def segments(
        self, name: str, fields: QgsFields, crs: QgsCoordinateReferenceSystem, style: Style
    ) -> VectorOutput:
        """As `points`, for LineStringZ features that come as `SegmentBlock`s."""
        schema = Schema(fields, QgsWkbTypes.Type.LineStringZ, crs)
        return self._add_vector(name, schema, style, takes_directly(fields))

    def _add_vector(
        self, name: str, schema: Schema, style: Style | None, in_blocks: bool
    ) -> VectorOutput:
        destination = self._wanted[name]
        output: VectorOutput
        if destination.kind is Kind.FILE:
            output = self._file(name, schema, in_blocks)
        elif destination.kind is Kind.TABLE:
            output = self._sqlite_table(name, schema, in_blocks)
        elif destination.kind is Kind.POSTGIS:
            output = self._postgis_table(name, schema)
        elif destination.kind is Kind.TEMPORARY:
            output = TemporaryLayer(destination, self._context, schema, self._runner)
        else:
            output = self._held(name, schema)
        output.style = style
        self._outputs[name] = output
        return output

    def _file(self, name: str, schema: Schema, in_blocks: bool) -> VectorFile:
        destination, path = self._wanted[name], self._stages[name].path
        options = {"fileEncoding": self._context.defaultEncoding()}
        options.update(destination.definition.createOptions)
        return (block_writer(path, schema, options) if in_blocks else VectorFile)(
            path, destination.label, schema, self._runner, options, self._context.transformContext()
        )

    def _sqlite_table(self, name: str, schema: Schema, in_blocks: bool) -> VectorFile:
        destination = self._wanted[name]
        if destination.sqlite_driver == "SQLite":
            schema = for_sqlite(schema)
        folder = Path(QgsProcessingUtils.tempFolder())
        output = (GeoPackagePoints if in_blocks else VectorFile)(
            self._stage(folder / "new_table.gpkg", InputFiles()).path,
            tr("{0}, by way of {1}").format(destination.label, folder),
            schema,
            self._runner,
            {"layerOptions": ["SPATIAL_INDEX=NO"]},
            self._context.transformContext(),
        )
        options = destination.definition.createOptions.get("layerOptions", ())
        names = destination.uri.table(), *destination.columns(schema.fields)
        table = Table(*names, output, options, destination.provider)
        self._databases[name].tables.append(table)
        return output

    def _postgis_table(self, name: str, schema: Schema) -> PostgisTable:
        place = self._places[name]
        if schema.crs.isValid() and not schema.crs.postgisSrid():
            text = tr("“{0}” gets no CRS, as PostGIS has no number for it. Set it on the layer.")
            self._warn(text.format(place.label))
        output = PostgisTable(place, schema, self._runner)
        tables = PostgisTables(place.server, self._runner)
        self._servers.setdefault(place.server.address, tables).tables.append(output)
        return output

    def _held(self, name: str, schema: Schema) -> HeldFeatures:
        destination = self._wanted[name]
        output: HeldFeatures
        if destination.kind is Kind.APPEND:
            output = AppendedFeatures(destination, self._context, schema, self._runner)
            output.stage = self._stages.get(name)
        else:
            output = HeldFeatures(destination, self._context, schema, self._runner)
        self._changes.append(output)
        return output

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
        if self._wanted[name].kind is not Kind.FILE:
            raise write_error(self._wanted[name].label, tr("a raster needs the path of a file."))
        cells = CellFormat(dtype, nodata, description)
        output = RasterOutput(self._stages[name], grid, crs, cells, style, self._runner)
        self._outputs[name] = output
        return output

    def publish(self) -> dict[str, str]:
        """Finish, check and style every output, and only then swap them all in."""
        styles = {name: output.finish() for name, output in self._outputs.items()}
        stages = [stage for name, stage in self._stages.items() if name in self._outputs]
        new = set(filter(self._is_new_file, self._outputs))
        publish([*stages, *self._changes, *self._servers.values()], self._runner)
        locations = {name: self._location(name) for name in self._outputs}
        for name, location in locations.items():
            self._load_on_completion(name, location)
            style_on_load(self._context, location, styles[name], name in new)
        return locations

    def _is_new_file(self, name: str) -> bool:
        """Then its layer need not be opened twice, which for text takes as long as writing it."""
        destination = self._wanted[name]
        if destination.kind is not Kind.FILE or destination.is_named_in_project:
            return False
        return not Path(self._location(name)).exists()

    def _location(self, name: str) -> str:
        """The text by which QGIS finds the published layer."""
        destination, output = self._wanted[name], self._outputs[name]
        if destination.kind is Kind.FILE:
            asked, written = self._stages[name].path, output.path
            if written.stem == asked.name:
                return destination.text + written.suffix
            if written == asked:
                return destination.text
            return str(Path(destination.text).with_suffix(written.suffix))
        if destination.kind is Kind.POSTGIS:
            return destination.with_key(output.key)
        if destination.kind is not Kind.TABLE:
            return output.location
        if destination.provider == "spatialite":
            return destination.with_key(destination.columns(output.schema.fields)[0])
        return f"{destination.uri.database()}|layername={destination.uri.table()}"

    def _load_on_completion(self, name: str, location: str) -> None:
        """What QGIS does for an output that it opens itself."""
        definition = self._wanted[name].definition
        if definition.destinationProject is not None:
            title = definition.destinationName
            if title in ("", self._algorithm.parameterDefinition(name).description()):
                title = self.titles.get(name, title)
            details = QgsProcessingContext.LayerDetails(title, definition.destinationProject, name)
            # QGIS may name a layer after its file.
            details.forceName = isinstance(self._outputs[name], TemporaryFile)
            self._context.addLayerToLoadOnCompletion(location, details)


def _same_output(destination: Destination) -> ValueError:
    text = tr(
        "Two outputs are both “{0}”. Give each a file of its own, or each its own table in one "
        "GeoPackage."
    )
    return ValueError(text.format(destination.label))
