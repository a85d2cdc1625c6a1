"""ParAoT and LinPar: counting in a persistent search tree, built and asked on all threads.

Both are the tree of Afshani et al., section 4. Its keys are first(q) and its time is q's place. A
node lists its entries by time, and knows for each moment how many of them have gone to its upper
child. ParAoT, the array of trees, stores that number for every entry: O(n log n) words. LinPar
stores one bit an entry and the number at every 64th, and finds the rest by popcount: O(n) words.

The tree is split from the root down, and each level keeps all its lower children before all its
upper ones, so that a level is one list and a node needs no bounds. Building costs O(n log n), and
a question O(log n).
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..jit import borrowing, inlined
from ..parallel import Runner
from .crossings import Crossings, find_crossings
from .exact import Rule
from .machine import popcount
from .merges import Batch, pieces

_WORD = 64


def count_paraot(batch: Batch, rule: Rule, runner: Runner) -> None:
    def allocate(levels: int, size: int) -> np.ndarray:
        return np.empty((levels, size + 1), np.uint32)

    _count(batch, rule, runner, allocate, _store_pointers, _ask_pointers)


def count_linpar(batch: Batch, rule: Rule, runner: Runner) -> None:
    def allocate(levels: int, size: int) -> np.ndarray:
        return np.empty((levels, 2 * (size // _WORD + 1)), np.int64)

    _count(batch, rule, runner, allocate, _store_bits, _ask_bits)


def _count(
    batch: Batch,
    rule: Rule,
    runner: Runner,
    allocate: Callable[[int, int], np.ndarray],
    store: Callable[..., Any],
    ask: Callable[..., Any],
) -> None:
    crossings = find_crossings(batch, rule, runner.part(0.0, 0.4))
    size = len(batch.vertex)
    parts = pieces(size)
    # The first level reads the keys in `crossings`, and later ones may overwrite them.
    keys, spare = crossings.first, batch.tangent
    levels = int(keys.max()).bit_length()
    tree = allocate(levels, size)

    def build(bit: int, keys: np.ndarray, split: np.ndarray, runner: Runner) -> None:
        uppers = [0]
        for count in runner.part(0.0, 0.2).map(lambda part: _uppers(keys, bit, *part), parts):
            uppers.append(uppers[-1] + count)

        def fill(k: int) -> None:
            store(tree[bit], keys, bit, *parts[k], uppers[k])
            if bit:
                _split(keys, split, bit, *parts[k], uppers[k], size - uppers[-1])

        runner.part(0.2, 1.0).map(fill, range(len(parts)))

    for level in range(levels):
        share = runner.part(0.4 + 0.3 * level / levels, 0.4 + 0.3 * (level + 1) / levels)
        build(levels - 1 - level, keys, spare, share)
        keys, spare = spare, keys
    runner.part(0.7, 1.0).map(lambda part: ask(tree, crossings, batch.seen, *part), parts)


@borrowing
def _uppers(keys: np.ndarray, bit: int, start: int, stop: int) -> int:
    count = 0
    for place in range(start, stop):
        count += (keys[np.uint64(place)] >> bit) & 1
    return count


@borrowing
def _split(
    keys: np.ndarray, split: np.ndarray, bit: int, start: int, stop: int, uppers: int, lowers: int
) -> None:
    """Copy keys to the next level, given the `uppers` before `start` and the level's `lowers`."""
    for place in range(start, stop):
        key = keys[np.uint64(place)]
        upper = (key >> bit) & 1
        split[np.uint64(lowers + uppers if upper else place - uppers)] = key
        uppers += upper


@borrowing
def _store_pointers(
    level: np.ndarray, keys: np.ndarray, bit: int, start: int, stop: int, uppers: int
) -> None:
    level[start] = uppers
    for place in range(start, stop):
        uppers += (keys[np.uint64(place)] >> bit) & 1
        level[np.uint64(place + 1)] = uppers


@borrowing
def _store_bits(
    level: np.ndarray, keys: np.ndarray, bit: int, start: int, stop: int, uppers: int
) -> None:
    """Each word of bits is followed by the count before it, so that both share a cache line."""
    for first in range(start, stop + (stop == len(keys)), _WORD):
        word = 0
        for k in range(min(_WORD, stop - first)):
            word |= ((keys[np.uint64(first + k)] >> bit) & 1) << k
        level[first // _WORD * 2], level[first // _WORD * 2 + 1] = word, uppers
        uppers += popcount(word)


@inlined
def _pointer(level: np.ndarray, moment: int) -> int:
    return np.int64(level[np.uint64(moment)])


@inlined
def _bit_rank(level: np.ndarray, moment: int) -> int:
    word = moment // _WORD * 2
    earlier = level[np.uint64(word)] & ((1 << (moment % _WORD)) - 1)
    return level[np.uint64(word + 1)] + popcount(earlier)


@inlined
def _ask(
    tree: np.ndarray, uppers_before: Callable[[np.ndarray, int], int],
    crossings: Crossings, seen: np.ndarray, start: int, stop: int,
) -> None:  # fmt: skip
    """Count the keys up to each rank that arrived between two moments, `begin` and `end`.

    All questions go down a level together, so that none waits for its own last answer.
    """
    _, rank, begin, end = crossings
    largest = (1 << len(tree)) - 1
    for bit in range(len(tree) - 1, -1, -1):
        level = tree[bit]
        lowers = len(seen) - uppers_before(level, len(seen))
        for k in range(start, stop):
            place = np.uint64(k)
            since, until = np.int64(begin[place]), np.int64(end[place])
            upper_since, upper_until = uppers_before(level, since), uppers_before(level, until)
            since, until = since - upper_since, until - upper_until
            # All ones if the question goes to the upper child: a branch here would be a coin toss.
            goes_up = -((min(np.int64(rank[place]), largest) >> bit) & 1)
            seen[place] += (until - since) & goes_up
            begin[place] = since + ((lowers + upper_since - since) & goes_up)
            end[place] = until + ((lowers + upper_until - until) & goes_up)
    for k in range(start, stop):
        place = np.uint64(k)
        seen[place] += np.int64(end[place]) - np.int64(begin[place])


@borrowing
def _ask_pointers(
    tree: np.ndarray, crossings: Crossings, seen: np.ndarray, start: int, stop: int
) -> None:
    _ask(tree, _pointer, crossings, seen, start, stop)


@borrowing
def _ask_bits(
    tree: np.ndarray, crossings: Crossings, seen: np.ndarray, start: int, stop: int
) -> None:
    _ask(tree, _bit_rank, crossings, seen, start, stop)
