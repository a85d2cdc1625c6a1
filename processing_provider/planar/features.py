"""Output features from columns of values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsAbstractGeometry, QgsFeature, QgsGeometry, QgsLineString


def features_of(
    geometries: Iterable[QgsAbstractGeometry | QgsGeometry], rows: Iterable[Sequence[Any]]
) -> Iterator[QgsFeature]:
    for geometry, row in zip(geometries, rows):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry(geometry))
        feature.setAttributes(list(row))
        yield feature


def line_of(xy: np.ndarray) -> QgsLineString:
    return QgsLineString(*xy.T.tolist())
