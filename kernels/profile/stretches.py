"""Profiles as the kernels take them: laid end to end, with their gaps left out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import borrowing
from ..parallel import Runner
from .arguments import PIECE, Points


class Stretches(NamedTuple):
    """Runs of ground laid end to end. A vertex sees only within its own stretch.

    Stretch k has the vertices starts[k]:starts[k + 1], and at least one.
    """

    x: np.ndarray  # (n,) float64, rising within each stretch
    z: np.ndarray  # (n,) float64, with no NaN
    starts: np.ndarray  # (stretches + 1,) int64, from 0 to n


#: As `hides_only`, for profiles whose vertices are all counted.
NO_MARKS = np.empty(0, np.bool_)


class Gaps:
    """Finds the vertices without ground, to take them out and later put them back."""

    def __init__(self, points: Points, runner: Runner) -> None:
        self._x, heights, has_gaps = points
        self._pieces = [slice(start, start + PIECE) for start in range(0, len(heights), PIECE)]
        self._heights = heights
        if has_gaps:
            kept = runner.map(lambda piece: np.count_nonzero(self._ground(piece)), self._pieces)
        else:
            kept = [len(heights[piece]) for piece in self._pieces]
        self._offsets = np.cumsum([0, *kept])
        self.count = len(heights) - int(self._offsets[-1])

    def _ground(self, piece: slice) -> np.ndarray:
        return self._heights[piece] == self._heights[piece]

    def _kept(self, number: int) -> slice:
        return slice(self._offsets[number], self._offsets[number + 1])

    def leave_out(self, firsts: np.ndarray, gaps_block: bool, runner: Runner) -> Stretches:
        """The stretches of the profiles that start at `firsts`. A gap that blocks ends one.

        `firsts` is (profiles,), and rises.
        """
        x, size = self._x, len(self._heights) - self.count
        if not self.count:
            return Stretches(x, self._heights, np.append(firsts, size))
        kept_x, kept_z = np.empty((2, size))

        def copy(number: int) -> np.ndarray:
            piece, kept = self._pieces[number], self._kept(number)
            ground = self._ground(piece)
            kept_x[kept], kept_z[kept] = x[piece][ground], self._heights[piece][ground]
            low, high = np.searchsorted(firsts, (piece.start, piece.stop))
            breaks = firsts[low:high] - piece.start
            if gaps_block:
                breaks = np.append(breaks, np.flatnonzero(~ground))
            starts = np.zeros(kept.stop - kept.start + 1, np.bool_)
            starts[np.searchsorted(np.flatnonzero(ground), breaks)] = True
            return kept.start + np.flatnonzero(starts)

        # A break after a piece's last vertex can be found again by the next piece.
        starts = np.concatenate([*runner.map(copy, range(len(self._pieces))), [size]])
        return Stretches(kept_x, kept_z, starts[np.append(True, starts[1:] > starts[:-1])])

    def put_back(
        self, found: tuple[np.ndarray, ...], counts: tuple[np.ndarray, ...], runner: Runner
    ) -> None:
        """Spread the stretches' counts over all vertices, and add them up to the index.

        Args:
            found: Back and ahead, with an entry for each vertex that is not in a gap.
            counts: Back, ahead and index, or the index alone, each (n,) int32. Written to, with 0
                in the gaps.
        """

        def write(number: int) -> None:
            piece = self._pieces[number]
            back, ahead = (array[self._kept(number)] for array in found)
            if self.count:
                ground = self._ground(piece)
                for source, target in zip((back + ahead + 1, ahead, back), counts[::-1]):
                    target[piece] = 0
                    target[piece][ground] = source
                return
            for source, target in zip(found, counts[:-1]):
                if source is not target:
                    target[piece] = source[piece]
            index = np.add(back, ahead, out=counts[-1][piece])
            index += 1

        runner.map(write, range(len(self._pieces)))


@borrowing
def stretch_at(starts: np.ndarray, index: int) -> int:
    """The k for which starts[k] ≤ index < starts[k + 1]."""
    low, high = 0, len(starts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if starts[middle] <= index:
            low = middle
        else:
            high = middle
    return low
