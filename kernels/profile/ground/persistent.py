"""ParAoT and LinPar: counting in a persistent search tree, built and asked on all threads.

Both are the tree of Afshani et al., section 4. Its keys are first(q) and its time is q's slot. A
node lists its entries by time, and knows for each moment how many of them have gone to its upper
child. ParAoT, the array of trees, stores that number for every entry: O(n log n) words. LinPar
stores one bit an entry and the number at every 32nd, and finds the rest by popcount: O(n) words.

The tree is split from the root down, and each level keeps all its lower children before all its
upper ones, so that a level is one list and a node needs no bounds. Building costs O(n log n), and
a question O(log n).
"""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np

from ...jit import borrowing, inlined, inner
from ...lanes import choose, lane_bits, load, look_up, spread, store, store_some
from ...parallel import Runner
from ..pages import touch
from .batch import Batch, Crossings, pieces
from .exact import Rule
from .intrinsics import LANE_NUMBERS, WIDTH, add_shared, index_type, low_halves, popcount, unsigned

# Questions that go down the tree together. They stay in the processor's fastest cache.
_ASKED = 32 * WIDTH


def count_paraot(
    batch: Batch, crossings: Crossings, levels: int, rule: Rule, runner: Runner
) -> None:
    """Write the counts to `batch.seen`, with a tree that stores a number for each entry.

    Overwrites `batch.tangent`, and the `first`, `begin` and `end` of `crossings`.
    """
    tree = np.empty((levels, (len(batch.seen) // WIDTH + 1) * WIDTH), np.uint32)
    _build(tree, _fill_pointers, crossings.first, batch.tangent, runner.part(0.0, 0.4))
    ask = partial(_ask_pointers, tree, crossings, batch.seen)
    runner.part(0.4, 1.0).map(lambda piece: ask(*piece), pieces(len(batch.seen), runner))


def count_linpar(
    batch: Batch, crossings: Crossings, levels: int, rule: Rule, runner: Runner
) -> None:
    """Write the counts to `batch.seen`, with a tree that stores a bit for each entry.

    Overwrites `batch.tangent`, and the `first`, `begin` and `end` of `crossings`.
    """
    tree = np.empty((levels, len(batch.seen) // WIDTH + 1), np.uint64)
    touch(tree, runner)
    _build(tree, _fill_bits, crossings.first, batch.tangent, runner.part(0.0, 0.4))
    ask = partial(_ask_bits, tree, crossings, batch.seen)
    runner.part(0.4, 1.0).map(lambda piece: ask(*piece), pieces(len(batch.seen), runner))


def _build(
    tree: np.ndarray, fill: Callable[..., Any], keys: np.ndarray, spare: np.ndarray, runner: Runner
) -> None:
    """Fill the levels of the tree from the root down.

    Args:
        tree: A row for each bit of the keys. Written to.
        fill: `_fill_pointers` or `_fill_bits`.
        keys: (m,) uint32, in order of time. Overwritten.
        spare: (m,) uint32 scratch. Like `keys`, it must be padded for lanes.
    """
    levels, size = len(tree), len(keys)
    if not levels:
        return
    # A level is quick and even work, so its pieces are fewer than other steps'.
    length = 4 * pieces(size, runner)[0][1]
    parts = [(start, min(start + length, size)) for start in range(0, size, length)]
    # For each level and piece, how many of its keys go to an upper child.
    uppers = np.zeros((levels, len(parts)), np.int64)
    uppers[-1] = runner.part(0.0, 0.0).map(lambda part: _uppers(keys, levels - 1, *part), parts)
    # A piece alone has no others to wait for, and does all levels in one go.
    depth = 1 if len(parts) > 1 else levels
    for done in range(0, levels, depth):
        some = partial(fill, tree, keys, spare, uppers, done, done + depth, length)
        runner.part(done / levels, (done + depth) / levels).map(some, range(len(parts)))


@borrowing
def _uppers(keys: np.ndarray, bit: int, start: int, stop: int) -> int:
    """How many of keys[start:stop] have this bit set, and so go to an upper child."""
    count = 0
    for slot in range(start, stop):
        count += (keys[unsigned(slot)] >> bit) & 1
    return count


@inlined
def _fill(
    tree: np.ndarray, write: Callable[..., None], one: np.ndarray, other: np.ndarray,
    uppers: np.ndarray, done: int, until: int, length: int, piece: int,
) -> None:  # fmt: skip
    """Write a piece of `length` slots, in the levels that lie `done` to `until` below the root.

    The root's keys are in `one`. Each level hands them down to the other array, and adds to the
    next level's `uppers`.
    """
    size = len(one)
    start, stop = piece * length, min((piece + 1) * length, size)
    for depth in range(done, until):
        bit = len(tree) - 1 - depth
        keys, split = (other, one) if depth & 1 else (one, other)
        before, lowers = 0, size
        for k in range(uppers.shape[1]):
            before += uppers[bit, k] if k < piece else 0
            lowers -= uppers[bit, k]
        level, count = tree[bit], before
        for first in range(start, stop + (stop == size), WIDTH):
            word = lane_bits(load(keys, first, WIDTH) & (1 << bit) != 0)
            write(level, first, word, count)
            count += popcount(word)
        if bit:
            _split(keys, split, bit, start, stop, before, lowers)
            _note_uppers(split, bit - 1, start - before, stop - count, length, uppers[bit - 1])
            _note_uppers(split, bit - 1, lowers + before, lowers + count, length, uppers[bit - 1])


@inner
def _split(
    keys: np.ndarray, split: np.ndarray, bit: int, start: int, stop: int, uppers: int, lowers: int
) -> None:
    """Write keys[start:stop] to `split`, the next level's (m,) list, with the lower children first.

    `uppers` is the number of upper keys before `start`, and `lowers` that of all lower keys.
    """
    for first in range(start, stop, WIDTH):
        some, count = load(keys, first, WIDTH), min(WIDTH, stop - first)
        going_up = popcount(lane_bits(some & (1 << bit) != 0))
        # Neighbours' keys are alike, so near the root they mostly go the same way.
        if going_up in (0, WIDTH):
            store_some(split, lowers + uppers if going_up else first - uppers, count, some)
            uppers += going_up
            continue
        for slot in range(first, first + count):
            key = keys[unsigned(slot)]
            upper = (key >> bit) & 1
            split[unsigned(lowers + uppers if upper else slot - uppers)] = key
            uppers += upper


@inner
def _note_uppers(
    keys: np.ndarray, bit: int, start: int, stop: int, length: int, uppers: np.ndarray
) -> None:
    """Add the upper keys from `start` to `stop` to the `uppers` of their pieces."""
    while start < stop:
        piece = start // length
        end = min((piece + 1) * length, stop)
        add_shared(uppers, piece, _uppers(keys, bit, start, end))
        start = end


@inlined
def _write_pointers(level: np.ndarray, first: int, word: int, before: int) -> None:
    """The number of upper keys before each of `WIDTH` moments."""
    earlier = ((1 << load(LANE_NUMBERS, 0, WIDTH)) - 1) & word
    store(level, first, popcount(earlier) + before)


@inlined
def _write_bits(level: np.ndarray, first: int, word: int, before: int) -> None:
    """The bits of `WIDTH` keys and the count before them, as one number to be fetched at once."""
    level[unsigned(first // WIDTH)] = before << WIDTH | word


@borrowing
def _fill_pointers(
    tree: np.ndarray, one: np.ndarray, other: np.ndarray,
    uppers: np.ndarray, done: int, until: int, length: int, piece: int,
) -> None:  # fmt: skip
    _fill(tree, _write_pointers, one, other, uppers, done, until, length, piece)


@borrowing
def _fill_bits(
    tree: np.ndarray, one: np.ndarray, other: np.ndarray,
    uppers: np.ndarray, done: int, until: int, length: int, piece: int,
) -> None:  # fmt: skip
    _fill(tree, _write_bits, one, other, uppers, done, until, length, piece)


@inlined
def _pointers(level: np.ndarray, moments: Any) -> Any:
    return look_up(level, moments)


@inlined
def _bit_ranks(level: np.ndarray, moments: Any) -> Any:
    entries = look_up(level, moments >> 5)
    earlier = low_halves(entries) & ((1 << (moments & 31)) - 1)
    return low_halves(entries >> WIDTH) + popcount(earlier)


@inlined
def _ask(
    tree: np.ndarray, uppers_before: Callable[[np.ndarray, Any], Any],
    crossings: Crossings, seen: np.ndarray, start: int, stop: int,
) -> None:  # fmt: skip
    """Count the keys up to each rank that arrived between two moments, `begin` and `end`.

    Many questions go down a level together, so that none waits for its own last answer.

    Adds the answers to the (m,) `seen`. Overwrites `begin` and `end`, which move down the tree.
    """
    _, rank, begin, end = crossings
    largest = (1 << len(tree)) - 1
    for low in range(start, stop, _ASKED):
        high = min(low + _ASKED, stop)
        for bit in range(len(tree) - 1, -1, -1):
            level = tree[bit]
            lowers = len(seen) - uppers_before(level, spread(index_type(len(seen)), WIDTH))
            for k in range(low, high, WIDTH):
                since, until = load(begin, k, WIDTH), load(end, k, WIDTH)
                upper_since, upper_until = uppers_before(level, since), uppers_before(level, until)
                since, until = since - upper_since, until - upper_until
                ranks = load(rank, k, WIDTH)
                goes_up = (ranks > largest) | (ranks & (1 << bit) != 0)
                store(seen, k, load(seen, k, WIDTH) + choose(goes_up, until - since, 0))
                store(begin, k, choose(goes_up, lowers + upper_since, since))
                store(end, k, choose(goes_up, lowers + upper_until, until))
        for k in range(low, high, WIDTH):
            store(seen, k, load(seen, k, WIDTH) + load(end, k, WIDTH) - load(begin, k, WIDTH))


@borrowing
def _ask_pointers(
    tree: np.ndarray, crossings: Crossings, seen: np.ndarray, start: int, stop: int
) -> None:
    _ask(tree, _pointers, crossings, seen, start, stop)


@borrowing
def _ask_bits(
    tree: np.ndarray, crossings: Crossings, seen: np.ndarray, start: int, stop: int
) -> None:
    _ask(tree, _bit_ranks, crossings, seen, start, stop)
