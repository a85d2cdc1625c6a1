"""How lines in some CRS lie on a DEM's cells."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .crs import Crs
from .dem import Dem
from .geodesics import geodesics
from .grid import Grid
from .polyline import Polyline, running_total, with_gaps_estimated

#: Takes x and y arrays to the DEM's CRS, with NaN where that cannot be done.
Transform = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# A piece with this many times the usual pixels per map unit has crossed the edge of a world map.
_JUMP = 100
# Keeps a piece between corners that all but coincide from dividing by zero.
_TINY = 1e-100


class Overlay:
    """`to_dem` is None where the lines are in the DEM's coordinates already."""

    def __init__(self, dem: Dem, grid: Grid, crs: Crs, to_dem: Transform | None) -> None:
        self._dem, self._grid, self._crs, self._to_dem = dem, grid, crs, to_dem
        west, _, east, _ = grid.extent
        self._middle, self._span, self._cell = (west + east) / 2, east - west, grid.cell_size
        self._dem_turn = crs.full_turn if dem.looks_like_degrees else dem.crs.full_turn
        self._line_turn = self._dem_turn if to_dem is None else crs.full_turn
        self._to_line_units = 1.0 if to_dem is None else dem.crs.unit_metres / crs.unit_metres

    def polyline(self, corners: np.ndarray) -> Polyline:
        if self._to_dem is None:
            return Polyline(corners, self._dem.ruler)
        return Polyline(corners, self._crs.ruler(*corners.T), reprojected=True)

    def pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of separate points, each at the longitude that the DEM has for it."""
        x, y = self._in_dem_crs(x, y)
        return self._grid.to_pixel(x + self._shift(x), y)

    def path_in_cells(self, points: np.ndarray) -> np.ndarray:
        """The pixels of (n, 2) points that follow one another, with no jump at the antimeridian."""
        x, y = self._in_dem_crs(*points.T)
        return np.column_stack(self._grid.to_pixel(self._continuous(x), y))

    def geodesics(self, ends: np.ndarray, pieces: np.ndarray) -> list[np.ndarray | None]:
        """As `geodesics.geodesics`, in the lines' coordinates."""
        return geodesics(self._dem.crs if self._to_dem is None else self._crs, ends, pieces)

    def shape_in_cells(self, corners: np.ndarray) -> np.ndarray:
        """The corners, scaled to the cells nearby: what is straight in its CRS stays straight."""
        column, row = self.pixels(*corners.T)
        from_middle = np.hypot(column - self._grid.width / 2, row - self._grid.height / 2)
        nearest = corners[np.where(np.isnan(from_middle), np.inf, from_middle).argmin()]
        reach = self._cell * self._to_line_units
        x, y = self._in_dem_crs(*(nearest + [[0, 0], [reach, 0], [0, reach]]).T)
        probes = np.column_stack(self._grid.to_pixel(self._continuous(x), y))
        to_cells = np.nan_to_num((probes[1:] - probes[0]) / reach)
        # Not `@`: for many corners OpenBLAS would overflow the stack of a thread on macOS.
        return np.einsum("ij,jk->ik", corners - nearest, to_cells)

    def trace(self, polyline: Polyline) -> tuple[np.ndarray, tuple[float, float] | None]:
        """Pixels travelled at each knot, and `along` where the DEM is first and last near."""
        x, y = self._in_dem_crs(*polyline.position(polyline.knots))
        x = self._continuous(x)
        column, row = self._grid.to_pixel(x, y)
        steps = np.hypot(column[1:] - column[:-1], row[1:] - row[:-1])
        if self._to_dem is not None and self._dem_turn is None and np.isfinite(steps).any():
            rates = steps / np.maximum(np.diff(polyline.knots), _TINY)
            steps[rates > _JUMP * np.median(rates[np.isfinite(rates)])] = np.nan
        travelled = running_total(with_gaps_estimated(steps, polyline.knots, 0.0))
        if self._holds(column, row):
            return travelled, (0.0, float(polyline.knots[-1]))
        return travelled, self._near_part(polyline.knots, x, y, np.isfinite(steps))

    def short_way(self, corners: np.ndarray) -> np.ndarray:
        """`corners` itself, or a copy in which 179° to -179° runs on to 181°.

        A step of over half the globe stays as drawn only on a DEM that is that wide, and then
        only if it is well short of the whole globe, or is a whole row.
        """
        turn = self._line_turn
        if turn is None:
            return corners
        steps = corners[1:, 0] - corners[:-1, 0]
        crosses = (abs(steps) > turn / 2) & (abs(steps) < turn)
        if not crosses.any():
            return corners
        cell, span = self._cell * self._to_line_units, self._span * self._to_line_units
        nearly_round = (abs(steps) > 0.75 * turn) & (abs(steps) < turn - 1.5 * cell)
        crosses &= nearly_round | (abs(steps) > span)
        if not crosses.any():
            return corners
        return corners - np.outer(running_total(np.sign(steps) * crosses), (turn, 0.0))

    def within_one_turn(self, x: np.ndarray, west: float) -> np.ndarray:
        """Undoes `short_way` for a line whose least longitude, as drawn, is `west`."""
        turn = self._line_turn or 0.0
        start = -turn / 2 if west < 0 else 0.0
        return np.where((x < start) | (x > start + turn), (x - start) % turn + start, x)

    def _in_dem_crs(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (x, y) if self._to_dem is None else self._to_dem(x, y)

    def _shift(self, x: np.ndarray) -> np.ndarray | float:
        """The whole turns that bring each longitude nearest to the DEM."""
        if self._dem_turn is None:
            return 0.0
        return np.rint((self._middle - x) / self._dem_turn) * self._dem_turn

    def _continuous(self, x: np.ndarray) -> np.ndarray:
        if self._dem_turn is None or self._to_dem is None:
            return x
        jumps = np.rint((x[1:] - x[:-1]) / self._dem_turn)
        return x - running_total(np.where(np.isnan(jumps), 0, jumps)) * self._dem_turn

    def _holds(self, column: np.ndarray, row: np.ndarray) -> bool:
        return bool(
            0 <= column.min() <= column.max() <= self._grid.width
            and 0 <= row.min() <= row.max() <= self._grid.height
        )

    def _near_part(
        self, knots: np.ndarray, x: np.ndarray, y: np.ndarray, sound: np.ndarray
    ) -> tuple[float, float] | None:
        """Clips each piece between knots to the grid and a margin (Liang and Barsky)."""
        shift = self._shift((x[:-1] + x[1:]) / 2)
        start = np.array(self._grid.to_pixel(x[:-1] + shift, y[:-1]))
        step = np.array(self._grid.to_pixel(x[1:] + shift, y[1:])) - start
        # A reprojected piece bows a little between its knots.
        margin = 0.001 + (0.0 if self._to_dem is None else 0.01 * np.hypot(*step))
        size = np.array([[self._grid.width], [self._grid.height]])
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = (-margin - start) / step, (size + margin - start) / step
        enters = np.maximum(np.minimum(low, high).max(axis=0), 0)
        leaves = np.minimum(np.maximum(low, high).min(axis=0), 1)
        near = np.flatnonzero(sound & (enters <= leaves))
        if len(near) == 0:
            return None
        pieces = near[0] + enters[near[0]], near[-1] + leaves[near[-1]]
        first, last = np.interp(pieces, np.arange(len(knots)), knots)
        return float(first), float(last)
