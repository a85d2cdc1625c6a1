"""Painting all the points of a file that are in view."""

from __future__ import annotations

import struct
from contextlib import closing

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsGeometry, QgsRenderContext
from qgis.PyQt.QtGui import QImage, QPaintEngine, QTransform

from .dots import Dots, pixel_ratio
from .edits import Edits
from .ink import REACH, Ink, positions
from .point_file import Batch, PointFile

_MOST_PIXELS = 2**24
_LINE_HEADER = struct.Struct("<BII")


def can_paint(context: QgsRenderContext) -> bool:
    """Whether it is for a plain picture, and nothing else needs to see each feature."""
    painter = context.painter()
    if painter is None or painter.paintEngine().type() != QPaintEngine.Type.Raster:
        return False
    return (
        painter.worldTransform().isIdentity()
        and painter.device().width() * painter.device().height() <= _MOST_PIXELS
        and context.featureFilterProvider() is None
        and not context.hasRenderedFeatureHandlers()
        and not context.clippingRegions()
    )


def paint(
    file: PointFile, edits: Edits, field: str, selected: np.ndarray,
    dots: Dots, context: QgsRenderContext,
) -> None:  # fmt: skip
    """Class the points by `field`. If this raises, nothing has been painted."""
    painter, scale = context.painter(), pixel_ratio(context)
    width, height = painter.device().width(), painter.device().height()
    inks: dict[tuple[int, bool], Ink] = {}
    fields = [field, "profile_id"] if len(dots.changes) else [field]
    with closing(file.batches(fields, context.extent())) as batches:
        for batch in edits.applied(batches, fields):
            if context.renderingStopped():
                return
            batch, x, y = _in_view(batch, context, width, height)
            places, classes = positions(x, y, width), dots.classes(batch.values[0])
            for changes_passed, is_selected, members in _alike(batch, dots.changes, selected):
                some_places, some_classes = places[members], classes[members]
                for number in np.flatnonzero(np.bincount(some_classes + 1)[1:]).tolist():
                    if (number, is_selected) not in inks:
                        inks[number, is_selected] = Ink(width, height)
                    stamp = dots.stamp(number, changes_passed, is_selected)
                    inks[number, is_selected].add(
                        stamp, some_places.compress(some_classes == number)
                    )
    for key in sorted(inks):
        pixels = inks.pop(key).coloured(*dots.colour(*key).getRgb()[:3])
        image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(scale)
        painter.drawImage(0, 0, image)


def _in_view(
    batch: Batch, context: QgsRenderContext, width: int, height: int
) -> tuple[Batch, np.ndarray, np.ndarray]:
    """The points that fall on or near the picture, and their x and y in its pixels."""
    box, scale = context.extent(), pixel_ratio(context)
    across = (batch.x >= box.xMinimum()) & (batch.x <= box.xMaximum())
    batch = batch.only(across & (batch.y >= box.yMinimum()) & (batch.y <= box.yMaximum()))
    x, y = _reprojected(batch.x, batch.y, context.coordinateTransform())
    to = context.mapToPixel().transform() * QTransform.fromScale(scale, scale)
    with np.errstate(invalid="ignore"):
        x, y = to.m11() * x + to.m21() * y + to.dx(), to.m12() * x + to.m22() * y + to.dy()
    inside = (x > -REACH) & (x < width + REACH - 1) & (y > -REACH) & (y < height + REACH - 1)
    return (batch, x, y) if inside.all() else (batch.only(inside), x[inside], y[inside])


def _reprojected(
    x: np.ndarray, y: np.ndarray, transform: QgsCoordinateTransform
) -> tuple[np.ndarray, np.ndarray]:
    """As the vertices of one line, which QGIS transforms in one call."""
    if not len(x) or not transform.isValid() or transform.isShortCircuited():
        return x, y
    line = QgsGeometry()
    line.fromWkb(_LINE_HEADER.pack(1, 2, len(x)) + np.column_stack([x, y]).astype("<f8").tobytes())
    line.transform(transform)
    moved = np.frombuffer(bytes(line.asWkb()), float, offset=_LINE_HEADER.size)
    return moved[::2], moved[1::2]


def _alike(
    batch: Batch, changes: np.ndarray, selected: np.ndarray
) -> list[tuple[int, bool, np.ndarray | slice]]:
    """The points in groups that have passed as many `changes`, and are all selected or all not."""
    groups = np.zeros(len(batch.ids), np.int64)
    if len(changes):
        # A point without a profile is in no crowd, as one before the first is.
        groups += 2 * np.searchsorted(changes, np.fmax(batch.values[1], -np.inf), "right")
    if len(selected):
        groups += selected.take(np.searchsorted(selected, batch.ids), mode="clip") == batch.ids
    found = np.flatnonzero(np.bincount(groups)).tolist()
    return [
        (group // 2, bool(group % 2), groups == group if len(found) > 1 else slice(None))
        for group in found
    ]
