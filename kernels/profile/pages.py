"""Making large arrays that the processor and the system handle quickly."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..parallel import Runner

# In bytes.
CACHE_LINE, _PAGE, HUGE_PAGE = 64, 1 << 12, 1 << 21
# From this size on, an array always gets fresh pages.
_FRESH = 1 << 25


def aligned(size: int, dtype: Any) -> np.ndarray:
    """A (size,) array, not yet set, in which no vector straddles two cache lines.

    A large one lies wholly in huge pages. Else its two ends take hundreds of small ones.
    """
    length = size * np.dtype(dtype).itemsize
    unit = HUGE_PAGE if length >= _FRESH else CACHE_LINE
    # Not `zeros`, which can get small pages throughout.
    room = np.empty(length + 3 * unit, np.uint8)[unit:]
    return room[-room.ctypes.data % unit :][:length].view(dtype)


def touch(array: np.ndarray, runner: Runner) -> None:
    """Have a new array's pages made, each by one thread. Else many wait for the same page."""
    if runner.threads > 1:
        content = array.reshape(-1).view(np.uint8)
        pages = range(0, len(content), HUGE_PAGE)
        # Unlike `fill`, `copyto` lets other threads run meanwhile.
        runner.part(0.0, 0.0).map(lambda k: np.copyto(content[k : k + HUGE_PAGE : _PAGE], 0), pages)
