"""A vector output, and the fields to give it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import (
    Qgis,
    QgsAbstractGeometry,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...kernels.parallel import Runner
from ..translation import tr
from .staging import write_error
from .styling import Style

if Qgis.QGIS_VERSION_INT >= 33800:
    _KINDS, _TEXT = QMetaType.Type, QMetaType.Type.QString
else:
    _KINDS, _TEXT = QVariant, QVariant.String
_TYPES = {int: _KINDS.LongLong, float: _KINDS.Double, str: _TEXT, bool: _KINDS.Bool}
# A GeoPackage keeps its key and its geometry under these names.
_RESERVED = ("fid", "geom", "geometry")
_SHAPEFILE_NAME_LENGTH = 10
_BATCH = 2048


def make_fields(**types: type) -> QgsFields:
    """Fields from names and Python types: `make_fields(hops=int, height=float)`."""
    fields = QgsFields()
    for name, kind in types.items():
        fields.append(QgsField(name, _TYPES[kind]))
    return fields


def joined_fields(theirs: QgsFields, ours: QgsFields) -> QgsFields:
    """An input's fields and then ours. One of theirs that would clash gets `src_` in front."""
    taken = {name.lower() for name in (*ours.names(), *_RESERVED)}
    originals = {name.lower() for name in theirs.names()}
    fields = QgsFields()
    for field in theirs:
        name = field.name()
        # Cut short in a shapefile, it would take the name of one of ours.
        if ours.lookupField(name[:_SHAPEFILE_NAME_LENGTH]) >= 0:
            taken.add(name.lower())
        while name.lower() in taken or (name != field.name() and name.lower() in originals):
            name = f"src_{name}"
        taken.add(name.lower())
        renamed = QgsField(field)
        renamed.setName(name)
        fields.append(renamed)
    fields.extend(ours)
    return fields


def new_feature(shape: QgsAbstractGeometry | QgsGeometry, values: Iterable[Any]) -> QgsFeature:
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry(shape))
    feature.setAttributes(list(values))
    return feature


class PointBlock(NamedTuple):
    """PointZ features as columns: their places, and an array for each field."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    values: list[np.ndarray]

    def features(self) -> Iterator[QgsFeature]:
        points = map(QgsPoint, self.x.tolist(), self.y.tolist(), self.z.tolist())
        for point, *values in zip(points, *(column.tolist() for column in self.values)):
            feature = QgsFeature()
            feature.setAttributes(values)
            feature.setGeometry(QgsGeometry(point))
            yield feature


class VectorOutput:
    """`style` may be set at any time before the run ends.

    The sink is opened with the first features, since that replaces a database's table at once.
    """

    def __init__(
        self,
        open_sink: Callable[[], tuple[QgsFeatureSink, str]],
        destination: str,
        style: Style | None,
        runner: Runner,
    ) -> None:
        self.style = style
        self.count = 0
        self._open_sink = open_sink
        self._sink: Any = None
        self._location = ""
        self._destination = destination
        self._runner = runner

    def add(self, features: Iterable[QgsFeature]) -> None:
        """Write features. Pass a generator: it is drawn in batches, and cancel is checked."""
        remaining = iter(features)
        while batch := list(islice(remaining, _BATCH)):
            self._runner.check()
            self._open()
            if not self._sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                raise write_error(self._destination, self._sink.lastError())
            self.count += len(batch)

    def add_points(self, block: PointBlock) -> None:
        self.add(block.features())

    def _open(self) -> None:
        if not self._location:
            self._sink, self._location = self._open_sink()

    def finish(self) -> str:
        """Complete the layer, even if empty, and say where it is."""
        self._open()
        self.close()
        return self._location

    def close(self) -> None:
        """Dropping the sink is the only way to make QGIS finish the file."""
        self._sink = None

    def verify(self, written: QgsVectorLayer) -> None:
        """QGIS reports no fault of the last commit, which is where a full disk often shows."""
        if self.count and (not written.isValid() or 0 <= written.featureCount() < self.count):
            raise write_error(self._destination, tr("it is incomplete. Is the disk full?"))
