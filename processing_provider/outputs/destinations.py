"""Where the user wants each output."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from .guard import same_file

# As QGIS tells "memory:", "ogr:" or "postgres:" from a path with a drive letter.
_NOT_A_FILE = re.compile(r"\w{3,}:|/vsi")
# How QGIS names a GeoPackage's table as a layer, and so in the results of a run.
_LAYER_SOURCE = re.compile(r"(.+\.gpkg)\|layername=([^|]+)", re.IGNORECASE)


class Destination(NamedTuple):
    #: A path, or a provider's address such as "memory:".
    text: str
    #: The project to load it into, its name there, and the options to create it with.
    definition: QgsProcessingOutputLayerDefinition

    @property
    def is_file(self) -> bool:
        return not _NOT_A_FILE.match(self.text)

    @property
    def is_memory(self) -> bool:
        return self.text.startswith("memory:")

    @property
    def appends(self) -> bool:
        """Whether the features go into a layer that exists."""
        return self.definition.useRemapping()

    @property
    def place(self) -> tuple[Path, str | None]:
        """The file, and the table in it, or None if the output replaces the whole file."""
        if self.text.startswith("ogr:"):
            uri = QgsDataSourceUri(self.text[len("ogr:") :])
            file, table = uri.database(), uri.table()
        elif self.appends:
            file, _, table = self.text.partition("|layername=")
        else:
            file, table = self.text, None
        return Path(os.path.realpath(file)), table

    def collides(self, other: Destination) -> bool:
        """Whether writing one would replace the other."""
        (file, table), (other_file, other_table) = self.place, other.place
        if self.is_memory or not same_file(file, other_file):
            return False
        return table is None or other_table is None or table.lower() == other_table.lower()


def resolve(
    parameter: QgsProcessingDestinationParameter, value: Any, context: QgsProcessingContext
) -> Destination | None:
    """None for a skipped output. Call it before the run: it needs the provider, which may go."""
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
    elif (source := _LAYER_SOURCE.fullmatch(text)) and not definition.useRemapping():
        text = _table_address(*source.groups())
    elif not _NOT_A_FILE.match(text) and not Path(text).suffix:
        text += f".{parameter.defaultFileExtension()}"
    definition.sink = QgsProperty.fromValue(text)
    definition.destinationName = definition.destinationName or parameter.description()
    return Destination(text, definition)


def _table_address(file: str, table: str) -> str:
    uri = QgsDataSourceUri()
    uri.setDatabase(file)
    uri.setDataSource("", table, "geom")
    return f"ogr:{uri.uri()}"
