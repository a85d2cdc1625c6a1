"""Where a line bends by more than a cell."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .grid import SNAP


def sharpest_bend(pixels: np.ndarray) -> int | None:
    """The corner that strays most from a straight run between the ends, if by over a cell."""
    if len(pixels) < 3:
        return None
    offsets = pixels - pixels[0]
    chord = np.hypot(*offsets[-1])
    ahead_x, ahead_y = offsets[-1] / chord if chord > 0 else (1.0, 0.0)
    forward = offsets[:, 0] * ahead_x + offsets[:, 1] * ahead_y
    aside = offsets[:, 1] * ahead_x - offsets[:, 0] * ahead_y
    stray = np.hypot(aside, forward - np.clip(forward, 0, chord))[1:-1]
    if stray.max() <= 1 + SNAP:
        # A line can also double back on itself: how far does it retreat after each corner?
        stray = (forward - np.minimum.accumulate(forward[::-1])[::-1])[1:-1]
    return int(stray.argmax()) + 1 if stray.max() > 1 + SNAP else None


def leg_ends(pixels: np.ndarray, check: Callable[[], object]) -> list[int]:
    """The corners, ends included, between which the line is straight (Douglas and Peucker)."""
    ends, waiting = [0], [len(pixels) - 1]
    while waiting:
        check()
        bend = sharpest_bend(pixels[ends[-1] : waiting[-1] + 1])
        if bend is not None:
            waiting.append(ends[-1] + bend)
            continue
        end = waiting.pop()
        # The corner furthest from a chord can lie in the middle of a leg that runs beside it.
        if len(ends) > 1 and sharpest_bend(pixels[ends[-2] : end + 1]) is None:
            ends.pop()
        ends.append(end)
    return ends
