"""Working on many lines at once: on one short line, calling numpy costs more than the work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Callable, TypeVar

import numpy as np

Item = TypeVar("Item")


def in_batches(
    items: Iterable[Item], size_of: Callable[[Item], float], size: int
) -> Iterator[list[Item]]:
    """The items in order, in lists that end once they hold `size`."""
    batch: list[Item] = []
    held = 0.0
    for item in items:
        batch.append(item)
        held += size_of(item)
        if held >= size:
            yield batch
            batch, held = [], 0.0
    if batch:
        yield batch


class Joined:
    """Where each line is in an array that holds their points, one line after another."""

    def __init__(self, counts: Sequence[int] | np.ndarray) -> None:
        """`counts` has the number of points of each line, which is at least one."""
        self._counts = np.asarray(counts)
        self.last = self._counts.cumsum() - 1
        self.first = self.last - self._counts + 1

    def spread(self, of_lines: np.ndarray) -> np.ndarray:
        """For each point, the value of its line. Lines are in the last axis."""
        return of_lines.repeat(self._counts, axis=-1)

    def reduce(self, operation: Any, values: np.ndarray) -> np.ndarray:
        """One value for each line, such as its sum with `np.add`."""
        return operation.reduceat(values, self.first)

    def steps(self, values: np.ndarray) -> np.ndarray:
        """Each value less the one before, and 0 at the start of a line."""
        steps = np.empty_like(values)
        steps[1:] = values[1:] - values[:-1]
        steps[self.first] = 0
        return steps

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """A view for each line."""
        return [values[a : b + 1] for a, b in zip(self.first.tolist(), self.last.tolist())]
