"""What the log and the style need to know of a raster that is never held whole."""

from __future__ import annotations

import math

import numpy as np

# About this many cells are kept to choose the colours by.
_SAMPLE_CELLS = 100_000
_STOPS = 8
# The ramp spans at least this part of the greatest value.
_LEAST_SPREAD = 0.05


class Summary:
    def __init__(self, cells: int) -> None:
        self._cells, self.ground_cells = cells, 0
        self.least, self.greatest = math.inf, -math.inf
        self._sums: list[float] = []
        # Odd, so that it does not keep to a few columns of a tile.
        self._stride = cells // _SAMPLE_CELLS | 1
        self._samples: list[np.ndarray] = []

    def add(self, values: np.ndarray) -> None:
        """Count a tile that has some ground."""
        ground = values[~np.isnan(values)]
        self.ground_cells += len(ground)
        self.least = min(self.least, float(ground.min()))
        self.greatest = max(self.greatest, float(ground.max()))
        self._sums.append(float(ground.sum(dtype=np.float64)))
        self._samples.append(ground[:: self._stride].copy())

    @property
    def void_cells(self) -> int:
        return self._cells - self.ground_cells

    @property
    def mean(self) -> float:
        """Summed exactly, so that the order in which tiles finish does not show."""
        return math.fsum(self._sums) / self.ground_cells

    def colour_stops(self) -> list[float]:
        """Where the ramp's colours lie, from the least value to the greatest.

        Even steps leave a skewed map dark, and quantiles spend every colour on a flat sea, so
        each stop is halfway between the two.
        """
        quantiles = np.quantile(np.concatenate(self._samples), np.linspace(0, 0.99, _STOPS))
        stops = (quantiles + np.linspace(quantiles[0], quantiles[-1], _STOPS)) / 2
        least = min(self.least, self.greatest * (1 - _LEAST_SPREAD))
        if stops[-1] - stops[0] < _LEAST_SPREAD * stops[-1]:
            # Nearly all is one value, whose rounding must not be blown up into stripes.
            stops = np.linspace(least, self.greatest, _STOPS + 1)[:-1]
        rounded = {float(f"{stop:.2g}") for stop in stops[1:]}
        return [least, *sorted(s for s in rounded if least < s < self.greatest), self.greatest]
