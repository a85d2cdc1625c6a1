"""RedBlue: counting crossings of red and blue segments as Palazzi and Snoeyink (1994) do.

A left vertex is dual to a red half-line that starts at its critical ray's slope and runs right,
and a right vertex to a blue one that runs left. They cross where the vertices see each other
(Afshani et al., Lemma 3.2). The endpoints are sorted into slabs under a hereditary segment tree,
in which a segment is *long* in a node that it spans and *short* in one that holds its endpoint.
Each crossing is of a long and a short segment in one node, and the short one crosses the longs
between its two ends. Lists in the order of aboveness are handed down the tree, so that a level
costs O(n), and a merge O(n log n).
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...jit import borrowing, compiled, inlined
from ...parallel import Runner
from .batch import Batch, Crossings
from .exact import Rule, turn
from .polling import DONE, STOP, run_watched


class _Lists(NamedTuple):
    """The working lists, each (m,) int32. Reds come before blues in them.

    A node of the tree has the same range in each of the first three.
    """

    by_slope: np.ndarray  # the endpoints from left to right
    segments: np.ndarray  # in the order of aboveness, which is that of their slots
    endpoints: np.ndarray  # in the order of aboveness among the other colour's segments
    slab: np.ndarray  # for each slot, where it stands in `by_slope`
    spare: np.ndarray  # scratch
    tally: np.ndarray  # the change in the number of crossings from one long segment to the next


def count_redblue(
    batch: Batch, crossings: Crossings, levels: int, rule: Rule, runner: Runner
) -> None:
    """Write the counts to `batch.seen`. The rest of the batch and the crossings are only read."""
    lists = _Lists(*np.empty((6, len(batch.seen)), np.int32))
    sizes = np.diff(batch.sides[::2])
    # Each level is worked twice: once to sort, once to count.
    work = int(2 * (sizes * np.ceil(np.log2(sizes))).sum())
    run_watched(partial(_count_merges, batch, crossings, rule, lists), work, runner)


@compiled
def _count_merges(
    batch: Batch, crossings: Crossings, rule: Rule, lists: _Lists, status: np.ndarray
) -> None:
    """Count each merge, level by level. Writes to `batch.seen`, `lists` and `status`."""
    for merge in range(len(batch.sides) // 2):
        start, blues, stop = batch.sides[2 * merge : 2 * merge + 3]
        _sort_slopes(batch, lists, start, blues, stop, rule, status)
        for side in range(2 * merge, 2 * merge + 2):
            _sort_endpoints(batch.sides, side, crossings.first, lists, status)
        half = 1
        while 2 * half < stop - start:
            half *= 2
        while half:
            for low in range(start, stop - half, 2 * half):
                if status[STOP]:
                    return
                middle, high = low + half, min(low + 2 * half, stop)
                _hand_down(lists.segments, lists, low, middle, high, status)
                _hand_down(lists.endpoints, lists, low, middle, high, status)
                # The left child's reds are long in the right child, and its blues in the left.
                reds_end, blues_start = low, high
                while reds_end < middle and lists.segments[reds_end] < blues:
                    reds_end += 1
                while blues_start > middle and lists.segments[blues_start - 1] >= blues:
                    blues_start -= 1
                red, blue = (low, reds_end, start), (blues_start, high, blues)
                wall = lists.by_slope[middle]
                for longs, shorts in ((red, blue), (blue, red)):
                    _cross(batch, crossings, lists, longs, shorts, wall, blues, rule.slack, status)
                status[DONE] += high - low
            half //= 2


@inlined
def _ray(
    x: np.ndarray, z: np.ndarray, tangent: np.ndarray, slot: int
) -> tuple[float, float, float, float]:
    """Two points on a critical ray, from left to right; upwards for a vertex that has none."""
    foot = tangent[slot]
    if foot == slot:
        return 0.0, 0.0, 0.0, 1.0
    if x[foot] < x[slot]:
        return x[foot], z[foot], x[slot], z[slot]
    return x[slot], z[slot], x[foot], z[foot]


@borrowing
def _sort_slopes(
    batch: Batch, lists: _Lists, start: int, blues: int, stop: int, rule: Rule, status: np.ndarray
) -> None:
    """Merge sort of one merge's rays. Writes to `by_slope`, `slab`, `segments` and `spare`.

    On a tie red comes first, so that the two can cross, only if grazing counts.
    """
    _, _, x, z, tangent, _ = batch
    order, spare = lists.by_slope, lists.spare
    # The vertices at the divider have the slopes −∞ and +∞, and stay at the two ends.
    for k in range(start, stop - 1):
        order[k] = k + (k >= blues)
    order[stop - 1] = blues
    width = 1
    while width < stop - start - 2:
        for low in range(start + 1, stop - 1 - width, 2 * width):
            middle, high = low + width, min(low + 2 * width, stop - 1)
            left, right = low, middle
            for k in range(low, high):
                if status[STOP]:
                    return
                take_right = left == middle
                if left < middle and right < high:
                    a, b = order[left], order[right]
                    ax, az, bx, bz = _ray(x, z, tangent, a)
                    cx, cz, dx, dz = _ray(x, z, tangent, b)
                    rise = turn(ax, az, bx, bz, cx, cz, dx, dz, rule.slack)
                    take_right = rise < 0.0 or (rise == 0.0 and (b < a) == (rule.floor < 0.0))
                spare[k] = order[right if take_right else left]
                left, right = left + (not take_right), right + take_right
                status[DONE] += 1
            for k in range(low, high):
                order[k] = spare[k]
        width *= 2
    for k in range(start, stop):
        lists.slab[order[k]], lists.segments[k] = k, k
        if status[STOP]:
            return


@compiled
def _sort_endpoints(
    sides: np.ndarray, side: int, first: np.ndarray, lists: _Lists, status: np.ndarray
) -> None:
    """Counting sort of one colour by π, the other colour's segment just below each endpoint.

    π is `first`, of `Crossings`. The order is written to `lists.endpoints`.
    """
    offsets = np.zeros(sides[(side ^ 1) + 1] - sides[side ^ 1] + 2, np.int32)
    for slot in range(sides[side], sides[side + 1]):
        offsets[first[slot] + 1] += 1
        if status[STOP]:
            return
    for k in range(1, len(offsets)):
        offsets[k] += offsets[k - 1]
    for slot in range(sides[side], sides[side + 1]):
        lists.endpoints[sides[side] + offsets[first[slot]]] = slot
        offsets[first[slot]] += 1
        if status[STOP]:
            return


@borrowing
def _hand_down(
    items: np.ndarray, lists: _Lists, low: int, middle: int, high: int, status: np.ndarray
) -> None:
    """Split a node's range of `items` between its children, in place, keeping the order."""
    slab, spare = lists.slab, lists.spare
    left, right = low, middle
    for k in range(low, high):
        if status[STOP]:
            return
        goes_right = slab[items[k]] >= middle
        spare[right if goes_right else left] = items[k]
        left, right = left + (not goes_right), right + goes_right
    for k in range(low, high):
        items[k] = spare[k]


