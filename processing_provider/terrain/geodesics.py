"""The shortest way over the ellipsoid between two points of a map."""

from __future__ import annotations

import numpy as np

from .batches import Joined
from .crs import Crs

# A step this many times the usual one has left the map at one edge, to return at another.
_JUMP = 20


def geodesic(crs: Crs, ends: np.ndarray, pieces: int) -> np.ndarray | None:
    """(pieces + 1, 2) points from one of the (2, 2) `ends` to the other, in `crs`.

    Without an ellipsoid they lie on the straight line. None means that the geodesic does not join
    the ends on this map: it leaves the map, or goes round the earth the other way.

    As for links between points, this is the curve under the chord through the earth, which keeps
    within a millimetre of the geodesic at 100 km.
    """
    return geodesics(crs, ends[None], np.array([pieces]))[0]


def geodesics(crs: Crs, ends: np.ndarray, pieces: np.ndarray) -> list[np.ndarray | None]:
    """The `geodesic` for each of the (n, 2, 2) `ends`, with its own number of `pieces`."""
    lines = Joined(pieces + 1)
    shares = (np.arange(lines.last[-1] + 1) - lines.spread(lines.first)) * lines.spread(1 / pieces)
    shares[lines.last] = 1.0
    start, end = ends.transpose(1, 2, 0)
    if crs.semi_axes is None:
        return [*lines.split((lines.spread(start) + shares * lines.spread(end - start)).T)]
    start, end = crs.in_space(*start), crs.in_space(*end)
    x, y, z = lines.spread(start) + shares * lines.spread(end - start)
    (major, minor), from_axis = crs.semi_axes, np.hypot(x, y)
    # The chord runs below the ellipsoid, at this share of its size. The normal leads up from it.
    size = np.maximum(np.hypot(from_axis / major, z / minor), 0.1)
    latitude = np.arctan2(z, from_axis * (1 - (1 - (minor / major) ** 2) / size))
    points = np.column_stack(crs.from_angles(np.arctan2(y, x), latitude))
    joins = lines.reduce(np.logical_and, np.isfinite(points).all(axis=1))
    turn = crs.full_turn
    if turn is None:
        steps = np.hypot(*lines.steps(points).T)
        longest = lines.reduce(np.maximum, steps)
        steps[lines.first] = np.inf
        joins &= longest <= _JUMP * lines.reduce(np.minimum, steps) + 1 / crs.unit_metres
    points[lines.first], points[lines.last] = ends[:, 0], ends[:, 1]
    if turn is not None:
        # Longitudes run on from the start's, as those of the ends do.
        turns = np.nancumsum(np.rint(lines.steps(points[:, 0]) / turn))
        turns -= lines.spread(turns[lines.first])
        joins &= turns[lines.last] == 0
        points[:, 0] -= turn * turns
    return [path if joined else None for path, joined in zip(lines.split(points), joins)]
