"""Gathering the vertices that take part in merges, and handing their counts back.

Every multiple of `LEAF` is a divider. Its merge joins the two blocks beside it, each as long as
the largest power of two that divides it, so every pair of vertices meets in one leaf or one merge.
Horizons are known beforehand, so merges do not wait for one another.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import borrowing
from ..parallel import Runner
from .exact import range_end
from .horizons import LEAF, Horizons
from .lanes import WIDTH, bits, load, lowest_bit, popcount, reverse_bits
from .stretches import Stretches, stretch_at

# Places of a batch in one piece of work.
PIECE = 1 << 16


class Batch(NamedTuple):
    """Merges laid end to end. Side s has the places sides[s]:sides[s + 1], and faces side s ^ 1.

    Even sides lie left of their divider. Each side is listed outwards from the divider, so that
    one piece of code serves both. A vertex's *rank* is its number in that list.
    """

    sides: np.ndarray
    vertex: np.ndarray
    x: np.ndarray  # this and z are padded, so that lanes can be loaded from any place
    z: np.ndarray
    tangent: np.ndarray  # the place on its own side that a vertex's critical ray runs through
    seen: np.ndarray  # the result: how many it sees on the other side


def pieces(size: int) -> list[tuple[int, int]]:
    return [(start, min(start + PIECE, size)) for start in range(0, size, PIECE)]


def side_sizes(
    ground: Stretches, horizons: Horizons, dividers: np.ndarray, reach: float
) -> np.ndarray:
    """For each divider, how many vertices take part on its left and on its right."""
    sizes = np.empty((len(dividers), 2), np.int64)
    _walk(ground, horizons, dividers, reach, 0, sizes.size, sizes.ravel(), np.empty(0, np.uint32))
    return sizes


def gather(
    ground: Stretches,
    horizons: Horizons,
    dividers: np.ndarray,
    sizes: np.ndarray,
    reach: float,
    runner: Runner,
) -> Batch:
    sides = np.zeros(sizes.size + 1, np.int64)
    sizes.cumsum(out=sides[1:])
    size = int(sides[-1])
    vertex = np.empty(size, np.uint32)
    x, z = np.empty((2, size + WIDTH))
    x[size:] = z[size:] = 0.0
    batch = Batch(sides, vertex, x, z, np.empty_like(vertex), np.zeros(size, np.int32))
    runner.part(0.0, 0.4).map(
        lambda some: _walk(ground, horizons, dividers, reach, *some, sides, vertex),
        side_groups(batch),
    )
    runner.part(0.4, 1.0).map(lambda piece: _copy_points(ground, batch, *piece), pieces(size))
    return batch


def side_groups(batch: Batch) -> list[tuple[int, int]]:
    """Ranges of sides, as pieces of work that cannot be cut within a side."""
    count = len(batch.sides) - 1
    if len(batch.vertex) <= PIECE:
        return [(0, count)]
    step = max(1, count * PIECE // len(batch.vertex))
    return [(side, min(side + step, count)) for side in range(0, count, step)]


@borrowing
def _walk(
    ground: Stretches, horizons: Horizons, dividers: np.ndarray, reach: float,
    first_side: int, stop_side: int, sides: np.ndarray, vertex: np.ndarray,
) -> None:  # fmt: skip
    """List each side's vertices from vertex[sides[side]] on; with no room, count them in `sides`."""
    x, _, starts = ground
    of_vertex, of_leaf = horizons
    back, ahead = of_vertex[0], of_vertex[1]
    for side in range(first_side, stop_side):
        divider = dividers[side >> 1]
        on_right = side & 1
        low, high = divider - (divider & -divider), min(divider + (divider & -divider), len(x))
        if reach < math.inf:
            stretch = stretch_at(starts, divider)
            low, high = max(low, starts[stretch]), min(high, starts[stretch + 1])
            low = range_end(x, x[divider], divider - 1, low - 1, reach) + 1
            high = range_end(x, x[divider - 1], divider, high, reach)
        length = high - divider if on_right else divider - low
        count = 0
        for done in range(0, length, LEAF):
            start = divider + done if on_right else divider - done - LEAF
            if on_right and of_leaf[0, start // LEAF] >= divider:
                continue
            if not on_right and of_leaf[1, start // LEAF] < divider:
                continue
            across = 0
            for k in range(0, LEAF, WIDTH):
                if on_right:
                    across |= bits(divider > load(back, start + k)) << k
                else:
                    across |= bits(load(ahead, start + k) >= divider) << k
            if not on_right:
                across = reverse_bits(across)
            if length - done < LEAF:
                across &= (1 << (length - done)) - 1
            if len(vertex):
                place = sides[side] + count
                near, step = (start, 1) if on_right else (start + LEAF - 1, -1)
                left = across
                while left:
                    vertex[np.uint64(place)] = near + step * lowest_bit(left)
                    left &= left - 1
                    place += 1
            count += popcount(across)
        if not len(vertex):
            sides[side] = count


@borrowing
def _copy_points(ground: Stretches, batch: Batch, start: int, stop: int) -> None:
    for k in range(start, stop):
        place = np.uint64(k)
        batch.x[place], batch.z[place] = (
            ground.x[batch.vertex[place]],
            ground.z[batch.vertex[place]],
        )


@borrowing
def hand_back(batch: Batch, back: np.ndarray, ahead: np.ndarray, start: int, stop: int) -> None:
    """Add what the places from `start` to `stop` saw to their vertices' counts."""
    sides, vertex, seen = batch.sides, batch.vertex, batch.seen
    for side in range(stretch_at(sides, start), stretch_at(sides, stop - 1) + 1):
        counts = back if side & 1 else ahead
        for place in range(max(start, sides[side]), min(stop, sides[side + 1])):
            counts[vertex[np.uint64(place)]] += seen[np.uint64(place)]