@borrowing
def _cross(
    batch: Batch, crossings: Crossings, lists: _Lists,
    longs: tuple[int, int, int], shorts: tuple[int, int, int],
    wall: int, blues: int, slack: float, status: np.ndarray,
) -> None:  # fmt: skip
    """Count for both colours where a node's long segments cross its short ones.

    `longs` and `shorts` are a range in the lists and their colour's first slot. The shorts enter
    the node at the slope of the endpoint `wall`.

    Adds to `batch.seen`, and overwrites the `spare` and `tally` of `lists`.
    """
    _, _, x, z, tangent, seen = batch
    segments, at_endpoint, tally = lists.segments, lists.spare, lists.tally
    low, high, long_side = longs
    if low == high or shorts[0] == shorts[1]:
        return
    passed = low
    for k in range(shorts[0], shorts[1]):
        if status[STOP]:
            return
        short = lists.endpoints[k]
        while passed < high and segments[passed] < long_side + crossings.first[short]:
            passed += 1
        at_endpoint[short] = passed

    for k in range(low, high):
        tally[k] = 0
    ax, az, bx, bz = _ray(x, z, tangent, wall)
    # A crossing on the wall itself belongs to the node in which the wall's colour is short.
    owns_wall = (wall >= blues) == (shorts[2] == blues)
    at_wall, in_reach = low, high
    for k in range(shorts[0], shorts[1]):
        short = segments[k]
        while at_wall < high and not status[STOP]:
            long = segments[at_wall]
            side = turn(ax, az, bx, bz, x[long], z[long], x[short], z[short], slack)
            if side < 0.0 or (side == 0.0 and not owns_wall):
                break
            at_wall += 1
        if status[STOP]:
            return
        while in_reach > low and segments[in_reach - 1] >= crossings.end[short]:
            in_reach -= 1
        since, until = at_endpoint[short], min(at_wall, in_reach)
        if since < until:
            seen[short] += until - since
            tally[since] += 1
            if until < high:
                tally[until] -= 1
    crossed = 0
    for k in range(low, high):
        crossed += tally[k]
        seen[segments[k]] += crossed
