"""Counting, for each eye, the targets across a divider that pass the two-ray test.

A task is a list of rays from one side and a list of tops from the other, both in order of x. A
thin band is laid around the tops. Rays that pass over the band are dropped; rays that pass under
it have met their half of the test for all these tops, and swap roles with them for the other
half; rays that cut it go on against each half of the tops. Small tasks are tested pair by pair.
"""

from __future__ import annotations

import numpy as np

from ...jit import borrowing, compiled
from ...parallel import Runner
from ...predicates import orientation
from .lanes import choose, load, spread, store
from .rays import Rays, clears
from .scene import TINY, TOLERANCE, WIDTH, range_end

# A task is tested pair by pair when it has fewer pairs than this for each of its vertices.
FEW_PAIRS = 32
# Rays and tops handled between two chances to cancel: some hundredths of a second.
_ALLOWANCE = 1 << 20
# Each of the two lists is halved at most 31 times, and each time two tasks are left waiting.
_MOST_TASKS = 128

# A task's columns: where its two lists lie in the pool, and where the pool is free.
_RAYS, _RAYS_END, _TOPS, _TOPS_END, _FREE, _SWAPPED = range(6)
# Rows of the table through which values enter and leave the lanes.
_X, _EYE, _SLOPE, _RANGE_END, _SURELY, _POSSIBLY = range(6)


def count_pairs(rays: Rays, eyes: np.ndarray, targets: np.ndarray, runner: Runner) -> np.ndarray:
    """For every vertex, how many of `targets` it sees if it is one of `eyes`, and else 0."""
    seen = np.zeros(len(rays.z), np.int32)
    pool = np.concatenate([eyes, targets])
    tasks = np.empty((_MOST_TASKS, 6), np.int64)
    tasks[0] = 0, len(eyes), len(eyes), len(pool), len(pool), False
    waiting = 1
    while waiting:
        runner.check()
        needed = tasks[waiting - 1, _FREE] + 2 * max(len(eyes), len(targets))
        if needed > len(pool):
            smaller, pool = pool, np.empty(2 * needed, np.int32)
            pool[: len(smaller)] = smaller
        waiting = _work(rays, pool, tasks, waiting, FEW_PAIRS, seen)
    return seen


@compiled
def _work(
    rays: Rays, pool: np.ndarray, tasks: np.ndarray, waiting: int, few_pairs: int, seen: np.ndarray
) -> int:
    """Do tasks from the top of the stack for a while, or until the pool is full.

    Returns how many are still waiting.
    """
    table = np.empty((6, WIDTH))
    allowance = _ALLOWANCE
    while waiting > 0 and allowance > 0:
        task = tasks[waiting - 1]
        first, stop, free, swapped = task[_TOPS], task[_TOPS_END], task[_FREE], task[_SWAPPED]
        own, tops = pool[task[_RAYS] : task[_RAYS_END]], pool[first:stop]
        if free + 2 * len(own) > len(pool):
            break
        waiting -= 1
        allowance -= len(own) + len(tops)
        eyes, targets = (tops, own) if swapped else (own, tops)
        if len(own) * len(tops) <= few_pairs * (len(own) + len(tops)):
            _test_each_pair(rays, eyes, targets, table, seen)
            continue

        cut = free + len(own)
        passing, cutting = _sift(rays, own, tops, pool[free:cut], pool[cut:])
        if passing > 0 and swapped:
            for i in eyes:
                seen[i] += passing
        elif passing > 0:
            _set(tasks[waiting], (first, stop, free, free + passing, free + passing, 1))
            waiting += 1
        if cutting > 0:
            middle, end = (first + stop) // 2, cut + cutting
            _set(tasks[waiting], (cut, end, first, middle, end, swapped))
            _set(tasks[waiting + 1], (cut, end, middle, stop, end, swapped))
            waiting += 2
    return waiting


@borrowing
def _set(task: np.ndarray, columns: tuple[int, int, int, int, int, int]) -> None:
    for column in range(len(columns)):
        task[column] = columns[column]


