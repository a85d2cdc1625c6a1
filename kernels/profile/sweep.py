"""Sweep: counting by a plane sweep with an order-statistic tree (Afshani et al., section 3.2).

The sweep visits one side's half-lines in order. When it passes π of an endpoint from the other
side, that endpoint goes into the tree, and each half-line then asks the tree for a rank. The keys
are known beforehand, so the balanced tree is a Fenwick tree. O(n log n) for a merge.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..jit import compiled, inlined
from ..parallel import Runner
from .crossings import Crossings, find_crossings
from .exact import Rule
from .merges import Batch, side_groups
from .pulse import DONE, STOP, run_watched


def count_sweep(batch: Batch, rule: Rule, runner: Runner) -> None:
    crossings = find_crossings(batch, rule, runner.part(0.0, 0.4))
    sweep = partial(_sweep, batch.sides, crossings, batch.seen)
    run_watched(sweep, side_groups(batch), 2 * len(batch.seen), runner.part(0.4, 1.0))


@compiled
def _sweep(
    sides: np.ndarray, crossings: Crossings, seen: np.ndarray,
    first_side: int, stop_side: int, pulse: np.ndarray,
) -> None:  # fmt: skip
    first, _, begin, end = crossings
    most_eyes = most_targets = 0
    for side in range(first_side, stop_side):
        most_eyes = max(most_eyes, sides[side + 1] - sides[side])
        most_targets = max(most_targets, sides[(side ^ 1) + 1] - sides[side ^ 1])
    # The events at each rank, as linked lists of targets. Targets are numbered from 1.
    events = np.empty(most_eyes + 1, np.uint32)
    next_event = np.empty(most_targets + 1, np.uint32)
    tree = np.empty(most_targets + 1, np.uint32)

    for side in range(first_side, stop_side):
        start, eyes = sides[side], sides[side + 1] - sides[side]
        near, targets = sides[side ^ 1], sides[(side ^ 1) + 1] - sides[side ^ 1]
        for rank in range(eyes + 1):
            events[rank] = 0
        for target in range(targets, 0, -1):
            moment = first[near + target - 1]
            next_event[target], events[moment], tree[target] = events[moment], target, 0
            if pulse[STOP]:
                return
        present = 0
        for rank in range(eyes):
            target = np.int64(events[rank])
            while target and not pulse[STOP]:
                _insert(tree, target, targets)
                present += 1
                pulse[DONE] += 1
                target = np.int64(next_event[target])
            if pulse[STOP]:
                return
            since, until = begin[start + rank] - near, end[start + rank] - near
            in_reach = present if until == targets else _count_to(tree, until)
            seen[start + rank] = in_reach - _count_to(tree, since)
            pulse[DONE] += 1


@inlined
def _insert(tree: np.ndarray, key: int, largest: int) -> None:
    while key <= largest:
        tree[np.uint64(key)] += 1
        key += key & -key


@inlined
def _count_to(tree: np.ndarray, key: int) -> int:
    count = 0
    while key:
        count += tree[np.uint64(key)]
        key &= key - 1
    return count
