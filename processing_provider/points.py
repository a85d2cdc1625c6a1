"""Counted profiles as point features."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from .counting import Counted
from .outputs.vector import make_fields

POINT_TYPE = QgsWkbTypes.Type.PointZ
#: The height that was counted, in the DEM's stored units. Metres are rounded from it and cannot
#: give it back. It is text because a shapefile rounds numbers.
EXACT_Z = "exact_z"

_POINTS_PER_PASS = 2**14


def point_fields(source_id: QgsField | None = None, exact_z: bool = False) -> QgsFields:
    """`source_id` gives that field's type. `exact_z` is needed unless heights are plain metres."""
    fields = make_fields(profile_id=int)
    fields.append(source_id_field(source_id))
    fields.extend(make_fields(vertex=int, distance=float, elevation=float))
    fields.extend(make_fields(vis_index=int, vis_back=int, vis_ahead=int, vis_share=float))
    if exact_z:
        fields.extend(make_fields(**{EXACT_Z: str}))
    return fields


def source_id_field(like: QgsField | None) -> QgsField:
    """Of the same type, but without constraints such as "unique"."""
    if like is None:
        return make_fields(source_id=int).at(0)
    return QgsField("source_id", like.type(), like.typeName(), like.length(), like.precision())


def point_features(counted: Counted, fields: QgsFields) -> Iterator[QgsFeature]:
    """A feature for each sample with ground, with the values of `point_fields`."""
    profile = counted.profile
    ground = np.flatnonzero(profile.valid)
    for start in range(0, len(ground), _POINTS_PER_PASS):
        at = ground[start : start + _POINTS_PER_PASS]
        arrays = profile.vertex, profile.distance, profile.elevation
        columns: list[Any] = [repeat(profile.profile_id), repeat(profile.source_id)]
        columns += [a[at].tolist() for a in (*arrays, counted.index, counted.back, counted.ahead)]
        columns.append((counted.index[at] / len(ground)).tolist())
        if fields.lookupField(EXACT_Z) >= 0:
            columns.append(map(repr, profile.z[at].tolist()))
        places = (a[at].tolist() for a in (profile.map_x, profile.map_y, profile.elevation))
        for values, point in zip(zip(*columns), map(QgsPoint, *places)):
            feature = QgsFeature()
            feature.setAttributes(list(values))
            feature.setGeometry(QgsGeometry(point))
            yield feature
