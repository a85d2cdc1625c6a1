"""The base of the divide and conquer: counts and critical rays within each leaf, and horizons."""

from __future__ import annotations

import numpy as np

from ...jit import borrowing
from ...lanes import load, load_some, spread, store, store_some
from ..stretches import Stretches, stretch_at
from . import scan
from .exact import Rule, survey
from .horizons import LEAF, Horizons
from .intrinsics import LANE_NUMBERS, WIDTH, index_type, prefetch, signed, unsigned
from .scan import LaneBuffers, look, tally
from .small_merges import Tallies, scan_merges

# Hull vertices offered to a leaf at a time. It seldom sees more.
_HULL_PIECE = 12
# Leaves ahead whose values are fetched from memory early.
_FETCHED_AHEAD = 3


@borrowing
def scan_chunk(
    ground: Stretches, horizons: Horizons, tallies: Tallies,
    stop: int, longest: int, rule: Rule, buffers: LaneBuffers,
) -> None:  # fmt: skip
    """Count within the leaves of one chunk, and set their rays' feet and their horizons. O(n).

    The horizons end at the chunk's borders, so that chunks can be scanned side by side.

    Args:
        horizons, tallies: Written to, for the vertices from `tallies.origin` to `stop`.
        longest: Small merges of blocks up to this length are counted too, as soon as their
            horizons are known and while they are still in the cache.
    """
    start, feet, counts, _, _ = tallies
    x, z, starts = ground
    of_vertex, of_leaf = horizons
    padded = -(-stop // LEAF) * LEAF
    for vertex in range(stop, padded):
        feet[0, vertex - start] = feet[1, vertex - start] = vertex

    # Horizons back are found from the first leaf on, and then those ahead from the last.
    stretch = stretch_at(starts, start)
    for way in range(2):
        horizon, foot = of_vertex[way], feet[way]
        step = -LEAF if way else LEAF
        for leaf in range((padded - start) // LEAF):
            first = (padded - LEAF if way else start) + leaf * step
            end, soon = min(first + LEAF, stop), first + _FETCHED_AHEAD * step
            # Left to itself, the processor spends half of its time waiting for these arrays.
            for k in range(soon, soon + LEAF, 16):
                prefetch(x, k), prefetch(x, k + 8), prefetch(z, k), prefetch(z, k + 8)
                prefetch(horizon, k), prefetch(foot, k - start)
                prefetch(of_vertex[0], k), prefetch(feet[1 - way], k - start)
                prefetch(counts[0], k), prefetch(counts[1], k)

            # From `low` to `high` lies the leaf's part of the stretch at its border on this side.
            if way:
                while starts[stretch] >= end:
                    stretch -= 1
                low, high = max(first, starts[stretch]), end
                goes_on = end < min(stop, starts[stretch + 1])
            else:
                stretch += starts[stretch + 1] == first
                low, high = first, min(end, starts[stretch + 1])
                goes_on = first > max(start, starts[stretch])
                done = first
                while done < end:
                    stretch += starts[stretch + 1] == done
                    until = min(end, starts[stretch + 1])
                    _scan_leaf(x, z, done, until, rule, tallies, buffers)
                    done = until
            for k in range(first, first + LEAF, WIDTH):
                store(horizon, k, load(foot, k - start, WIDTH))
            if goes_on:
                _look_past(x, z, low, high, way, horizon, rule, buffers)
            least = most = horizon[unsigned(first)]
            for k in range(LEAF):
                vertex = unsigned(first + k)
                least, most = min(least, horizon[vertex]), max(most, horizon[vertex])
            of_leaf[way, first // LEAF] = most if way else least
            if way and not first & LEAF:
                scan_merges(ground, horizons, tallies, first, longest, rule, buffers)


@borrowing
def _scan_leaf(
    x: np.ndarray, z: np.ndarray, low: int, high: int,
    rule: Rule, tallies: Tallies, buffers: LaneBuffers,
) -> None:  # fmt: skip
    """Write the feet and counts of the vertices from `low` to `high`, among themselves."""
    origin, feet, counts, together, _ = tallies
    floats, integers = buffers
    # A leaf's heights are closer together than a chunk's, so they may yet subtract exactly.
    rule = Rule(rule.reach, rule.floor, survey(x, z, low, high) if rule.slack else 0.0)
    # With grazing an eye sees itself, which must not count.
    size, itself = high - low, index_type(rule.floor < 0.0)
    last = (size - 1) // WIDTH * WIDTH
    for first in range(last, -1, -WIDTH):
        at, eyes = low + first, min(WIDTH, size - first)
        vertices = load(LANE_NUMBERS, 0, WIDTH) + at
        eye_x, eye_z = load_some(x, at, eyes, WIDTH), load_some(z, at, eyes, WIDTH)
        store(floats, scan.EYE_X, eye_x)
        store(floats, scan.EYE_Z, eye_z)
        store(floats, scan.TARGET_X + first, eye_x)
        store(floats, scan.TARGET_Z + first, eye_z)
        store(integers, scan.EYE_FOOT, vertices)
        store(integers, scan.TARGET + first, vertices)
        store(integers, scan.TARGET_FOOT + first, vertices)
        store(integers, scan.TARGET_SEEN + first, spread(index_type(0), WIDTH) - itself)
        look(x, z, buffers, eyes, first, size, size, 1.0, rule, False)
        tally(buffers, at, eyes, first, size, rule.reach)
        store_some(feet[1], at - origin, eyes, load(integers, scan.EYE_FOOT, WIDTH))
        ahead = load(integers, scan.EYE_SEEN, WIDTH) - itself
        if together:
            back = load(integers, scan.TARGET_SEEN + first, WIDTH)
            store(integers, scan.TARGET_SEEN + first, back + ahead + 1)
        else:
            store_some(counts[1], at, eyes, ahead)
    for first in range(0, size, WIDTH):
        at, targets = low + first, min(WIDTH, size - first)
        store_some(feet[0], at - origin, targets, load(integers, scan.TARGET_FOOT + first, WIDTH))
        store_some(counts[0], at, targets, load(integers, scan.TARGET_SEEN + first, WIDTH))


@borrowing
def _look_past(
    x: np.ndarray, z: np.ndarray, low: int, high: int, ahead: int, horizon: np.ndarray,
    rule: Rule, buffers: LaneBuffers,
) -> None:  # fmt: skip
    """Move `horizon`, from `low` to `high`, from the feet within the leaf on to the horizons.

    Beyond the leaf only the hull can be a horizon. What the leaf sees of it, but for the last
    vertex, is on no later hull, so all leaves together follow O(n) vertices.
    """
    floats, integers = buffers
    facing = 1.0 if ahead else -1.0
    last, top = -1, high if ahead else low - 1
    count = seen = 0
    while top != last and seen == count:
        count = seen = 0
        while count < _HULL_PIECE and top != last:
            floats[unsigned(scan.TARGET_X + count)] = facing * x[unsigned(top)]
            floats[unsigned(scan.TARGET_Z + count)] = z[unsigned(top)]
            integers[unsigned(scan.TARGET + count)] = top
            count, last, top = count + 1, top, signed(horizon[unsigned(top)])
        # Farther eyes see no hull vertex beyond one that neither they nor the nearer ones see.
        for done in range(0, high - low, WIDTH):
            eyes = min(WIDTH, high - low - done)
            at = high - done - eyes if ahead else low + done
            store(floats, scan.EYE_X, load_some(x, at, eyes, WIDTH) * facing)
            store(floats, scan.EYE_Z, load_some(z, at, eyes, WIDTH))
            store(integers, scan.EYE_FOOT, load_some(horizon, at, eyes, WIDTH))
            seen = look(x, z, buffers, eyes, 0, seen, count, facing, rule, True)
            store_some(horizon, at, eyes, load(integers, scan.EYE_FOOT, WIDTH))