@borrowing
def _sift(
    rays: Rays, own: np.ndarray, tops: np.ndarray, passing: np.ndarray, cutting: np.ndarray
) -> tuple[int, int]:
    """List the rays of `own` that pass under all `tops` within range, and those that may cut them.

    Returns the lengths of the two lists.
    """
    x, top = rays.x, rays.top
    first, last = tops[0], tops[-1]
    rise = top[last] - top[first]
    tilt = rise / (x[last] - x[first])
    below, above = 0.0, 0.0
    for j in tops:
        offset = (top[j] - top[first]) - tilt * (x[j] - x[first])
        below, above = min(below, offset), max(above, offset)
    slack = TOLERANCE * (abs(rise) + (above - below)) + TINY
    # A ray along a lake or a terrace ties with all of it, which no rounded band can settle.
    straight = above - below <= slack and _is_straight(rays, tops)

    passed, cut = 0, 0
    for i in own:
        to_first, to_last = abs(x[first] - x[i]), abs(x[last] - x[i])
        nearest, farthest = min(to_first, to_last), max(to_first, to_last)
        slope, lift = rays.slope[i], top[first] - top[i]
        at_first, at_last = lift - slope * to_first, lift + rise - slope * to_last
        doubt = slack + TOLERANCE * (abs(lift) + abs(slope) * farthest) + TINY * farthest
        under_all = min(at_first, at_last) + below > doubt
        under_some = max(at_first, at_last) + above >= -doubt
        if straight and under_some and not under_all:
            ends = int(clears(rays, i, first)) + int(clears(rays, i, last))
            under_all, under_some = ends == 2, ends > 0
        # A distance that rounds to the reach itself may be on either side of it.
        under_all &= farthest < rays.reach
        under_some &= nearest <= rays.reach
        passing[passed], cutting[cut] = i, i
        passed += under_all
        cut += under_some & (not under_all)
    return passed, cut


@borrowing
def _is_straight(rays: Rays, tops: np.ndarray) -> bool:
    x, top = rays.x, rays.top
    first, last = tops[0], tops[-1]
    for j in tops:
        level = top[first] == top[j] == top[last]
        if not level and orientation(x[first], top[first], x[last], top[last], x[j], top[j]) != 0:
            return False
    return True


@borrowing
def _test_each_pair(
    rays: Rays, eyes: np.ndarray, targets: np.ndarray, table: np.ndarray, seen: np.ndarray
) -> None:
    x, top, slope = rays.x, rays.top, rays.slope
    step = 1.0 if eyes[0] < targets[0] else -1.0
    for first in range(0, len(eyes), WIDTH):
        for lane in range(WIDTH):
            i = eyes[min(first + lane, len(eyes) - 1)]
            table[_X, lane], table[_EYE, lane], table[_SLOPE, lane] = step * x[i], top[i], slope[i]
            table[_RANGE_END, lane] = range_end(step * x[i], rays.reach)
        eye_x, eye = load(table[_X], 0, WIDTH), load(table[_EYE], 0, WIDTH)
        eye_slope, in_range = load(table[_SLOPE], 0, WIDTH), load(table[_RANGE_END], 0, WIDTH)
        eye_doubt = abs(eye_slope) * TOLERANCE + TINY
        steeper, flatter = eye_slope + eye_doubt, eye_slope - eye_doubt
        surely, possibly = spread(0.0, WIDTH), spread(0.0, WIDTH)
        for j in targets:
            run, rise, near = step * x[j] - eye_x, top[j] - eye, step * x[j] <= in_range
            doubt = abs(slope[j]) * TOLERANCE + TINY
            sure = near & (rise > steeper * run) & (rise < (-slope[j] - doubt) * run)
            possible = near & (rise > flatter * run) & (rise < (-slope[j] + doubt) * run)
            surely = choose(sure, surely + 1.0, surely)
            possibly = choose(possible, possibly + 1.0, possibly)
        store(table[_SURELY], 0, surely)
        store(table[_POSSIBLY], 0, possibly)

        for lane in range(min(WIDTH, len(eyes) - first)):
            i, farthest = eyes[first + lane], table[_RANGE_END, lane]
            if table[_SURELY, lane] == table[_POSSIBLY, lane]:
                seen[i] += int(table[_SURELY, lane])
            else:
                for j in targets:
                    seen[i] += step * x[j] <= farthest and clears(rays, i, j) and clears(rays, j, i)
