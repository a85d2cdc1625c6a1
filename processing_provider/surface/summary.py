"""What the log and the style need to know of a raster that is never held whole."""

from __future__ import annotations

import math

import numpy as np

# About this many cells are kept to choose the colours by.
_SAMPLE_CELLS = 100_000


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

    @property
    def sample(self) -> np.ndarray:
        """Evenly spread values, with the two extremes."""
        return np.concatenate([*self._samples, [self.least, self.greatest]])
