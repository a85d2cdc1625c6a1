"""Gathering the vertices that take part in merges, and handing their counts back.

Every multiple of `LEAF` is a divider. Its merge joins the two blocks beside it, each as long as
the largest power of two that divides it, so every pair of vertices meets in one leaf or one merge.
Horizons are known beforehand, so merges do not wait for one another.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...jit import borrowing, inner
from ...lanes import lane_bits, load
from ...parallel import Runner
from ..stretches import Stretches, stretch_at
from .batch import Batch, pieces
from .exact import range_end
from .horizons import LEAF, Horizons
from .intrinsics import WIDTH, lowest_bit, popcount, prefetch, reverse_bits, signed, unsigned

# Slots ahead whose vertices are fetched from memory early.
_AHEAD = 96


def side_sizes(
    ground: Stretches, horizons: Horizons, dividers: np.ndarray, reach: float,
    about: int, runner: Runner,
) -> np.ndarray:  # fmt: skip
    """For (k,) dividers, the (parts, k, 2) numbers of vertices that take part, left and right.

    Each side is cut into parts, and a piece of work takes the same part of every side. There are
    enough for `about` vertices in all.
    """
    # Listing a vertex takes a small share of a slot's time.
    parts = max(1, len(pieces(about, runner)) // 3)
    sizes, no_room = np.empty((parts, 2 * len(dividers)), np.int64), np.empty(0, np.uint32)
    measure = partial(_list_sides, ground, horizons, dividers, reach, parts)
    runner.map(lambda part: measure(part, sizes[part], no_room), range(parts))
    return sizes.reshape(parts, -1, 2)


def gather(
    ground: Stretches, horizons: Horizons, dividers: np.ndarray, reach: float,
    sizes: np.ndarray, batch: Batch, runner: Runner,
) -> None:  # fmt: skip
    """Fill the batch of the merges at (k,) `dividers`, in the parts that `side_sizes` measured."""
    sides, vertex, x, z, _, seen = batch
    starts = sides[np.newaxis, :-1]
    if len(sizes) > 1:
        starts = starts + (sizes.cumsum(axis=0) - sizes).reshape(len(sizes), -1)
    write = partial(_list_sides, ground, horizons, dividers, reach, len(starts))
    runner.part(0.0, 0.4).map(lambda part: write(part, starts[part], vertex), range(len(starts)))
    copy = partial(_copy_points, ground.x, ground.z, vertex, x, z, seen)
    runner.part(0.4, 1.0).map(lambda piece: copy(*piece), pieces(len(vertex), runner))


@borrowing
def _list_sides(
    ground: Stretches, horizons: Horizons, dividers: np.ndarray, reach: float,
    parts: int, part: int, sides: np.ndarray, vertex: np.ndarray,
) -> None:  # fmt: skip
    """Measure or list one of the equal `parts` of each side. Each divider has two sides.

    If `vertex` is empty, the part's size is written to sides[side]. Otherwise `sides` is only
    read, and the part's vertices are written to `vertex` from sides[side] on.
    """
    for side in range(len(sides)):
        if side + 8 < len(sides):
            soon = dividers[(side >> 1) + 4] - (0 if side & 1 else LEAF)
            for k in range(soon, soon + LEAF + 1, 16):
                prefetch(horizons.of_vertex[1 - (side & 1)], k)
        room = vertex[sides[side] :] if len(vertex) else vertex
        size = list_side(ground, horizons, dividers[side >> 1], side & 1, reach, room, part, parts)
        if not len(vertex):
            sides[side] = size


@inner
def list_side(
    ground: Stretches, horizons: Horizons, divider: int,
    on_right: int, reach: float, vertices: np.ndarray, part: int, parts: int,
) -> int:  # fmt: skip
    """How many vertices in one of the equal `parts` of a side see across the divider.

    They are written to `vertices`, from the divider outwards, if they all fit there.
    """
    x, _, starts = ground
    horizon, of_leaf = horizons.of_vertex[1 - on_right], horizons.of_leaf[1 - on_right]
    step = 1 if on_right else -1
    nearest = divider if on_right else divider - 1
    length = min(divider & -divider, len(x) - divider) if on_right else divider & -divider
    if reach < math.inf:
        stretch = stretch_at(starts, divider)
        length = min(length, step * (starts[stretch + on_right] - divider))
        end = range_end(x, x[nearest - step], nearest, nearest + step * length, reach)
        length = step * (end - nearest)
    count, share = 0, length if parts == 1 else (length // (LEAF * parts) + 1) * LEAF
    done, end = part * share, min((part + 1) * share, length)
    while done < end:
        near, left, done = nearest + step * done, length - done, done + LEAF
        if step * (nearest - of_leaf[near // LEAF]) <= 0:
            if end - done >= WIDTH * LEAF:
                # Far from the divider few leaves see across it, so many are skipped at once.
                leaves = load(of_leaf, near // LEAF + (1 if on_right else -WIDTH), WIDTH)
                past = lane_bits(leaves >= divider)
                across = ~past if on_right else reverse_bits(past << (64 - WIDTH))
                done += LEAF * min(lowest_bit(across), WIDTH)
            continue
        past = 0
        for k in range(0, LEAF, WIDTH):
            past |= lane_bits(load(horizon, near - near % LEAF + k, WIDTH) >= divider) << k
        across = ~past if on_right else reverse_bits(past)
        if left < LEAF:
            across &= (1 << left) - 1
        slot, count = count, count + popcount(across)
        while across and count <= len(vertices):
            vertices[unsigned(slot)] = near + step * lowest_bit(across)
            across &= across - 1
            slot += 1
    return count


@borrowing
def _copy_points(
    x: np.ndarray, z: np.ndarray, vertex: np.ndarray,
    to_x: np.ndarray, to_z: np.ndarray, seen: np.ndarray, start: int, stop: int,
) -> None:  # fmt: skip
    """Write the point of each slot from `start` to `stop` to `to_x` and `to_z`, and 0 to `seen`."""
    for k in range(start, stop):
        soon = signed(vertex[unsigned(min(k + _AHEAD, stop - 1))])
        prefetch(x, soon), prefetch(z, soon)
        slot = unsigned(k)
        to_x[slot], to_z[slot], seen[slot] = x[vertex[slot]], z[vertex[slot]], 0


def hand_back(batch: Batch, counts: tuple[np.ndarray, np.ndarray], runner: Runner) -> None:
    """Add what the slots saw to `counts`, back and ahead, each (n,) int32."""
    # Merges at different levels share vertices, so each piece of work takes a range of vertices.
    samples = batch.vertex[[start for start, _ in pieces(len(batch.seen), runner)[1:]]]
    edges = [0, *sorted(samples.tolist()), len(counts[0])]
    add = partial(_add_seen, batch.sides, batch.vertex, batch.seen, *counts)
    runner.map(lambda piece: add(*piece), zip(edges, edges[1:]))


@borrowing
def _add_seen(
    sides: np.ndarray, vertex: np.ndarray, seen: np.ndarray,
    back: np.ndarray, ahead: np.ndarray, low: int, high: int,
) -> None:  # fmt: skip
    """Add what the vertices from `low` to `high` saw."""
    for side in range(len(sides) - 1):
        counts, start, stop = back if side & 1 else ahead, sides[side], sides[side + 1]
        if side + 3 < len(sides):
            prefetch(counts, signed(vertex[sides[side + 2]]))
        if high - low < len(counts):
            one = _parting(vertex, start, stop, side, low)
            other = _parting(vertex, start, stop, side, high)
            start, stop = min(one, other), max(one, other)
        for slot in range(start, stop):
            counts[vertex[unsigned(slot)]] += seen[unsigned(slot)]


@inner
def _parting(vertex: np.ndarray, start: int, stop: int, side: int, edge: int) -> int:
    """The slot at which a side passes `edge`. An odd side's vertices rise, an even one's fall."""
    while start < stop:
        middle = (start + stop) >> 1
        if (vertex[middle] < edge) == side & 1:
            start = middle + 1
        else:
            stop = middle
    return start
