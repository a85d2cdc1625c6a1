"""Whether a line is bent, so that its profile is not the ground under a line of sight.

A line is bent when it strays, on the grid, by over half a cell from the geodesic between its ends,
or is longer than that by over 2% and two cells.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from .batches import Joined
from .crs import Crs
from .geodesics import geodesic as geodesic_between
from .grid import SNAP
from .overlay import Overlay
from .polyline import Polyline

_MOST_STRAY = 0.5
_MOST_DETOUR_SHARE, _MOST_DETOUR_CELLS = 0.02, 2.0
# A geodesic is followed in straight pieces of about this many cells.
_CELLS_PER_PIECE = 16
_LEAST_PIECES, _MOST_PIECES = 8, 2048

#: A line and the direct path between its ends, both as (n, 2) points in cells.
_Paths = tuple[np.ndarray, np.ndarray]


class Shape(Enum):
    STRAIGHT = "straight"
    #: Straight as drawn, but bent against the geodesic, as a long line in degrees is.
    OFF_GEODESIC = "off the geodesic"
    BENT = "bent"


def shapes_of(
    overlay: Overlay, lines: Sequence[Polyline], cells: Sequence[float]
) -> list[tuple[Shape, np.ndarray | None]]:
    """The shape of each line that is `cells` long, and the geodesic between its ends, if any."""
    ends = np.array([(line.corners[0], line.corners[-1]) for line in lines])
    geodesics = overlay.geodesics(ends, np.array([piece_count(length) for length in cells]))
    on_grid = [_on_grid(overlay, line, geodesic) for line, geodesic in zip(lines, geodesics)]
    strays = iter(_are_bent([paths for paths in on_grid if paths is not None]))
    shapes = []
    for line, geodesic, paths in zip(lines, geodesics, on_grid):
        if geodesic is None:
            shapes.append(Shape.BENT)
        elif paths is None:
            # Where the DEM's map does not reach, the line can only be judged as it is drawn.
            shapes.append(Shape.BENT if _is_drawn_bent(overlay, line) else Shape.STRAIGHT)
        elif next(strays):
            shapes.append(Shape.BENT if _is_drawn_bent(overlay, line) else Shape.OFF_GEODESIC)
        else:
            shapes.append(Shape.STRAIGHT)
    return list(zip(shapes, geodesics))


def samples_are_bent(x: np.ndarray, y: np.ndarray, crs: Crs) -> bool:
    """Whether a profile's points leave both the straight line on their map and the geodesic.

    This needs no DEM: the usual step between the points stands in for a cell.
    """
    points = np.column_stack([x, y])
    if len(points) < 3:
        return False
    if crs.full_turn is not None:
        turns = np.cumsum(np.rint(np.diff(x, prepend=x[0]) / crs.full_turn))
        points[:, 0] -= crs.full_turn * turns
    step, ends = np.median(np.hypot(*np.diff(points, axis=0).T)) or 1.0, points[[0, -1]]
    if not _is_bent(points / step, ends / step):
        return False
    geodesic = geodesic_between(crs, ends, piece_count(len(points)))
    return geodesic is None or _is_bent(points / step, geodesic / step)


def piece_count(cells: float) -> int:
    """In how many straight pieces a geodesic of that length is followed."""
    return min(max(math.ceil(cells / _CELLS_PER_PIECE), _LEAST_PIECES), _MOST_PIECES)


def _on_grid(overlay: Overlay, line: Polyline, geodesic: np.ndarray | None) -> _Paths | None:
    """None unless both are wholly on the DEM's map."""
    if geodesic is None:
        return None
    count = len(geodesic)
    along = np.arange(count) * (line.corners_along[-1] / (count - 1))
    along[-1] = line.corners_along[-1]
    if len(line.corners) > 2:
        along = np.union1d(line.corners_along, along)
    points = np.array(line.position(along)).T
    both = overlay.path_in_cells(np.concatenate([geodesic[::-1], points]))
    return (both[count:], both[count - 1 :: -1]) if np.isfinite(both).all() else None


def _is_drawn_bent(overlay: Overlay, line: Polyline) -> bool:
    if len(line.corners) == 2:
        return False
    drawn = overlay.shape_in_cells(line.corners)
    return _is_bent(drawn, drawn[[0, -1]])


def _is_bent(line: np.ndarray, direct: np.ndarray) -> bool:
    return _are_bent([(line, direct)])[0]


def _are_bent(pairs: Sequence[_Paths]) -> list[bool]:
    if not pairs:
        return []
    (lines, points), (guides, guide) = (_as_complex(paths) for paths in zip(*pairs))
    length = lines.reduce(np.add, abs(lines.steps(points)))
    shortest = guides.reduce(np.add, abs(guides.steps(guide)))
    most_detour = np.maximum(_MOST_DETOUR_SHARE * shortest, _MOST_DETOUR_CELLS)
    # Turned so that the real part is ahead and the imaginary part aside.
    start = points[lines.first]
    turn = np.exp(-1j * np.angle(guide[guides.last] - start))
    points = (points - lines.spread(start)) * lines.spread(turn)
    guide = (guide - guides.spread(start)) * guides.spread(turn)
    # For each point, the end of the piece of its direct path that it lies beside.
    beside = [
        np.maximum.accumulate(corners)[1:-1].searchsorted(ahead)
        for ahead, corners in zip(lines.split(points.real), guides.split(guide.real))
    ]
    piece = np.concatenate(beside) + lines.spread(guides.first + 1)
    offset, step = points - guide[piece - 1], guide[piece] - guide[piece - 1]
    share = (offset * step.conj()).real / np.maximum(abs(step) ** 2, 1e-300)
    stray = lines.reduce(np.maximum, abs(offset - np.minimum(np.maximum(share, 0), 1) * step))
    return ((length - shortest > most_detour + SNAP) | (stray > _MOST_STRAY + SNAP)).tolist()


def _as_complex(paths: Sequence[np.ndarray]) -> tuple[Joined, np.ndarray]:
    x, y = np.concatenate(paths).T
    return Joined([len(path) for path in paths]), x + 1j * y
