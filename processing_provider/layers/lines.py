"""From QGIS line features to profiles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsCurve,
    QgsFeature,
    QgsGeometry,
)

from ..terrain import MAX_POINTS, Crs, Dem, Line, Sampling, TerrainError, Transects
from ..terrain.log import ignore
from ..terrain.overlay import Transform
from ..translation import tr
from .dem import crs_text, dem_crs
from .geometries import single_parts
from .transforms import find_transform, line_coordinates


def line_profiles(
    dem: Dem,
    features: Iterable[QgsFeature],
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    sampling: Sampling,
    *,
    id_field: str | None = None,
    max_points: int | None = MAX_POINTS,
    accept: Callable[[int], object] = ignore,
    check: Callable[[], object] = ignore,
    positions_only: bool = False,
    name: str = "",
) -> Transects:
    """The profiles along `features`, which are in `crs` and are read at once. For any thread.

    `name` is for a line that has no feature id that the user knows.
    """
    return Transects(
        dem,
        (_line(feature, id_field, name) for feature in features),
        sampling,
        crs=Crs(crs_text(crs)),
        to_dem=transform_to_dem(dem, crs, context),
        max_points=max_points,
        accept=accept,
        check=check,
        positions_only=positions_only,
    )


def transform_to_dem(
    dem: Dem, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> Transform | None:
    """As `find_transform`, for lines in `crs`."""
    return find_transform(crs, dem_crs(dem), context, tr("the lines"), dem.log.warn)


def _line(feature: QgsFeature, id_field: str | None, name: str) -> Line:
    try:
        source_id = feature[id_field] if id_field else feature.id()
    except KeyError:
        raise TerrainError(f"The lines have no field “{id_field}”. Choose another.") from None
    geometry: QgsGeometry = feature.geometry()
    parts = single_parts(geometry.constGet())
    corners = [line_coordinates(part.curveToLine()) for part in parts if isinstance(part, QgsCurve)]
    return Line(corners, feature.id(), source_id, name)
