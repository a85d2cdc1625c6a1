"""The arrays in which a batch of merges is counted, and how they are cut into pieces of work."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...parallel import Runner
from ..pages import CACHE_LINE, aligned, touch
from .intrinsics import WIDTH

# The most slots of a batch in one piece of work, and the fewest that are worth a thread.
PIECE, _SMALLEST_PIECE = 1 << 16, 1 << 12


class Batch(NamedTuple):
    """Merges laid end to end. Side s has the slots sides[s]:sides[s + 1], and faces side s ^ 1.

    Even sides lie left of their divider. Each side is listed outwards from the divider, so that
    one piece of code serves both. A vertex's *rank* is its number in that list.
    """

    sides: np.ndarray  # (2 * merges + 1,) int64
    vertex: np.ndarray  # (m,) uint32: the vertex of the profile in each slot
    x: np.ndarray  # (m,) float64
    z: np.ndarray  # likewise
    tangent: np.ndarray  # (m,) uint32: the slot of the foot of each critical ray
    seen: np.ndarray  # (m,) uint32, zero at first: the result, how many it sees across the divider


class Crossings(NamedTuple):
    """Slot p sees the slots q in begin[p]:end[p] that have first[q] ≤ rank[p].

    Each array is (m,) uint32.
    """

    first: np.ndarray  # the rank of the nearest vertex across the divider above the slot's ray
    rank: np.ndarray  # the slot's number on its own side, from the divider outwards
    begin: np.ndarray  # the slot of `first`, or `end` if that comes sooner
    end: np.ndarray  # the first slot across the divider that is out of range, or past that side


class Space:
    """Memory for one batch after another, since fresh memory is slow to touch and to free."""

    def __init__(self, slots: int, runner: Runner) -> None:
        # An odd number of cache lines, so that like slots of the rows fall in different sets.
        row = (slots // WIDTH + 3) * WIDTH + CACHE_LINE // 4
        rows = aligned(11 * row, np.uint32).reshape(11, row)
        touch(rows, runner)
        self._floats, self._integers = rows[:4].reshape(2, -1).view(np.float64), rows[4:]

    def lay_out(self, sizes: np.ndarray) -> tuple[Batch, Crossings]:
        """The arrays, not yet set, for merges whose sides have the (k, 2) `sizes`.

        Zeros follow each array, so that two vectors can be loaded from any slot.
        """
        sides = np.zeros(sizes.size + 1, np.int64)
        sizes.cumsum(out=sides[1:])
        size = int(sides[-1])
        self._floats[:, size : size + 2 * WIDTH] = self._integers[:, size : size + 2 * WIDTH] = 0
        x, z = self._floats[:, :size]
        vertex, tangent, seen, *crossings = self._integers[:, :size]
        return Batch(sides, vertex, x, z, tangent, seen), Crossings(*crossings)


def pieces(size: int, runner: Runner, start: int = 0) -> list[tuple[int, int]]:
    """(start, stop) of the pieces of work in `size` slots. All but the last are a power of two."""
    share = 1 << (size // (16 * runner.threads)).bit_length()
    piece = 2 * PIECE if runner.threads == 1 else min(max(share, _SMALLEST_PIECE), PIECE)
    return [(low, min(low + piece, start + size)) for low in range(start, start + size, piece)]
