"""Profiles along lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Callable, NamedTuple

import numpy as np

from .batches import Joined, in_batches
from .crossings import Crossings, ground_at_crossings, telling
from .crs import Crs
from .dem import Dem
from .grid import Extent, extent_text
from .line_warnings import OFF_THE_DEM, LineWarnings
from .log import TerrainError, ignore
from .overlay import Overlay, Transform
from .planner import Line, Plan, Planner, Sampling
from .polyline import Polyline
from .profile import MAX_POINTS, Axes, Profile, Profiles, even_step, require_room
from .sampler import Sampler

_SAMPLES_PER_PASS = 2**16
# The heights of short lines are read together, about this many at a time.
_SAMPLES_PER_BATCH = 2**13


class NoGround(TerrainError):
    """Not one of the lines has ground on the DEM."""


class _Positions(NamedTuple):
    """Where a plan's samples stand."""

    vertex: np.ndarray
    along: np.ndarray
    map_x: np.ndarray
    map_y: np.ndarray


class Transects(Profiles):
    """A profile for each part, or each leg, of the lines that has ground on the DEM.

    `to_dem` takes coordinates in `crs` to the DEM's, and is None if they are the same. `accept` is
    told the number of samples before any is read, and `check` is called often. Either may raise to
    stop the work. With `positions_only`, nobody will look along the profiles: bends and steps get
    no warning, and sea is ground like any other.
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
        accept: Callable[[int], object] = ignore,
        check: Callable[[], object] = ignore,
        positions_only: bool = False,
    ) -> None:
        if sampling.spacing:
            dem.require_metres("a spacing")
        self.dem, self._sampling, self._check = dem, sampling, check
        self._crs = crs or dem.crs
        self._sampler = Sampler(dem, sampling.nearest, check)
        self._cell_sampler = self._sampler if sampling.nearest else Sampler(dem, True, check)
        self._overlay = Overlay(dem, self._sampler.grid, self._crs, to_dem)
        # Lines go to another CRS one by one: a point of one must not change the way for another.
        self._samples_per_batch = _SAMPLES_PER_BATCH if to_dem is None else 1
        self._warnings = LineWarnings(dem.log, of_sight=not positions_only)
        self._sea_level = dem.sea_level if positions_only else None

        planner = Planner(self._overlay, sampling, self._warnings, check, not positions_only)
        self._plans = list(planner.plan(lines))
        counts = [plan.stations.count for plan in self._plans]
        advice = f"Set a {'larger ' if sampling.spacing else ''}spacing, or use fewer lines."
        require_room(sum(counts), max(counts, default=0), max_points, advice)
        self.profile_count, self.sample_count = len(counts), int(sum(counts))
        accept(self.sample_count)
        across = (int(plan.stations.count) for plan in self._plans if plan.across)
        self.pairs_across = sum(count * (count - 1) // 2 for count in across)
        # Read up to the first ground now, so that a useless input is refused before any output.
        first = self._take_first()
        skipped = self._warnings.on_skipped(5)
        self._warnings.report()
        if first is None:
            raise self._nothing_left(skipped, planner.extent)
        self._first = first

    def _take_first(self) -> Profile | None:
        for number, plan in enumerate(self._plans):
            profiles = self._sample([plan], 1)
            if profiles:
                del self._plans[: number + 1]
                return profiles[0]
        return None

    def _nothing_left(self, skipped: list[str], extent: Extent | None) -> TerrainError:
        if not skipped:
            return NoGround("There are no lines. Check the layer's filter and its selection.")
        cover = "have no extent" if extent is None else f"cover {extent_text(extent)}"
        return NoGround(
            f"No line has ground on the DEM. {' '.join(skipped)} The lines {cover} "
            f"({self._crs.name}). {self.dem.whereabouts}. Check both layers' CRSs, and the DEM's "
            "NoData."
        )

    def _read(self) -> Iterator[Profile]:
        yield self._first
        profile_id = 2
        for _, plans in groupby(self._plans, lambda plan: plan.across):
            for batch in in_batches(plans, lambda p: p.stations.count, self._samples_per_batch):
                profiles = self._sample(batch, profile_id)
                profile_id += len(profiles)
                yield from profiles
        self._warnings.report()

    def _sample(self, plans: list[Plan], first_id: int) -> list[Profile]:
        """The profiles of those with ground, from that id on. All have the same `across`."""
        positions = [self._positions(plan) for plan in plans]
        z, covered = self._heights(
            np.concatenate([each.map_x for each in positions]),
            np.concatenate([each.map_y for each in positions]),
            plans[0].across,
        )
        lines = Joined([len(each.vertex) for each in positions])
        profiles: list[Profile] = []
        for sampled in zip(plans, positions, lines.split(z), lines.split(covered)):
            self._check()
            profile = self._profile(*sampled, first_id + len(profiles))
            if profile is not None:
                profiles.append(profile)
        return profiles

    def _positions(self, plan: Plan) -> _Positions:
        stations = plan.stations
        vertex = np.arange(int(stations.first), int(stations.last) + 1)
        along = stations.along(vertex)
        retraced = not self._sampling.spacing and (plan.outline == plan.outline[::-1]).all()
        # A line that goes out and back is its own reverse, so both ways must round alike.
        outward = stations.along(np.minimum(vertex, stations.end - vertex)) if retraced else along
        return _Positions(vertex, along, *stations.polyline.position(outward))

    def _profile(
        self, plan: Plan, positions: _Positions, z: np.ndarray, covered: np.ndarray, profile_id: int
    ) -> Profile | None:
        stations, polyline = plan.stations, plan.stations.polyline
        vertex, along, map_x, map_y = positions
        if np.isnan(z).all():
            self._warnings.skipped["wholly on NoData" if covered.any() else OFF_THE_DEM].append(
                plan.name
            )
            return None
        if stations.first > 0 or stations.last < stations.end or not covered.all():
            self._warnings.partly_off.append(plan.name)
        kept = slice(covered.argmax(), len(covered) - covered[::-1].argmax())
        vertex, distance = vertex[kept], polyline.distance(along[kept])
        step = self._sampling.spacing or even_step(distance)
        if step is None:
            distance = polyline.summable(distance)
        if plan.backwards:
            vertex = int(stations.end) - vertex[::-1]
            distance = polyline.from_end(distance[::-1], exactly=step is None)
        order = -1 if plan.backwards else 1
        map_x, map_y, z = (np.ascontiguousarray(each[kept][::order]) for each in (map_x, map_y, z))
        if plan.unwrapped:
            map_x = self._overlay.within_one_turn(map_x, plan.outline[:, 0].min())
        x = stations.in_steps(vertex) if step else distance
        crossings = None
        if plan.crossings and len(x) > 1:
            found = self._crossings(polyline, along[kept], x[::order])
            crossings = telling(found, x, z, distance, self.dem)
        off_dem = _stretches(vertex, ~covered[kept][::order])
        return Profile(
            profile_id=profile_id,
            source_id=plan.line.source_id,
            x=x,
            z=z,
            axes=Axes.of(self.dem, x, step, off_dem, plan.across),
            vertex=vertex,
            distance=distance,
            elevation=self.dem.elevation(z),
            map_x=map_x,
            map_y=map_y,
            outline=plan.outline,
            feature_id=plan.line.feature_id,
            crossings=crossings,
        )

    def _crossings(self, polyline: Polyline, along: np.ndarray, x: np.ndarray) -> Crossings:
        """All between the samples at `along`, whose positions for the kernel are `x`."""
        corners = polyline.corners_along
        stops = np.union1d(along, corners[(corners > along[0]) & (corners < along[-1])])
        found = []
        for start in range(0, len(stops), _SAMPLES_PER_PASS):
            self._check()
            part = stops[start : start + _SAMPLES_PER_PASS + 1]
            path = np.column_stack(self._overlay.pixels(*polyline.position(part)))
            found.append(ground_at_crossings(self._sampler, path, np.interp(part, along, x)))
        return Crossings(*map(np.concatenate, zip(*found)))

    def _heights(
        self, x: np.ndarray, y: np.ndarray, of_cells: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Heights, and which samples are on the DEM. In passes, to keep the scratch small."""
        sampler = self._cell_sampler if of_cells else self._sampler
        z, covered = np.full(len(x), np.nan), np.empty(len(x), np.bool_)
        for start in range(0, len(x), _SAMPLES_PER_PASS):
            self._check()
            part = slice(start, start + _SAMPLES_PER_PASS)
            column, row = self._overlay.pixels(x[part], y[part])
            inside = covered[part] = self._sampler.covers(column, row)
            z[part][inside] = sampler.heights(column[inside], row[inside])
        if self._sea_level is not None:
            z[covered & np.isnan(z)] = self._sea_level
        return z, covered


def _stretches(vertex: np.ndarray, marked: np.ndarray) -> list[list[int]]:
    """The first and last vertex of each run of marked samples. Neither end is marked."""
    edges = np.flatnonzero(marked[1:] != marked[:-1]).reshape(-1, 2)
    return vertex[edges + [1, 0]].tolist()
