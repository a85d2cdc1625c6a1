"""Getting a style to an output: saved with its file, and applied when Processing loads it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from .stacking import Stack

Style = Callable[[Any], None]

STYLE_NAME = "Visibility Index"
_RASTER_ELEMENT, _VECTOR_ELEMENT = "pipe", "renderer-v2"
# QGIS keeps the C++ half of a post-processor only; without its Python half it never fires.
_waiting: list[_Restyler] = []


def save_style(layer: QgsMapLayer, path: Path) -> bool:
    """Make its style the default of a layer in the new file `path`: inside it, or else beside it.

    Never for a file that has styles: QGIS would ask in a message box whether to replace one.
    """
    if not (isinstance(layer, QgsVectorLayer) and layer.storageType() in ("GPKG", "SQLite")):
        # QGIS would report success for a .qml file that a full disk has cut short.
        path.with_suffix(".qml").write_bytes(bytes(export_style(layer).toByteArray(2)))
        return True
    # QGIS 3.44 deprecates the first name.
    save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)
    save(STYLE_NAME, "", True, "")
    return STYLE_NAME in layer.listStylesInDatabase()[2]


def keep_other_kind(new: Path, old: Path) -> None:
    """Where one style file is a raster's and the other a vector layer's, make `new` serve both.

    Each kind of layer reads its own elements, and passes over the others.
    """
    ours, theirs = QDomDocument(), QDomDocument()
    ours.setContent(new.read_bytes())
    theirs.setContent(old.read_bytes())
    root, their_root = ours.documentElement(), theirs.documentElement()
    if not root.firstChildElement(_RASTER_ELEMENT).isNull():
        if their_root.firstChildElement(_VECTOR_ELEMENT).isNull():
            return
        # A vector style is many elements, so it is the one to build on.
        ours, root, their_root = theirs, their_root, root
    pipe = their_root.firstChildElement(_RASTER_ELEMENT)
    if not pipe.isNull():
        root.removeChild(root.firstChildElement(_RASTER_ELEMENT))
        root.appendChild(ours.importNode(pipe, True))
        new.write_bytes(bytes(ours.toByteArray(2)))


def export_style(layer: QgsMapLayer) -> QDomDocument:
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return document


def style_on_load(
    context: QgsProcessingContext, destination: str, style: QDomDocument | None,
    is_new: bool = False,
) -> None:  # fmt: skip
    """Have Processing read the file anew and apply this style, as it ignores a file's own.

    `is_new` says that no layer can have an earlier file of that name open.
    """
    if not context.willLoadLayerOnCompletion(destination):
        return
    is_temporary = context.temporaryLayerStore().mapLayer(destination) is not None
    restyler = _Restyler(style, is_new or is_temporary)
    for finished in [old for old in _waiting if sip.isdeleted(old)]:
        _waiting.remove(finished)
    _waiting.append(restyler)
    context.layerToLoadOnCompletionDetails(destination).setPostProcessor(restyler)


def stack_on_load(context: QgsProcessingContext, destinations: Sequence[str]) -> None:
    """Keep styled outputs from covering each other. Of two of a kind, the earlier goes on top."""
    stack = Stack()
    for place, destination in enumerate(destinations):
        if context.willLoadLayerOnCompletion(destination):
            restyler = context.layerToLoadOnCompletionDetails(destination).postProcessor()
            if isinstance(restyler, _Restyler):
                restyler.stack, restyler.place = stack, place


class _Restyler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: QDomDocument | None, is_new: bool) -> None:
        super().__init__()
        self._style, self._is_new = style, is_new
        self.stack, self.place = Stack(), 0

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        if layer.providerType() in ("ogr", "gdal") and not self._is_new:
            # If the project held this file already, its layer still has the old one open.
            layer.setDataSource(layer.source(), layer.name(), layer.providerType())
            layer.reload()  # An open attribute table hears only of this.
        if self._style is None:
            return
        layer.importNamedStyle(self._style)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        self.stack.add(layer, self.place)
