"""Where each critical ray first passes under the other side, which leaves only integers to count.

Let first(p) be the rank of the nearest vertex across the divider that is above p's critical ray.
Then p sees q exactly when rank(q) ≥ first(p) and rank(p) ≥ first(q): p sees first(p), q sees
first(q), and two sight lines that cross give a third between their outer ends. In the dual plane
of Afshani et al., first(p) is π, the half-line just below p's endpoint.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...jit import borrowing, inlined, inner
from ...lanes import lane_bits, load, load_some, look_up, spread, store_some
from ...parallel import Runner
from ...predicates import orientation
from ..stretches import stretch_at
from .batch import Batch, Crossings, pieces
from .exact import Rule, exact_turns, lane_turns, range_end, turn
from .horizons import bridge, climb
from .intrinsics import WIDTH, choose_by_word, index_type, lowest_bit, signed, unsigned

# Nine rays in ten end this close after its lower bound, where a scan beats the tree.
_SCAN = 8 * WIDTH
# Up to this many targets, testing them all beats a search for each ray.
_SHORT = 8 * WIDTH


def find_crossings(batch: Batch, crossings: Crossings, rule: Rule, runner: Runner) -> int:
    """Search for every ray's crossing, in O(log n) each. Writes to `batch.tangent` too.

    Returns the number of bits in the largest `first`.
    """
    size = len(batch.vertex)
    longest, parts = int(np.diff(batch.sides).max()), pieces(size, runner)
    if longest * runner.threads > 2 * size and len(parts) > 1:
        _trace_pieces(batch, parts, rule, runner.part(0.0, 0.25))
    else:
        _trace_sides(batch, parts, rule, runner.part(0.0, 0.25))

    # A tournament over blocks of WIDTH slots; node k has the children 2k and 2k + 1.
    leaves = 1 << (size // WIDTH).bit_length()
    steepest = np.zeros(2 * leaves, np.uint32)
    if longest > _SCAN:
        rank = partial(_rank, batch.x, batch.z, batch.tangent, steepest, rule.slack)
        runner.part(0.25, 0.4).map(lambda part: rank(*(leaves + k // WIDTH for k in part)), parts)
        if len(parts) > 1:
            # The nodes that span more than one piece.
            level = leaves * WIDTH // parts[0][1]
            rank(level // 2, level)
    shoot = partial(_shoot, batch, steepest, rule, crossings)
    return max(runner.part(0.4, 1.0).map(lambda part: shoot(*part), parts)).bit_length()


def _trace_sides(batch: Batch, parts: list[tuple[int, int]], rule: Rule, runner: Runner) -> None:
    """Trace the rays of each side on one thread, with the piece in which it starts."""
    firsts = np.searchsorted(batch.sides, [start for start, _ in parts])
    edges = sorted({*batch.sides[firsts].tolist(), len(batch.vertex)})

    def trace(group: tuple[int, int]) -> None:
        start, stop = group
        for part in pieces(stop - start, runner.serial(), start):
            runner.check()
            _trace_rays(batch, rule, start, *part)

    runner.map(trace, zip(edges, edges[1:]))


def _trace_pieces(batch: Batch, parts: list[tuple[int, int]], rule: Rule, runner: Runner) -> None:
    """Trace the rays of long sides on all threads, at twice the work.

    Each piece is first traced alone. Its hull is then joined to those nearer the divider, and it
    is traced again.
    """
    runner.part(0.0, 0.5).map(lambda part: _trace_rays(batch, rule, part[0], *part), parts)
    bridged = []
    sides = np.searchsorted(batch.sides, [start for start, _ in parts])
    for (start, stop), side_end in zip(parts, batch.sides[sides].tolist()):
        runner.check()
        stop = min(stop, side_end)
        if start == stop:
            continue
        if bridge(batch.x, batch.z, batch.tangent, stop - 1, start, start - 1, rule):
            bridged.append((start, stop))
        else:
            _trace_rays(batch, rule, 0, start, stop)
    runner.part(0.5, 1.0).map(lambda part: _trace_rays(batch, rule, 0, *part), bridged)


@borrowing
def _trace_rays(batch: Batch, rule: Rule, since: int, start: int, stop: int) -> None:
    """Write the foot of each slot's critical ray to `batch.tangent`, from `start` to `stop`.

    This is Graham's scan outwards from the divider. It leaves out the slots before `since`, and a
    side's other slots before `start` must be done.
    """
    sides, _, x, z, tangent, _ = batch
    _, floor, slack = rule
    for side in range(stretch_at(sides, start), stretch_at(sides, stop - 1) + 1):
        facing, root = -1.0 if side & 1 else 1.0, max(sides[side], since)
        tangent[root] = root
        for eye in range(max(start, root + 1), min(stop, sides[side + 1])):
            tangent[unsigned(eye)] = climb(x, z, tangent, eye, eye - 1, facing, floor, slack)


@inlined
def _steeper(
    x: np.ndarray, z: np.ndarray, tangent: np.ndarray, a: int, b: int, slack: float
) -> int:
    """Of two slots on one side, the one whose critical ray falls more steeply to the divider."""
    a_foot, b_foot = tangent[a], tangent[b]
    rise = turn(x[a_foot], z[a_foot], x[a], z[a], x[b_foot], z[b_foot], x[b], z[b], slack)
    return b if (rise > 0.0) == (x[b] > x[b_foot]) else a


@borrowing
def _rank(
    x: np.ndarray, z: np.ndarray, tangent: np.ndarray, steepest: np.ndarray,
    slack: float, start: int, stop: int,
) -> None:  # fmt: skip
    """Write the nodes of `steepest` from `start` to `stop`, and those that rest on them alone.

    Nodes that span two sides get a meaningless winner, but are never asked for it.
    """
    leaves = len(steepest) // 2
    while start < stop:
        for node in range(start, stop):
            if node < leaves:
                best, rivals = steepest[2 * node], signed(steepest[2 * node + 1])
                stop_rival = rivals + 1
            else:
                best, rivals = index_type((node - leaves) * WIDTH), (node - leaves) * WIDTH + 1
                stop_rival = rivals + WIDTH - 1
            for rival in range(rivals, stop_rival):
                best = _steeper(x, z, tangent, best, index_type(rival), slack)
            steepest[node] = best
        start, stop = (start + 1) // 2, stop // 2


@borrowing
def _shoot(
    batch: Batch, steepest: np.ndarray, rule: Rule, crossings: Crossings, start: int, stop: int
) -> int:
    """Find where the rays of the slots from `start` to `stop` end. Returns the largest `first`.

    Args:
        steepest: The finished tournament: for each node, the slot with the steepest ray.
        crossings: Written to, at these slots only. Its `rank` and `begin` serve as scratch space
            before they get their own values.
    """
    sides, _, x, z, tangent, _ = batch
    first, rank, begin, end = crossings
    for side in range(stretch_at(sides, start), stretch_at(sides, stop - 1) + 1):
        facing = -1.0 if side & 1 else 1.0
        near, far = sides[side ^ 1], sides[(side ^ 1) + 1]
        low, high = max(start, sides[side]), min(stop, sides[side + 1])
        short = far - near <= _SHORT
        if short:
            _scan_side(x, z, tangent, first, low, high, near, far, facing, rule)
        # A ray clears its foot's own ray, and all rays through that foot from farther out, so it
        # ends no sooner than they do. They come first in the reverse of the order in which the
        # vertices leave the hull. That order and the bounds borrow two of the results' arrays.
        order, bound = rank, begin
        listed = high
        for slot in range(low + 1, low if short else high + 1):
            leaving, stays = slot - 1, signed(tangent[slot]) if slot < high else -1
            while leaving > stays and leaving >= low:
                listed -= 1
                order[unsigned(listed)] = leaving
                foot = signed(tangent[unsigned(leaving)])
                leaving = foot if foot < leaving else -1
        for k in range(listed, high):
            eye = order[unsigned(k)]
            foot = tangent[eye]
            at = signed(bound[foot]) if low <= foot < eye else near
            if foot != eye:
                at = _search(batch, steepest, eye, at, far, facing, rule)
            first[eye] = at - near
            bound[eye] = bound[foot if foot >= low else eye] = at
        for k in range(low, high):
            slot, limit = unsigned(k), far
            if rule.reach < math.inf:
                limit = range_end(x, x[slot], near, far, rule.reach)
            rank[slot], end[slot] = k - sides[side], limit
            begin[slot] = min(near + first[slot], limit)
    largest = index_type(0)
    for k in range(start, stop):
        largest = max(largest, first[unsigned(k)])
    return largest


@inner
def _scan_side(
    x: np.ndarray, z: np.ndarray, tangent: np.ndarray, first: np.ndarray,
    low: int, high: int, near: int, far: int, facing: float, rule: Rule,
) -> None:  # fmt: skip
    """Write `first` from `low` to `high`, by holding `WIDTH` rays at once against each target."""
    for at in range(low, high, WIDTH):
        count = min(WIDTH, high - at)
        eye_x, eye_z = load(x, at, WIDTH), load(z, at, WIDTH)
        feet = load_some(tangent, at, count, WIDTH)
        run, rise = (look_up(x, feet) - eye_x) * facing, (look_up(z, feet) - eye_z) * facing
        # The vertex at the divider has no ray, and sees the first target.
        waiting = lane_bits(run != 0.0) & ((1 << count) - 1)
        found = choose_by_word(waiting, spread(index_type(far - near), WIDTH), feet * 0)
        for k in range(near, far):
            to_x, to_z = x[unsigned(k)] - eye_x, z[unsigned(k)] - eye_z
            if rule.slack == 0.0:
                above = lane_bits(exact_turns(run, rise, to_x, to_z) > rule.floor) & waiting
            else:
                turns, doubts = lane_turns(run, rise, to_x, to_z, rule)
                above, doubts = lane_bits(turns > rule.floor) & waiting & ~doubts, doubts & waiting
                while doubts:
                    lane = lowest_bit(doubts)
                    doubts &= doubts - 1
                    above |= _is_above(x, z, tangent, at + lane, k, facing, rule.floor) << lane
            found = choose_by_word(above, spread(index_type(k - near), WIDTH), found)
            waiting ^= above
            if not waiting:
                break
        store_some(first, at, count, found)


@inlined
def _search(
    batch: Batch, steepest: np.ndarray, eye: int, at: int, far: int, facing: float, rule: Rule
) -> int:
    """The first slot from `at` on that is above the eye's ray, or `far`."""
    _, _, x, z, tangent, _ = batch
    foot = tangent[eye]
    if at == far:
        return far
    # Half of all rays end at their bound. A branch lets the next one start without waiting.
    near = unsigned(at)
    clearance = turn(x[eye], z[eye], x[foot], z[foot], x[eye], z[eye], x[near], z[near], rule.slack)
    if facing * clearance > rule.floor:
        return at
    run = spread(facing * (x[foot] - x[eye]), WIDTH)
    rise = spread(facing * (z[foot] - z[eye]), WIDTH)
    give_up, resume = at + _SCAN, at
    while at < far:
        if at >= give_up:
            at, resume = _narrow(batch, steepest, eye, at, far, facing, rule)
            give_up = far
        to_x, to_z = load(x, at, WIDTH) - x[eye], load(z, at, WIDTH) - z[eye]
        if rule.slack == 0.0:
            turns, doubts = exact_turns(run, rise, to_x, to_z), 0
        else:
            turns, doubts = lane_turns(run, rise, to_x, to_z, rule)
        above = lane_bits(turns > rule.floor) | doubts
        # Only the doubtful lanes before the first sure one matter.
        while doubts & above & -above:
            target = at + lowest_bit(above)
            if _is_above(x, z, tangent, signed(eye), target, facing, rule.floor):
                break
            above &= above - 1
        if above:
            return min(at + lowest_bit(above), far)
        at = max(at + WIDTH, resume)
    return far


