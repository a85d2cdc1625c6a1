"""Where the user wants each output."""

from __future__ import annotations

import os
import re
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from .guard import loaded_layer, same_file
from .vector import unused_name

# GDAL's driver for each extension of a file that holds tables.
_SQLITE_DRIVERS = {".gpkg": "GPKG", ".sqlite": "SQLite", ".db": "SQLite", ".spatialite": "SQLite"}

# As QGIS tells "memory:", "ogr:" or "postgres://" from a path with a drive letter.
_ADDRESS = re.compile(r"(\w{3,}):(?://)?(.*)", re.DOTALL)
# How QGIS names a table of a file as a layer, and so in the results of a run.
_LAYER_SOURCE = re.compile(r"(.+\.(?:gpkg|sqlite))\|layername=([^|]+)", re.IGNORECASE)


class Kind(Enum):
    TEMPORARY = auto()
    FILE = auto()
    #: In a GeoPackage or a SpatiaLite file, whose other tables stay.
    TABLE = auto()
    POSTGIS = auto()
    #: The features go into a layer that exists.
    APPEND = auto()
    #: Any other address that QGIS can write to.
    OTHER = auto()


class Destination(NamedTuple):
    #: A path, or a provider's address such as "memory:".
    text: str
    #: The project to load it into, its name there, and the options to create it with.
    definition: QgsProcessingOutputLayerDefinition
    #: The name of a layer in the project that has the file open.
    loaded_as: str | None = None
    #: Whether the source of a layer in the project has the file's name, even if the file is gone.
    is_named_in_project: bool = True

    @property
    def provider(self) -> str:
        """Empty for a path."""
        address = _ADDRESS.match(self.text)
        return address[1].replace("postgis", "postgres") if address else ""

    @property
    def source(self) -> str:
        """The text without its provider."""
        address = _ADDRESS.match(self.text)
        return address[2] if address else self.text

    @property
    def uri(self) -> QgsDataSourceUri:
        return QgsDataSourceUri(self.source)

    @property
    def kind(self) -> Kind:
        if self.provider == "memory":
            return Kind.TEMPORARY
        if self.definition.useRemapping():
            return Kind.APPEND
        if not self.provider:
            return Kind.OTHER if self.text.startswith("/vsi") else Kind.FILE
        if self.provider == "postgres":
            return Kind.POSTGIS
        return Kind.TABLE if self.uri.table() and self.sqlite_driver else Kind.OTHER

    @property
    def sqlite_driver(self) -> str:
        """GDAL's driver for a GeoPackage or a SpatiaLite file, and empty for anything else."""
        if self.provider in ("", "ogr"):
            return _SQLITE_DRIVERS.get(self.place[0].suffix.lower(), "")
        return "SQLite" if self.provider == "spatialite" else ""

    @property
    def label(self) -> str:
        """For messages. An address may hold a password, which they must not show."""
        if not self.provider or not self.uri.table():
            return QgsDataSourceUri.removePassword(self.text)
        return f"{self.uri.database() or self.uri.service()}, {self.uri.table()}"

    @property
    def place(self) -> tuple[Path, str | None]:
        """The file, and the table in it, or None if the output replaces the whole file."""
        table: str | None = None
        file = self.text
        if self.provider in ("ogr", "spatialite") and self.uri.database():
            file, table = self.uri.database(), self.uri.table()
        elif self.provider == "ogr" or self.definition.useRemapping():
            file, _, table = self.source.partition("|layername=")
        return Path(os.path.realpath(file)), table

    def collides(self, other: Destination) -> bool:
        """Whether writing one would replace the other. On a server, only the server can tell."""
        (file, table), (other_file, other_table) = self.place, other.place
        if self.kind is Kind.TEMPORARY or not same_file(file, other_file):
            return False
        return not table or not other_table or table.lower() == other_table.lower()

    def columns(self, fields: QgsFields) -> tuple[str, str]:
        """The names that QGIS gives a SQLite table's key and geometry. The key is never a field."""
        key, geometry = ("fid", "geom") if self.sqlite_driver == "GPKG" else ("ogc_fid", "GEOMETRY")
        if self.provider == "spatialite":
            key = self.uri.keyColumn().strip('"') or "pk"
            geometry = self.uri.geometryColumn() or "geom"
        return unused_name(key, fields), geometry

    def with_key(self, key: str) -> str:
        """The address of the table once it is written, when its key column is known."""
        uri = self.uri
        if uri.keyColumn().strip('"') in ("", key) and self.text.startswith(f"{self.provider}://"):
            return self.text
        uri.setKeyColumn(key)
        return f"{self.provider}://{uri.uri(False)}"


def resolve(
    parameter: QgsProcessingDestinationParameter, value: Any, context: QgsProcessingContext
) -> Destination | None:
    """None for a skipped output. Call it before the run: it needs the provider and the project."""
    definition = QgsProcessingOutputLayerDefinition()
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        definition, value = QgsProcessingOutputLayerDefinition(value), value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    if not value and parameter.flags() & parameter.Flag.FlagOptional:
        return None

    text = str(value)
    if not value or text == QgsProcessing.TEMPORARY_OUTPUT:
        text = parameter.generateTemporaryDestination()
    elif definition.useRemapping() or _ADDRESS.match(text):
        pass
    elif source := _LAYER_SOURCE.fullmatch(text):
        text = _table_address(*source.groups())
    elif not text.startswith("/vsi") and not Path(text).suffix:
        text += f".{parameter.defaultFileExtension()}"
    definition.sink = QgsProperty.fromValue(text)
    definition.destinationName = definition.destinationName or parameter.description()
    destination = Destination(text, definition)
    project, file = context.project(), destination.place[0]
    names = {file.name.lower(), Path(text).name.lower()}
    sources = [layer.source().lower() for layer in project.mapLayers().values()] if project else []
    return destination._replace(
        loaded_as=loaded_layer(project, file),
        is_named_in_project=any(name in source for name in names for source in sources),
    )


def _table_address(file: str, table: str) -> str:
    uri = QgsDataSourceUri()
    uri.setDatabase(file)
    uri.setDataSource("", table, "geom")
    return f"ogr:{uri.uri()}"
