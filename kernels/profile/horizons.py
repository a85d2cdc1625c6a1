"""Each vertex's horizon: the farthest vertex that it sees, back or ahead.

The horizons from a vertex on trace the upper hull of the ground beyond it, so they are their own
stack in Graham's scan. Only a vertex whose horizon lies across a divider can see across it, which
lets most vertices sit most merges out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import borrowing, inlined
from ..parallel import Runner
from .exact import ROUNDED_SLACK, Rule, survey, turn
from .stretches import Stretches, stretch_at

# The profile is divided at the multiples of this; between them lie the leaves.
LEAF = 64
# Vertices between two looks at the cancel flag, where the work cannot be shared.
_SERIAL_PIECE = 1 << 22


class Horizons(NamedTuple):
    """Row 0 looks back, row 1 ahead. A vertex at the end of its stretch is its own horizon."""

    of_vertex: np.ndarray
    of_leaf: np.ndarray  # the farthest among the leaf's vertices


def find_horizons(
    ground: Stretches, rule: Rule, chunk: int, runner: Runner
) -> tuple[Horizons, list[float], float]:
    """The horizons, the slack within each chunk, and a slack for all. O(n).

    Chunks are scanned apart, on all threads, and then the few vertices that see out are put right.
    """
    x, z, starts = ground
    leaves = -(-len(z) // LEAF)
    horizons = Horizons(np.empty((2, leaves * LEAF), np.uint32), np.empty((2, leaves), np.uint32))

    def scan(start: int) -> float:
        stop = min(start + chunk, len(z))
        slack = survey(x, z, start, stop)
        _scan_chunk(ground, horizons, start, stop, rule.floor, slack)
        return slack

    slacks = runner.map(scan, range(0, len(z), chunk))
    slack = float(np.max([ROUNDED_SLACK, *slacks]))
    borders = np.arange(chunk, len(z), chunk)
    borders = borders[starts[np.searchsorted(starts, borders)] != borders]

    def join(step: int) -> None:
        row, count = int(step > 0), max(1, _SERIAL_PIECE // chunk)
        ordered = borders[::-step].copy()
        for first in range(0, len(ordered), count):
            runner.check()
            _look_past(
                x, z, horizons.of_vertex[row], horizons.of_leaf[row],
                ordered[first : first + count], chunk, step, rule.floor, slack,
            )  # fmt: skip

    sharing = Runner(runner.threads if len(z) > _SERIAL_PIECE // 16 else 1)
    sharing.map(join, (-1, 1))
    return horizons, slacks, slack


@inlined
def _climb(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray,
    eye: int, top: int, facing: float, floor: float, slack: float,
) -> int:  # fmt: skip
    """Follow the hull from `top` to where the tangent from `eye` touches it."""
    eye_x, eye_z = x[np.uint32(eye)], z[np.uint32(eye)]
    at = np.uint32(top)
    while True:
        on = horizon[at]
        rise = turn(eye_x, eye_z, x[at], z[at], eye_x, eye_z, x[on], z[on], slack)
        if on == at or facing * rise <= floor:
            return at
        at = on


@borrowing
def trace(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray,
    end: int, stop: int, facing: float, floor: float, slack: float,
) -> None:  # fmt: skip
    """Set the horizons towards `end` of the vertices from there to `stop`, which is left out.

    `facing` is +1 if `end` has the greatest x of them, and -1 if the least.
    """
    step = 1 if stop > end else -1
    horizon[end] = end
    for eye in range(end + step, stop, step):
        horizon[np.uint32(eye)] = _climb(x, z, horizon, eye, eye - step, facing, floor, slack)


@borrowing
def _scan_chunk(
    ground: Stretches, horizons: Horizons, start: int, stop: int, floor: float, slack: float
) -> None:
    x, z, starts = ground
    back, ahead = horizons.of_vertex[0], horizons.of_vertex[1]
    stretch, first = stretch_at(starts, start), start
    while first < stop:
        stretch += 1
        last = min(starts[stretch], stop) - 1
        trace(x, z, back, first, last + 1, -1.0, floor, slack)
        trace(x, z, ahead, last, first - 1, 1.0, floor, slack)
        first = last + 1
    for vertex in range(stop, -(-stop // LEAF) * LEAF):
        back[vertex] = ahead[vertex] = vertex
    for leaf in range(start // LEAF, -(-stop // LEAF)):
        least, most = back[leaf * LEAF], ahead[leaf * LEAF]
        for k in range(LEAF):
            vertex = np.uint64(leaf * LEAF + k)
            least, most = min(least, back[vertex]), max(most, ahead[vertex])
        horizons.of_leaf[0, leaf], horizons.of_leaf[1, leaf] = least, most


@borrowing
def _look_past(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray, of_leaf: np.ndarray,
    borders: np.ndarray, chunk: int, step: int, floor: float, slack: float,
) -> None:  # fmt: skip
    """Let the chunk before each border, going by `step`, see the finished ground beyond it.

    A vertex sees over the border only if its horizon within the chunk does, so the scan skips all
    whose horizon falls short of the latest vertex found to see over.
    """
    for border in borders:
        inside = border - 1 if step > 0 else border
        top, sees_over = inside + step, inside
        for leaf in range(inside // LEAF, inside // LEAF - step * (chunk // LEAF), -step):
            if leaf == len(of_leaf):
                break
            if step * (of_leaf[leaf] - sees_over) < 0:
                continue
            near = leaf * LEAF + (LEAF - 1 if step > 0 else 0)
            for eye in range(near, near - step * LEAF, -step):
                if eye < len(x) and step * (horizon[eye] - sees_over) >= 0:
                    found = np.int64(_climb(x, z, horizon, eye, top, float(step), floor, slack))
                    horizon[eye], top = found, eye
                    if step * (found - inside) > 0:
                        sees_over = eye
                    if step * (found - of_leaf[leaf]) > 0:
                        of_leaf[leaf] = found
