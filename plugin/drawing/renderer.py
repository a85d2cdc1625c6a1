"""A graduated renderer that paints its layer in bulk, and is QGIS's own in all else.

It is saved, copied and edited as a plain graduated style, so nothing stored depends on it. It keeps
no picture and no points: each drawing reads the file.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCsException,
    QgsDataDefinedSizeLegend,
    QgsFields,
    QgsGraduatedSymbolRenderer,
    QgsPointXY,
    QgsProject,
    QgsReadWriteContext,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtXml import QDomDocument

from .dots import Dots
from .edits import Edits
from .painting import can_paint, paint
from .point_file import PointFile

_NO_FEATURES, _FAR_AWAY = "0", 1e15


class _Points(NamedTuple):
    """What is needed of the layer, which a drawing's thread must not touch."""

    file: PointFile
    edits: Edits
    #: Feature ids, ascending.
    selected: np.ndarray


class BulkRenderer(QgsGraduatedSymbolRenderer):
    layer_id = ""
    _points: _Points | None = None
    _painted = False

    @classmethod
    def like(cls, model: QgsGraduatedSymbolRenderer, layer_id: str) -> BulkRenderer | None:
        """None if it would lose a setting, such as one that a later QGIS has added."""
        copy = cls(model.classAttribute(), model.ranges())
        copy.layer_id = layer_id
        for part, give in (
            (model.classificationMethod(), copy.setClassificationMethod),
            (model.sourceSymbol(), copy.setSourceSymbol),
            (model.sourceColorRamp(), copy.setSourceColorRamp),
            (model.paintEffect(), copy.setPaintEffect),
        ):
            if part is not None:
                give(part.clone())
        if model.dataDefinedSizeLegend() is not None:
            copy.setDataDefinedSizeLegend(QgsDataDefinedSizeLegend(model.dataDefinedSizeLegend()))
        copy.setGraduatedMethod(model.graduatedMethod())
        copy.setOrderBy(model.orderBy())
        copy.setOrderByEnabled(model.orderByEnabled())
        copy.setReferenceScale(model.referenceScale())
        return copy if _settings(copy) == _settings(model) else None

    def plain(self) -> QgsGraduatedSymbolRenderer:
        return super().clone()

    def clone(self) -> QgsGraduatedSymbolRenderer:
        """QGIS takes a clone for each drawing, at the moment when it notes the layer's state."""
        on_main_thread = QThread.currentThread() == QCoreApplication.instance().thread()
        copy = self.like(self, self.layer_id) if on_main_thread else None
        if copy is None:
            return self.plain()
        copy._points = _points_of(QgsProject.instance().mapLayer(self.layer_id))
        return copy

    def startRender(self, context: QgsRenderContext, fields: QgsFields) -> None:
        super().startRender(context, fields)
        points, self._points, self._painted = self._points, None, False
        # Legends and map tools start a renderer too, to ask about features. They give no feedback.
        if points is None or context.feedback() is None or not can_paint(context):
            return
        if context.expressionContext().variable("layer_id") != self.layer_id:
            return  # It was copied to another layer.
        selected = points.selected if context.showSelection() else points.selected[:0]
        # Whatever the cause, QGIS then draws the features one by one.
        with suppress(ValueError, OSError, MemoryError, QgsCsException):
            dots = Dots(self, context, fields)
            paint(points.file, points.edits, self.classAttribute(), selected, dots, context)
            self._painted = True

    def filter(self, fields: QgsFields = QgsFields()) -> str:  # noqa: B008
        return _NO_FEATURES if self._painted else super().filter(fields)

    def modifyRequestExtent(self, extent: QgsRectangle, context: QgsRenderContext) -> None:
        if self._painted:  # Some formats would read every feature in view to apply the filter.
            extent.set(QgsPointXY(_FAR_AWAY, _FAR_AWAY), QgsPointXY(2 * _FAR_AWAY, 2 * _FAR_AWAY))

    def stopRender(self, context: QgsRenderContext) -> None:
        self._painted = False
        super().stopRender(context)


def _points_of(layer: QgsVectorLayer | None) -> _Points | None:
    file = None if layer is None else PointFile.of(layer)
    if layer is None or file is None:
        return None
    if layer.labelsEnabled() or layer.diagramsEnabled() or layer.temporalProperties().isActive():
        return None
    if layer.featureBlendMode() != QPainter.CompositionMode.CompositionMode_SourceOver:
        return None
    selected = np.sort(np.array(layer.selectedFeatureIds(), np.int64))
    if len(selected) and hasattr(layer, "selectionProperties"):  # from QGIS 3.34
        mode = layer.selectionProperties().selectionRenderingMode()
        if mode != type(mode).Default:
            return None
    edits = Edits.of(layer)
    return None if edits is None else _Points(file, edits, selected)


def _settings(renderer: QgsGraduatedSymbolRenderer) -> str:
    """Without the symbols, which are slow to save: QGIS clones for each highlighted point."""
    bare, document = QgsGraduatedSymbolRenderer.clone(renderer), QDomDocument()
    bare.deleteAllClasses()
    bare.setSourceSymbol(None)
    document.appendChild(bare.save(document, QgsReadWriteContext()))
    return document.toString()
