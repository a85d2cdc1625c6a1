"""From lines to the profiles that they will give, before any terrain is read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain
from typing import Any, Callable, NamedTuple

import numpy as np

from .batches import in_batches
from .bends import leg_ends
from .grid import Extent
from .line_warnings import OFF_THE_DEM, LineWarnings
from .log import TerrainError
from .overlay import Overlay
from .shapes import Shape, piece_count, shapes_of
from .stations import Stations

# Larger coordinates are on no map, and their squares would overflow.
_LARGEST_COORDINATE = 1e15
# With steps under this many cells, a quarter of the nearest cell's heights or more are repeats.
_STAIRCASE = 0.75
#: Steps of over this many cells are coarser than the DEM.
COARSE = 1.01
# Shapes are judged together, for lines with about this many corners and pieces of geodesic.
_POINTS_PER_BATCH = 2**12


class SightMode(IntEnum):
    """Where lines of sight run. The numbers are those of the parameter SIGHT."""

    ALONG_PROFILE = 0
    ACROSS_DEM = 1
    AUTOMATIC = 2


@dataclass(frozen=True)
class Sampling:
    #: Metres between samples; 0 is about one for each cell.
    spacing: float = 0.0
    nearest: bool = False
    split_at_bends: bool = False
    sight: SightMode = SightMode.ALONG_PROFILE
    #: Whether masts will stand on the profiles, which then get their grid crossings.
    for_masts: bool = False
    #: Whether the masts have sites of their own, which a geodesic would pass by.
    has_sites: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.spacing < math.inf:
            raise TerrainError(
                f"The spacing cannot be {self.spacing:g}. Give metres, or 0 for one point per cell."
            )


class Line(NamedTuple):
    """A feature. Each part is an (n, 2) array of corners; a null geometry has no parts."""

    parts: list[np.ndarray]
    feature_id: int = 0
    source_id: Any = 0
    #: What messages call it, if not by its ids.
    name: str = ""


class Plan(NamedTuple):
    """One profile, before it is read."""

    line: Line
    name: str
    outline: np.ndarray
    stations: Stations
    #: Whether the stations run against the line, and whether past the antimeridian.
    backwards: bool
    unwrapped: bool
    #: Whether sight goes straight across the DEM, and if not, whether grid crossings are wanted.
    across: bool
    crossings: bool


class _Placed(NamedTuple):
    stations: Stations
    #: The line's length in cells.
    cells: float


class _Leg(NamedTuple):
    """A plan whose sight is yet to be chosen."""

    line: Line
    name: str
    outline: np.ndarray
    placed: _Placed
    backwards: bool
    unwrapped: bool

    def size(self) -> int:
        return len(self.outline) + piece_count(self.placed.cells)


class Planner:
    """Cleans lines, cuts them into parts and legs, and places their samples."""

    def __init__(
        self,
        overlay: Overlay,
        sampling: Sampling,
        warnings: LineWarnings,
        check: Callable[[], object],
        of_sight: bool = True,
    ) -> None:
        """Without `of_sight`, nobody will look along the lines, so their shape is not judged."""
        self._overlay, self._sampling, self._warnings = overlay, sampling, warnings
        self._check, self._of_sight = check, of_sight
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    @property
    def extent(self) -> Extent | None:
        """Of all lines so far that have a length."""
        (west, south), (east, north) = self._low, self._high
        return (west, south, east, north) if west <= east else None

    def plan(self, lines: Iterable[Line]) -> Iterator[Plan]:
        legs = chain.from_iterable(map(self._legs_of_line, lines))
        across = self._sampling.sight == SightMode.ACROSS_DEM
        if across or not self._of_sight:
            for leg in legs:
                if across:
                    self._warnings.across.append(leg.name)
                yield self._finish(leg, across)
            return
        for batch in in_batches(legs, _Leg.size, _POINTS_PER_BATCH):
            polylines = [leg.placed.stations.polyline for leg in batch]
            shapes = shapes_of(self._overlay, polylines, [leg.placed.cells for leg in batch])
            for leg, (shape, geodesic) in zip(batch, shapes):
                self._check()
                yield self._choose_sight(leg, shape, geodesic)

    def _legs_of_line(self, line: Line) -> Iterator[_Leg]:
        name = line.name or f"feature {line.feature_id}"
        if line.source_id != line.feature_id:
            name += f" (“{line.source_id}”)"
        if not line.parts:
            self._warnings.skipped["having no line geometry"].append(name)
        for number, part in enumerate(line.parts, 1):
            self._check()
            part_name = name if len(line.parts) == 1 else f"{name} part {number}"
            if not (abs(part) < _LARGEST_COORDINATE).all():
                self._warnings.skipped["having invalid coordinates"].append(part_name)
                continue
            corners = _without_repeats(part)
            if len(corners) < 2:
                why = "having zero length" if len(corners) else "empty"
                self._warnings.skipped[why].append(part_name)
                continue
            self._low = np.minimum(self._low, corners.min(axis=0))
            self._high = np.maximum(self._high, corners.max(axis=0))
            yield from self._legs_of_part(line, part_name, corners)

    def _legs_of_part(self, line: Line, name: str, drawn: np.ndarray) -> Iterator[_Leg]:
        corners = self._overlay.short_way(drawn)
        unwrapped = corners is not drawn
        if unwrapped:
            self._warnings.crossing.append(name)
        ends = self._leg_ends(corners)
        for number, (start, end) in enumerate(zip(ends, ends[1:]), 1):
            self._check()
            leg_name = name if len(ends) == 2 else f"{name} leg {number}"
            outline = drawn[start : end + 1]
            # Sampled in one fixed direction, a line and its reverse are rounded alike.
            backwards = not self._sampling.spacing and _runs_backwards(outline)
            course = outline[::-1] if backwards else outline
            placed = self._place(self._overlay.short_way(course) if unwrapped else course)
            if placed is None:
                self._warnings.skipped[OFF_THE_DEM].append(leg_name)
            else:
                yield _Leg(line, leg_name, outline, placed, backwards, unwrapped)

    def _choose_sight(self, leg: _Leg, shape: Shape, geodesic: np.ndarray | None) -> Plan:
        automatic, warnings = self._sampling.sight == SightMode.AUTOMATIC, self._warnings
        if shape is Shape.STRAIGHT:
            if automatic:
                warnings.straight.append(leg.name)
            return self._finish(leg, across=False)
        if not automatic:
            (warnings.bent if shape is Shape.BENT else warnings.off_geodesic).append(leg.name)
            return self._finish(leg, across=False)
        if shape is Shape.OFF_GEODESIC and geodesic is not None and not self._sampling.has_sites:
            moved = self._moved_onto(geodesic, leg)
            if moved is not None:
                warnings.along_geodesic.append(leg.name)
                return self._finish(moved, across=False)
        warnings.across_as_bent.append(leg.name)
        return self._finish(leg, across=True)

    def _moved_onto(self, geodesic: np.ndarray, leg: _Leg) -> _Leg | None:
        """None if the geodesic is off the DEM."""
        # A view would keep the geodesics of the whole batch in memory.
        placed = self._place(geodesic.copy())
        if placed is None:
            return None
        outline = geodesic[:: -1 if leg.backwards else 1].copy()
        if leg.unwrapped:
            west = leg.outline[[0, -1], 0].min()
            outline[:, 0] = self._overlay.within_one_turn(outline[:, 0], west)
        return leg._replace(outline=outline, placed=placed)

    def _finish(self, leg: _Leg, across: bool) -> Plan:
        line, name, outline, placed, backwards, unwrapped = leg
        crossings = not across and self._check_spacing(placed)
        return Plan(line, name, outline, placed.stations, backwards, unwrapped, across, crossings)

    def _check_spacing(self, placed: _Placed) -> bool:
        """Warn of a spacing that does not suit the cells. True if grid crossings are to hide."""
        sampling, warnings = self._sampling, self._warnings
        cell = placed.stations.polyline.length / placed.cells if placed.cells else 0.0
        if sampling.nearest and 0 < sampling.spacing < _STAIRCASE * cell:
            warnings.staircase_cell = max(warnings.staircase_cell, cell)
        if sampling.for_masts and sampling.spacing > COARSE * cell > 0:
            warnings.skipped_cell = min(warnings.skipped_cell or cell, cell)
            return False
        return sampling.for_masts and not sampling.nearest

    def _leg_ends(self, corners: np.ndarray) -> list[int]:
        last = len(corners) - 1
        if not self._sampling.split_at_bends or last == 1:
            return [0, last]
        if _runs_backwards(corners):
            return [last - end for end in self._leg_ends(corners[::-1])[::-1]]
        return leg_ends(self._overlay.shape_in_cells(corners), self._check)

    def _place(self, corners: np.ndarray) -> _Placed | None:
        """None for a line that is off the DEM."""
        polyline = self._overlay.polyline(corners)
        pixels, near = self._overlay.trace(polyline)
        if near is None:
            return None
        if self._sampling.spacing:
            stations = Stations.by_spacing(polyline, self._sampling.spacing, near)
        else:
            stations = Stations.by_cells(polyline, pixels, near)
        return _Placed(stations, float(pixels[-1]))


def _without_repeats(corners: np.ndarray) -> np.ndarray:
    moved = np.ones(len(corners), np.bool_)
    moved[1:] = (corners[1:] != corners[:-1]).any(axis=1)
    return corners[moved]


def _runs_backwards(corners: np.ndarray) -> bool:
    """True for just one of a line and its reverse, also when it is closed."""
    differences = (corners - corners[::-1]).ravel()
    return bool(differences[(differences != 0).argmax()] > 0)
