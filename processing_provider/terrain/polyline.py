"""A line that is straight between its corners in its own CRS, measured along the ground."""

from __future__ import annotations

import math

import numpy as np

from .crs import Ruler

# Between knots this close, taking scale as constant moves a sample by millimetres.
_KNOT_METRES = 500.0
_MOST_KNOTS_PER_SEGMENT = 4096


class Polyline:
    """A position on it is given by `along`: map units from the start.

    What does not grow evenly with that, such as ground distance, is worked out at `knots`.
    """

    def __init__(self, corners: np.ndarray, ruler: Ruler, reprojected: bool = False) -> None:
        self.corners = corners
        self._x, self._y = np.ascontiguousarray(corners.T)
        lengths = np.hypot(self._x[1:] - self._x[:-1], self._y[1:] - self._y[:-1])
        self.corners_along = self.knots = running_total(lengths)
        if ruler.on_ellipsoid or reprojected:
            pieces = np.ceil(lengths * (ruler.crs.unit_metres / _KNOT_METRES))
            counts = running_total(np.minimum(np.maximum(pieces, 1), _MOST_KNOTS_PER_SEGMENT))
            self.knots = np.interp(np.arange(counts[-1] + 1), counts, self.corners_along)
        if ruler.on_ellipsoid:
            steps = ruler.steps(*self.position(self.knots))
            self.metres = running_total(
                with_gaps_estimated(steps, self.knots, ruler.crs.unit_metres)
            )
        else:
            self.metres = self.knots * ruler.crs.unit_metres
        self.length = float(self.metres[-1])

    def position(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.interp(along, self.corners_along, self._x),
            np.interp(along, self.corners_along, self._y),
        )

    def distance(self, along: np.ndarray) -> np.ndarray:
        return self._tidy(np.interp(along, self.knots, self.metres))

    def summable(self, metres: np.ndarray) -> np.ndarray:
        """Rounded to 40 bits of the length, so that sums and differences of them are exact."""
        unit = 2.0 ** (math.frexp(self.length)[1] - 40)
        return np.rint(metres / unit) * unit

    def from_end(self, metres: np.ndarray, exactly: bool) -> np.ndarray:
        """Distances from the other end. `exactly` is for those that are `summable`."""
        length = self.distance(self.knots[-1:])
        return self.summable(length) - metres if exactly else self._tidy(length - metres)

    def _tidy(self, metres: np.ndarray) -> np.ndarray:
        """Without the last digits, which are noise: 30 rather than 29.999999999999996."""
        return metres.round(12 - math.ceil(math.log10(max(self.length, 1e-9))))


def running_total(steps: np.ndarray) -> np.ndarray:
    total = np.zeros(len(steps) + 1)
    steps.cumsum(out=total[1:])
    return total


def with_gaps_estimated(steps: np.ndarray, knots: np.ndarray, fallback_rate: float) -> np.ndarray:
    """`steps` between knots, with the usual rate put in where they are NaN."""
    known = np.isfinite(steps)
    if known.all():
        return steps
    spans = np.diff(knots)
    rate = steps[known].sum() / spans[known].sum() if known.any() else fallback_rate
    return np.where(known, steps, spans * rate)
