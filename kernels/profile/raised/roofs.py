"""A straight roof over the targets of every aligned run of 8, 16, 32, ... vertices.

An eye whose horizon passes over both ends of a roof sees nothing under it. Roofs slope with the
ground, so they stay close to a hillside or a curved sea.
"""

from __future__ import annotations

import numpy as np

from ...jit import compiled, inlined
from .scene import TINY, TOLERANCE, Scene

BLOCK = 8


@inlined
def roof_row(first: int, size: int) -> int:
    """Where the roof over `size` vertices from `first` is kept: in order of the runs' middles."""
    return (2 * first + size) // BLOCK


@compiled
def build_roofs(scene: Scene) -> np.ndarray:
    """Each roof's height at its first and its last vertex, in O(n).

    A roof that spans two stretches means nothing, and is never read.
    """
    z, x = scene.z, scene.x
    roofs = np.empty((2 * len(z) // BLOCK + 1, 2))
    for first in range(0, len(z) - BLOCK + 1, BLOCK):
        last = first + BLOCK - 1
        slope = (z[last] - z[first]) / (x[last] - x[first])
        start = -np.inf
        for k in range(first, first + BLOCK):
            start = max(start, (z[k] + scene.target) - slope * (x[k] - x[first]))
        row = roof_row(first, BLOCK)
        roofs[row, 0], roofs[row, 1] = _rounded_up(start, slope * (x[last] - x[first]))

    half = BLOCK
    while 2 * half <= len(z):
        for first in range(0, len(z) - 2 * half + 1, 2 * half):
            middle = first + half
            left, right = roof_row(first, half), roof_row(middle, half)
            outer_left, inner_left = roofs[left, 0], roofs[left, 1]
            inner_right, outer_right = roofs[right, 0], roofs[right, 1]
            span = x[middle + half - 1] - x[first]
            slope = (outer_right - outer_left) / span
            start = max(
                max(outer_left, inner_left - slope * (x[middle - 1] - x[first])),
                max(inner_right - slope * (x[middle] - x[first]), outer_right - slope * span),
            )
            # Over rough ground, sloping roofs alone would pile up far above the summits.
            level = max(max(outer_left, inner_left), max(inner_right, outer_right))
            rise = slope * span
            if level < start + rise / 2:
                start, rise = level, 0.0
            row = roof_row(first, 2 * half)
            roofs[row, 0], roofs[row, 1] = _rounded_up(start, rise)
        half *= 2
    return roofs


@inlined
def _rounded_up(start: float, rise: float) -> tuple[float, float]:
    slack = TOLERANCE * (abs(start) + abs(rise)) + TINY
    return start + slack, start + rise + slack
