"""A layer's unsaved edits, which are painted in place of what its file holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from .point_file import Batch

# They are read one by one on the window's thread, for each drawing.
_MOST_EDITED = 2000


class Edits(NamedTuple):
    #: The ids of the features that were deleted or changed.
    outdated: np.ndarray
    #: Those that were added or changed, as they are now.
    features: list[QgsFeature]

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> Edits | None:
        """None if there are too many, if fields were edited, or if a transaction holds them."""
        if not layer.isModified():
            return cls(np.empty(0, np.int64), [])
        provider, buffer = layer.dataProvider(), layer.editBuffer()
        if provider.transaction() is not None or buffer.deletedAttributeIds():
            return None
        if layer.fields().names()[: len(provider.fields())] != provider.fields().names():
            return None
        edited = buffer.allAddedOrEditedFeatures()
        if len(edited) > _MOST_EDITED:
            return None
        # A shapefile would log an error for the id of each added one.
        added = buffer.addedFeatures()
        request = QgsFeatureRequest().setFilterFids(list(set(edited) - set(added)))
        features = [*layer.getFeatures(request), *map(QgsFeature, added.values())]
        return cls(np.array([*edited, *buffer.deletedFeatureIds()], np.int64), features)

    def applied(self, batches: Iterable[Batch], fields: Sequence[str]) -> Iterator[Batch]:
        """The file's `batches` without the outdated points, and then the edited ones."""
        for batch in batches:
            yield batch.only(~np.isin(batch.ids, self.outdated)) if len(self.outdated) else batch
        placed = [feature for feature in self.features if not feature.geometry().isEmpty()]
        if placed:
            points = [feature.geometry().vertexAt(0) for feature in placed]
            yield Batch(
                np.array([feature.id() for feature in placed], np.int64),
                np.array([point.x() for point in points]),
                np.array([point.y() for point in points]),
                [np.array([_number(feature, name) for feature in placed]) for name in fields],
            )


def _number(feature: QgsFeature, field: str) -> float:
    try:
        return float(feature[field])
    except (TypeError, KeyError):
        return np.nan
