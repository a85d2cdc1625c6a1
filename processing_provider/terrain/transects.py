"""Profiles along lines."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple

import numpy as np

from .bends import leg_ends, sharpest_bend
from .crs import Crs
from .dem import Dem
from .grid import extent_text
from .log import TerrainError, ignore
from .overlay import Overlay, Transform
from .profile import MAX_POINTS, Axes, Profile, Profiles, even_step, require_room
from .sampler import Sampler
from .stations import Stations

_SAMPLES_PER_PASS = 2**16
_MOST_NAMED = 200
# Larger coordinates are on no map, and their squares would overflow.
_LARGEST_COORDINATE = 1e15
_OFF_THE_DEM = "off the DEM"


@dataclass(frozen=True)
class Sampling:
    #: Metres between samples; 0 is about one for each cell.
    spacing: float = 0.0
    nearest: bool = False
    split_at_bends: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.spacing < math.inf:
            raise TerrainError(
                f"The spacing cannot be {self.spacing:g}. Give metres, or 0 for a sample a cell."
            )


class Line(NamedTuple):
    """A feature. Each part is an (n, 2) array of corners; a null geometry has no parts."""

    parts: list[np.ndarray]
    feature_id: int = 0
    source_id: Any = 0


class _Plan(NamedTuple):
    """One profile, before it is read."""

    line: Line
    name: str
    outline: np.ndarray
    stations: Stations
    #: Whether the stations run against the line, and whether past the antimeridian.
    backwards: bool
    unwrapped: bool


class Transects(Profiles):
    """A profile for each part, or each leg, of the lines that has ground on the DEM.

    `to_dem` takes coordinates in `crs` to the DEM's, and is None if they are the same. `check` is
    called often, and may raise to stop the work.
    """

    def __init__(
        self,
        dem: Dem,
        lines: Iterable[Line],
        sampling: Sampling,
        *,
        crs: Crs | None = None,
        to_dem: Transform | None = None,
        max_points: int | None = MAX_POINTS,
        check: Callable[[], object] = ignore,
    ) -> None:
        if sampling.spacing:
            dem.require_metres("a spacing")
        self.dem, self._sampling, self._check = dem, sampling, check
        self._crs = crs or dem.crs
        self._sampler = Sampler(dem, sampling.nearest, check)
        self._overlay = Overlay(dem, self._sampler.grid, self._crs, to_dem)
        self._skipped: dict[str, list[str]] = defaultdict(list)
        self._bent: list[str] = []
        self._crossing: list[str] = []
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

        self._plans = [plan for line in lines for plan in self._plan_line(line)]
        counts = [plan.stations.count for plan in self._plans]
        advice = f"Set a {'larger ' if sampling.spacing else ''}spacing, or use fewer lines."
        require_room(sum(counts), max(counts, default=0), max_points, advice)
        self.profile_count, self.sample_count = len(counts), int(sum(counts))
        self._warn_of_shapes()
        self._first = self._find_first()

    def _plan_line(self, line: Line) -> Iterator[_Plan]:
        name = f"feature {line.feature_id}"
        if line.source_id != line.feature_id:
            name += f" (“{line.source_id}”)"
        if not line.parts:
            self._skipped["without a line geometry"].append(name)
        for number, part in enumerate(line.parts, 1):
            self._check()
            part_name = name if len(line.parts) == 1 else f"{name} part {number}"
            if not (abs(part) < _LARGEST_COORDINATE).all():
                self._skipped["having invalid coordinates"].append(part_name)
                continue
            corners = _without_repeats(part)
            if len(corners) < 2:
                self._skipped["of zero length" if len(corners) else "empty"].append(part_name)
                continue
            self._low = np.minimum(self._low, corners.min(axis=0))
            self._high = np.maximum(self._high, corners.max(axis=0))
            yield from self._plan_part(line, part_name, corners)

    def _plan_part(self, line: Line, name: str, drawn: np.ndarray) -> Iterator[_Plan]:
        corners = self._overlay.short_way(drawn)
        unwrapped = corners is not drawn
        if unwrapped:
            self._crossing.append(name)
        ends = self._leg_ends(corners)
        for number, (start, end) in enumerate(zip(ends, ends[1:]), 1):
            self._check()
            leg_name = name if len(ends) == 2 else f"{name} leg {number}"
            outline = drawn[start : end + 1]
            # Sampled in one fixed direction, a line and its reverse are rounded alike.
            backwards = not self._sampling.spacing and _runs_backwards(outline)
            leg = outline[::-1] if backwards else outline
            stations = self._stations(self._overlay.short_way(leg) if unwrapped else leg)
            if stations is None:
                self._skipped[_OFF_THE_DEM].append(leg_name)
                continue
            if not self._sampling.split_at_bends and self._is_bent(corners):
                self._bent.append(name)
            yield _Plan(line, leg_name, outline, stations, backwards, unwrapped)

    def _is_bent(self, corners: np.ndarray) -> bool:
        return len(corners) > 2 and sharpest_bend(self._overlay.shape_in_cells(corners)) is not None

    def _leg_ends(self, corners: np.ndarray) -> list[int]:
        last = len(corners) - 1
        if not self._sampling.split_at_bends or last == 1:
            return [0, last]
        if _runs_backwards(corners):
            return [last - end for end in self._leg_ends(corners[::-1])[::-1]]
        return leg_ends(self._overlay.shape_in_cells(corners), self._check)

    def _stations(self, corners: np.ndarray) -> Stations | None:
        course = self._overlay.course(corners)
        pixels, near = self._overlay.trace(course)
        if near is None:
            return None
        if self._sampling.spacing:
            return Stations.by_spacing(course, self._sampling.spacing, near)
        return Stations.by_cells(course, pixels, near)

    def _warn_of_shapes(self) -> None:
        if self._bent:
            self.dem.log.warn(
                f"Bent by more than a cell: {_listed(self._bent, 10)}. A bent line is unrolled, "
                "so sight is taken along the line and not across its bends. For true lines of "
                "sight, split at bends."
            )
        if self._crossing:
            self.dem.log.info(
                f"Taken the short way, across the antimeridian: {_listed(self._crossing, 10)}."
            )

    def _find_first(self) -> Profile:
        """Read up to the first ground now, so that a useless input is refused before any output."""
        for number, plan in enumerate(self._plans):
            profile = self._sample(plan, 1)
            if profile is not None:
                del self._plans[: number + 1]
                self._report_skipped()
                return profile
        if not self._skipped:
            raise TerrainError("There are no lines. Check the layer's filter and its selection.")
        message = f"No line has ground on the DEM. {' '.join(self._skipped_messages(5))}"
        if np.isfinite(self._low).all():
            extent = (self._low[0], self._low[1], self._high[0], self._high[1])
            message += f" The lines cover {extent_text(extent)} ({self._crs.name})."
        else:
            message += f" The lines have no extent ({self._crs.name})."
        self._report_skipped()
        raise TerrainError(f"{message} {self.dem.whereabouts}. Check both layers' CRSs.")

    def _read(self) -> Iterator[Profile]:
        yield self._first
        profile_id = 2
        for plan in self._plans:
            profile = self._sample(plan, profile_id)
            if profile is not None:
                profile_id += 1
                yield profile
        self._report_skipped()

    def _skipped_messages(self, most: int) -> list[str]:
        return [
            f"Skipped as {why}: {_listed(names, most)}." for why, names in self._skipped.items()
        ]

    def _report_skipped(self) -> None:
        for message in self._skipped_messages(_MOST_NAMED):
            self.dem.log.warn(message)
        self._skipped.clear()

    def _sample(self, plan: _Plan, profile_id: int) -> Profile | None:
        stations, course = plan.stations, plan.stations.course
        vertex = np.arange(int(stations.first), int(stations.last) + 1)
        along = stations.along(vertex)
        map_x, map_y = course.position(along)
        z, covered = self._heights(map_x, map_y)
        if np.isnan(z).all():
            self._skipped["wholly on NoData" if covered.any() else _OFF_THE_DEM].append(plan.name)
            return None
        kept = slice(covered.argmax(), len(covered) - covered[::-1].argmax())
        vertex, distance = vertex[kept], course.distance(along[kept])
        step = self._sampling.spacing or even_step(distance)
        if step is None:
            distance = course.summable(distance)
        if plan.backwards:
            vertex = int(stations.end) - vertex[::-1]
            distance = course.from_end(distance[::-1], exactly=step is None)
        order = -1 if plan.backwards else 1
        map_x, map_y, z = (np.ascontiguousarray(each[kept][::order]) for each in (map_x, map_y, z))
        if plan.unwrapped:
            map_x = self._overlay.within_one_turn(map_x, plan.outline[:, 0].min())
        x = stations.in_steps(vertex) if step else distance
        return Profile(
            profile_id=profile_id,
            source_id=plan.line.source_id,
            x=x,
            z=z,
            axes=Axes.of(self.dem, x, step),
            vertex=vertex,
            distance=distance,
            elevation=self.dem.elevation(z),
            map_x=map_x,
            map_y=map_y,
            outline=plan.outline,
            feature_id=plan.line.feature_id,
        )

    def _heights(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Heights, and which samples are on the DEM. In passes, to keep the scratch small."""
        z, covered = np.full(len(x), np.nan), np.empty(len(x), np.bool_)
        for start in range(0, len(x), _SAMPLES_PER_PASS):
            self._check()
            part = slice(start, start + _SAMPLES_PER_PASS)
            column, row = self._overlay.pixels(x[part], y[part])
            inside = covered[part] = self._sampler.covers(column, row)
            z[part][inside] = self._sampler.heights(column[inside], row[inside])
        return z, covered


def _without_repeats(corners: np.ndarray) -> np.ndarray:
    moved = np.ones(len(corners), np.bool_)
    moved[1:] = (corners[1:] != corners[:-1]).any(axis=1)
    return corners[moved]


def _runs_backwards(corners: np.ndarray) -> bool:
    """True for just one of a line and its reverse, also when it is closed."""
    differences = (corners - corners[::-1]).ravel()
    return bool(differences[(differences != 0).argmax()] > 0)


def _listed(names: list[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
