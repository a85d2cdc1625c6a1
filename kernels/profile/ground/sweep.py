"""Sweep: counting by a plane sweep with an order-statistic tree (Afshani et al., section 3.2).

The sweep visits one side's half-lines in order. When it passes π of an endpoint from the other
side, that endpoint goes into the tree, and each half-line then asks the tree for a rank. The keys
are known beforehand, so the balanced tree is a Fenwick tree, with a word of 64 keys at each leaf.
O(n log n) for a merge.

A long sweep is cut into slabs for the threads. Each starts with the tree as it stands at that
moment, which one pass over the other side gives.
"""

from __future__ import annotations

import numpy as np

from ...jit import borrowing, inlined
from ...lanes import lane_bits, load
from ...parallel import Runner
from ..stretches import stretch_at
from .batch import Batch, Crossings, pieces
from .exact import Rule
from .intrinsics import WIDTH, lowest_bit, popcount, signed, unsigned

_WORD = 64
# The columns of the tree: a leaf's keys as bits, and a Fenwick node's sum.
_KEYS, _SUM = 0, 1
# Each slab costs a pass over the other side, so there are few: enough to keep the threads busy,
# and in a huge merge enough for progress and cancelling.
_SLABS_A_THREAD, _SLABS_WHEN_HUGE, _LONG_SLAB = 4, 16, 1 << 20


def count_sweep(
    batch: Batch, crossings: Crossings, levels: int, rule: Rule, runner: Runner
) -> None:
    """Write the counts to `batch.seen`. Overwrites `batch.tangent`."""
    size = len(batch.seen)
    for_threads = min(_SLABS_A_THREAD * (runner.threads - 1), len(pieces(size, runner)))
    slabs = max(for_threads, min(size // _LONG_SLAB, _SLABS_WHEN_HUGE), 1)
    leaves = int(np.diff(batch.sides).max()) // _WORD + 1

    def sweep(slab: int) -> None:
        tree = np.empty((leaves + 1, 2), np.int64)
        start, stop = size * slab // slabs, size * (slab + 1) // slabs
        _sweep(batch.sides, crossings, batch.seen, batch.tangent, tree, start, stop)

    runner.map(sweep, range(slabs))


@borrowing
def _sweep(
    sides: np.ndarray, crossings: Crossings, seen: np.ndarray, next_event: np.ndarray,
    tree: np.ndarray, start: int, stop: int,
) -> None:  # fmt: skip
    """Write `seen`, which is (m,) and zero, from `start` to `stop`.

    Until a slot gets its count, `seen` holds the events at that slot: a list of targets, each
    plus 1, that is linked through the (m,) `next_event` and ends in 0. `tree` is scratch.
    """
    first, _, begin, end = crossings
    for side in range(stretch_at(sides, start), stretch_at(sides, stop - 1) + 1):
        base = sides[side]
        low, high = max(start, base), min(stop, sides[side + 1])
        near, targets = sides[side ^ 1], sides[(side ^ 1) + 1] - sides[side ^ 1]
        leaves, present = targets // _WORD + 1, 0
        for leaf in range(leaves):
            at = near + leaf * _WORD
            earlier = due = 0
            for k in range(0, _WORD, WIDTH):
                moments = load(first, at + k, WIDTH)
                earlier |= lane_bits(moments <= low - base) << k
                due |= lane_bits(moments < high - base) << k
            real = -1 if leaf + 1 < leaves else (1 << targets % _WORD) - 1
            tree[leaf, _KEYS] = earlier & real
            present += popcount(earlier & real)
            tree[leaf + 1, _SUM] = present
            due &= real & ~earlier
            while due:
                target = unsigned(at + lowest_bit(due))
                due &= due - 1
                slot = unsigned(base + first[target])
                next_event[target], seen[slot] = seen[slot], signed(target) - near + 1
        # From running sums to the sums of a Fenwick tree.
        tree[0, _SUM] = 0
        for node in range(leaves, 0, -1):
            tree[node, _SUM] -= tree[node & (node - 1), _SUM]

        for k in range(low, high):
            slot = unsigned(k)
            event = signed(seen[slot])
            while event:
                _insert(tree, event - 1, leaves)
                present += 1
                event = signed(next_event[unsigned(near + event - 1)])
            since, until = begin[slot] - near, end[slot] - near
            in_reach = present if until == targets else _count_below(tree, until)
            seen[slot] = in_reach - _count_below(tree, since)


@inlined
def _insert(tree: np.ndarray, key: int, leaves: int) -> None:
    """Add a key to `tree`, which has a row of `_KEYS` and `_SUM` for each node."""
    node = key // _WORD + 1
    tree[unsigned(node - 1), _KEYS] |= 1 << (key % _WORD)
    while node <= leaves:
        tree[unsigned(node), _SUM] += 1
        node += node & -node


@inlined
def _count_below(tree: np.ndarray, key: int) -> int:
    node = key // _WORD
    count = popcount(tree[unsigned(node), _KEYS] & ((1 << (key % _WORD)) - 1))
    while node:
        count += tree[unsigned(node), _SUM]
        node &= node - 1
    return count