@borrowing
def _is_above(
    x: np.ndarray, z: np.ndarray, tangent: np.ndarray,
    eye: int, target: int, facing: float, floor: float,
) -> bool:  # fmt: skip
    """Whether the target is above the eye's ray, by the slow test that is always exact."""
    foot = tangent[eye]
    return facing * orientation(x[eye], z[eye], x[foot], z[foot], x[target], z[target]) > floor


@inner
def _narrow(
    batch: Batch, steepest: np.ndarray, eye: int, low: int, high: int, facing: float, rule: Rule
) -> tuple[int, int]:
    """Two slots such that the ray, which ends in low..high, ends within WIDTH after one of them.

    A vertex under the ray whose own critical ray falls at least as steeply proves that all before
    it are under too; and the first vertex above is that steep. So a node's steepest vertex moves
    one of the bounds into the node, or rules the node out. Two nodes a level are asked: those
    next to the bounds.
    """
    _, _, x, z, tangent, _ = batch
    foot, leaves = tangent[eye], len(steepest) // 2
    levels = 0
    while (high // WIDTH >> levels) - (low // WIDTH >> levels) > 1:
        levels += 1
    for level in range(levels - 1, -1, -1):
        for upper in range(2):
            low_node, high_node = (
                (leaves + low // WIDTH) >> level,
                (leaves + high // WIDTH) >> level,
            )
            node = high_node - 1 if upper else low_node + 1
            if node & 1 == upper or not low_node < node < high_node:
                continue
            top = steepest[node]
            over = turn(
                x[eye], z[eye], x[foot], z[foot], x[eye], z[eye], x[top], z[top], rule.slack
            )
            if facing * over > rule.floor:
                high = signed(top)
                continue
            base = tangent[top]
            steep = turn(
                x[eye], z[eye], x[foot], z[foot], x[base], z[base], x[top], z[top], rule.slack
            )
            if facing * steep >= 0.0:
                low = signed(top)
    return low, high - high % WIDTH
