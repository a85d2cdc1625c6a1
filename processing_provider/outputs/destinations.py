"""Where the user wants each output."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

# As QGIS tells "memory:", "ogr:" or "postgres:" from a path with a drive letter.
_NOT_A_FILE = re.compile(r"\w{3,}:|/vsi")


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
    elif not _NOT_A_FILE.match(text) and not Path(text).suffix:
        text += f".{parameter.defaultFileExtension()}"
    definition.sink = QgsProperty.fromValue(text)
    definition.destinationName = definition.destinationName or parameter.description()
    return Destination(text, definition)
