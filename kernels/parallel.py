"""Threads, progress and cancelling for kernels that release the GIL.

Python threads stand in for numba's `parallel=True`, which compiles slowly, cannot be cancelled,
and can abort the process when two tasks enter it at once.
"""

from __future__ import annotations

import operator
import os
import threading
from collections.abc import Iterable
from typing import Any, Callable, TypeVar

from .memory import require_memory

__all__ = ["Cancelled", "Runner", "core_count", "require_memory"]

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cancelled(Exception):
    """The caller asked for the work to stop."""


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Runner:
    """Runs pieces of work on up to `threads` threads (None or 0 is all cores).

    `progress` gets the fraction done, on the calling thread. `cancelled` is polled between
    pieces, from any thread.
    """

    def __init__(
        self,
        threads: int | None = None,
        progress: Callable[[float], object] | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        try:
            count = 0 if threads is None else operator.index(threads)
        except TypeError:
            count = -1
        if count < 0:
            raise ValueError(f"threads must be a whole number, 0 for all cores; got {threads!r}")
        self.threads = count or core_count()
        self._progress = progress
        self._cancelled = cancelled

    def part(self, start: float, end: float) -> Runner:
        """A runner whose whole progress fills this one's from `start` to `end`."""
        if self._progress is None:
            return self
        return Runner(
            self.threads, lambda done: self.report(start + (end - start) * done), self._cancelled
        )

    def serial(self) -> Runner:
        """A runner for use inside a piece of work: one thread, no progress, still cancellable."""
        return Runner(1, None, self._cancelled)

    def report(self, fraction: float) -> None:
        if self._progress is not None:
            self._progress(fraction)

    def check(self) -> None:
        """Raise `Cancelled` if the work should stop."""
        if self._cancelled is not None and self._cancelled():
            raise Cancelled

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """`function` of each item, in order. A free thread takes the next item.

        The first error, or `Cancelled`, is raised once every thread has stopped.
        """
        pieces = list(items)
        results: list[Any] = [None] * len(pieces)
        waiting = list(range(len(pieces)))[::-1]
        finished: list[int] = []
        errors: list[BaseException] = []

        def work(reports: bool) -> None:
            try:
                while not errors:
                    try:
                        number = waiting.pop()
                    except IndexError:
                        return
                    self.check()
                    results[number] = function(pieces[number])
                    finished.append(number)
                    if reports:
                        self.report(len(finished) / len(pieces))
            except BaseException as error:
                errors.append(error)

        others = [
            threading.Thread(target=work, args=(False,), name="visibility-index")
            for _ in range(min(self.threads, len(pieces)) - 1)
        ]
        for thread in others:
            thread.start()
        work(reports=True)
        for thread in others:
            thread.join()
        if errors:
            try:
                raise errors[0]
            finally:
                # Else a cycle through the traceback keeps every caller's arrays and layers.
                errors.clear()
        self.report(1.0)
        return results
