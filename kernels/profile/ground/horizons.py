"""Each vertex's horizon: the farthest vertex that it sees, back or ahead.

The horizons from a vertex on trace the upper hull of the ground beyond it, so they are their own
stack in Graham's scan. Only a vertex whose horizon lies across a divider can see across it, which
lets most vertices sit most merges out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import borrowing, inlined
from ...parallel import Runner
from ..pages import aligned
from ..stretches import Stretches
from .exact import Rule, turn
from .intrinsics import index_type, signed

# The profile is divided at the multiples of this; between them lie the leaves.
LEAF = 64
# A hull with more vertices than this is seldom seen over, and not worth searching for its bridge.
_LONGEST_HULL = 1 << 10


class Horizons(NamedTuple):
    """Row 0 looks back, row 1 ahead. A vertex at the end of its stretch is its own horizon."""

    of_vertex: np.ndarray  # (2, n rounded up to whole leaves) uint32
    of_leaf: np.ndarray  # (2, leaves) uint32: the farthest among the leaf's vertices

    @classmethod
    def empty(cls, size: int) -> Horizons:
        leaves = -(-size // LEAF)
        of_vertex = aligned(2 * leaves * LEAF, np.uint32).reshape(2, -1)
        return cls(of_vertex, np.empty((2, leaves), np.uint32))


def join_chunks(
    ground: Stretches, horizons: Horizons, chunk: int, rule: Rule, runner: Runner
) -> int:
    """Extend each chunk's `horizons` beyond its borders, in place. Returns how many now cross one.

    A chunk needs only the hull of the ground beyond it. So the hulls are joined first, by one
    bridge for each chunk, and then all chunks are extended side by side. Two threads have
    enough to do with the two directions.
    """
    x, z, starts = ground
    borders = np.arange(chunk, len(z), chunk)
    stretches = np.searchsorted(starts, borders, "right") - 1
    # Each border within a stretch, with that stretch's first and last vertex.
    crossed = np.stack([borders, starts[stretches], starts[stretches + 1] - 1], axis=1)
    crossed = crossed[crossed[:, 1] < borders]
    crossing: list[int] = []

    def join(way: int, border: int) -> None:
        rows = horizons.of_vertex[way], horizons.of_leaf[way]
        crossing.append(_join(x, z, *rows, border, chunk, 2 * way - 1, rule.floor, rule.slack))

    def join_hulls(way: int) -> list[tuple[int, int]]:
        """Returns the chunks that are still to be joined."""
        left, step = [], 2 * way - 1
        for border, first, last in crossed[::-step].tolist():
            runner.check()
            near = border - way
            far = near - step * (chunk - 1)
            # The next chunk does not look through one in which the stretch ends.
            if runner.threads > 2 and (
                not first <= far <= last
                or bridge(x, z, horizons.of_vertex[way], far, near, near + step, rule)
            ):
                left.append((way, border))
            else:
                join(way, border)
        return left

    back, ahead = runner.part(0.0, 0.5).map(join_hulls, range(2))
    runner.part(0.5, 1.0).map(lambda some: join(*some), back + ahead)
    return sum(crossing)


def bridge(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray, far: int, near: int, top: int, rule: Rule
) -> bool:
    """Join the hull that `horizon` traces from `far` to `near` on to the one from `top`.

    That takes one new horizon, which is written. The horizons from `far` on are then final, and
    other threads may follow them while the rest is put right. False means that the hull was too
    long, and nothing was done.
    """
    return _bridge(x, z, horizon, far, near, top, rule.floor, rule.slack, _LONGEST_HULL)


@borrowing
def _bridge(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray,
    far: int, near: int, top: int, floor: float, slack: float, longest: int,
) -> bool:  # fmt: skip
    facing, eye = 1.0 if x[top] > x[near] else -1.0, far
    for _ in range(longest):
        on = signed(horizon[eye])
        # Until an eye sees over its own hull, each tangent touches no sooner than the last.
        top = signed(climb(x, z, horizon, eye, top, facing, floor, slack))
        rise = turn(x[eye], z[eye], x[on], z[on], x[eye], z[eye], x[top], z[top], slack)
        if eye == near or facing * rise > floor:
            horizon[eye] = top
            return True
        eye = on
    return False


@inlined
def climb(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray,
    eye: int, top: int, facing: float, floor: float, slack: float,
) -> int:  # fmt: skip
    """Follow the hull from `top` to where the tangent from `eye` touches it.

    `horizon` is as long as `x` and `z`, and gives the next hull vertex after each one.
    """
    eye_x, eye_z = x[index_type(eye)], z[index_type(eye)]
    at = index_type(top)
    while True:
        on = horizon[at]
        if on == at:
            return at
        if facing * turn(eye_x, eye_z, x[at], z[at], eye_x, eye_z, x[on], z[on], slack) <= floor:
            return at
        at = on


@borrowing
def _join(
    x: np.ndarray, z: np.ndarray, horizon: np.ndarray, of_leaf: np.ndarray,
    border: int, chunk: int, step: int, floor: float, slack: float,
) -> int:  # fmt: skip
    """Let the chunk before `border`, going by `step`, see the finished ground beyond it.

    A vertex sees over the border only if its horizon within the chunk does, so the scan skips all
    whose horizon falls short of the latest vertex found to see over.

    Writes to `horizon` and `of_leaf`, which are one row of each array of `Horizons`. Returns how
    many vertices see over.
    """
    inside = border - 1 if step > 0 else border
    top, sees_over, count = inside + step, inside, 0
    for leaf in range(inside // LEAF, inside // LEAF - step * (chunk // LEAF), -step):
        if leaf == len(of_leaf):
            break
        if step * (of_leaf[leaf] - sees_over) < 0:
            continue
        near = leaf * LEAF + (LEAF - 1 if step > 0 else 0)
        for eye in range(near, near - step * LEAF, -step):
            if eye < len(x) and step * (horizon[eye] - sees_over) >= 0:
                found = signed(climb(x, z, horizon, eye, top, float(step), floor, slack))
                horizon[eye], top = found, eye
                if step * (found - inside) > 0:
                    sees_over, count = eye, count + 1
                if step * (found - of_leaf[leaf]) > 0:
                    of_leaf[leaf] = found
    return count
