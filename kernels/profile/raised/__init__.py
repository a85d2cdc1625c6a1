"""Counting what each vertex sees when the eye or the target is off the ground."""

from __future__ import annotations

import math

import numpy as np

from ...jit import compiled
from ...parallel import Runner
from ...predicates import orientation
from ...sight import Sight

_PIECE = 256


def count_raised(
    z: np.ndarray, x: np.ndarray, starts: np.ndarray, sight: Sight, runner: Runner
) -> tuple[np.ndarray, np.ndarray]:
    """How many vertices each one sees before it and after it, within its own stretch."""
    back, ahead = np.zeros(len(z), np.int32), np.zeros(len(z), np.int32)
    options = (
        sight.observer_height,
        sight.target_height,
        sight.max_distance or math.inf,
        sight.grazing,
    )

    def count(first: int) -> None:
        for step, seen in ((-1, back), (1, ahead)):
            _scan(z, x, starts, first, min(first + _PIECE, len(z)), step, *options, seen)

    runner.map(count, range(0, len(z), _PIECE))
    return back, ahead


@compiled
def _scan(
    z: np.ndarray,
    x: np.ndarray,
    starts: np.ndarray,
    first: int,
    stop: int,
    step: int,
    observer: float,
    target: float,
    reach: float,
    grazing: bool,
    seen: np.ndarray,
) -> None:
    stretch = 0
    for i in range(first, stop):
        while starts[stretch + 1] <= i:
            stretch += 1
        eye, horizon, j = z[i] + observer, -1, i + step
        while starts[stretch] <= j < starts[stretch + 1] and abs(x[j] - x[i]) <= reach:
            if horizon < 0:
                seen[i] += 1
                horizon = j
            else:
                side = step * orientation(x[i], eye, x[horizon], z[horizon], x[j], z[j] + target)
                seen[i] += side > 0 or (grazing and side == 0)
                if step * orientation(x[i], eye, x[horizon], z[horizon], x[j], z[j]) > 0:
                    horizon = j
            j += step
