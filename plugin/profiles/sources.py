"""What the user asks to have counted, and counting it. All of this runs in the background."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsRectangle,
)

from ...kernels.parallel import Runner, require_memory
from ...processing_provider.layers.dem import crs_text
from ...processing_provider.layers.lines import dem_crs, line_profiles, transform_to_dem
from ...processing_provider.profiles.across import AcrossDem
from ...processing_provider.profiles.counting import count_profiles
from ...processing_provider.profiles.record import Entry
from ...processing_provider.terrain import (
    Crs,
    Dem,
    DemSource,
    Log,
    Profile,
    Profiles,
    Rows,
    SightMode,
)
from ...processing_provider.terrain.line_warnings import DRAWN_LINE, LineWarnings
from ...processing_provider.terrain.shapes import samples_are_bent
from ...processing_provider.translation import tr
from ..text import length, rows_name
from .dem_search import DemSearch
from .options import Options
from .shown import ShownProfile

#: The window's thread writes the points, and the profiles stay in memory.
MAX_POINTS = 5_000_000
_BYTES_PER_POINT = 200
_READING_SHARE = 0.3  # of the progress bar


@dataclass(frozen=True)
class Source(ABC):
    @abstractmethod
    def count(self, options: Options, runner: Runner, log: Log) -> list[ShownProfile]: ...


@dataclass(frozen=True)
class OnDem(Source):
    """Profiles to sample from a DEM. Their map coordinates come in the DEM's CRS."""

    #: In a reopened project it has no path, until it is described anew from its layer.
    dem: DemSource
    dem_layer_id: str

    @abstractmethod
    def _profiles(self, dem: Dem, options: Options, runner: Runner) -> Profiles: ...

    @abstractmethod
    def _titled(self, dem: Dem, profiles: Profiles) -> Iterator[tuple[Profile, str]]: ...

    def count(self, options: Options, runner: Runner, log: Log) -> list[ShownProfile]:
        if not self.dem.path:
            text = tr(
                "This profile was taken from the DEM “{0}”, which is not in the project. Add the "
                "DEM, and choose it in the panel."
            )
            raise ValueError(text.format(self.dem.name))
        with Dem(replace(self.dem, gaps_are_sea=options.gaps_are_sea), log) as dem:
            sight = options.sight(dem.earth_radius)
            series = self._profiles(dem, options, runner)
            series.check_sight(sight)
            _require_room(series.sample_count)
            profiles, entries, crs = [], [], dem_crs(dem)
            for profile, title in self._titled(dem, series):
                if profile.valid.any():
                    profiles.append(profile)
                    entries.append(Entry.of(sight, profile.axes, self.dem, title))
                runner.report(_READING_SHARE * profile.profile_id / series.profile_count)
            across, counting = AcrossDem(dem), runner.part(_READING_SHARE, 1)
            across.pairs_in_all = series.pairs_across
            results = count_profiles(profiles, sight, options.method, counting, across)
        return [ShownProfile(one, entry, crs, dem=self.dem) for one, entry in zip(results, entries)]


@dataclass(frozen=True)
class RowRange(OnDem):
    columns: bool
    first: int
    last: int

    def _profiles(self, dem: Dem, options: Options, runner: Runner) -> Profiles:
        text = f"{self.first}-{self.last}"
        return Rows(dem, text, columns=self.columns, max_points=None, check=runner.check)

    def _titled(self, dem: Dem, profiles: Profiles) -> Iterator[tuple[Profile, str]]:
        for profile in profiles:
            yield profile, rows_name(self.columns, profile.source_id, profile.source_id)


@dataclass(frozen=True)
class Lines(OnDem):
    features: list[QgsFeature]
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext
    #: None for a line that was drawn.
    layer_name: str | None = None

    @property
    def extent(self) -> QgsRectangle:
        return QgsGeometry.collectGeometry(
            [line.geometry() for line in self.features]
        ).boundingBox()

    def _profiles(self, dem: Dem, options: Options, runner: Runner) -> Profiles:
        return line_profiles(
            dem, self.features, self.crs, self.context, options.sampling,
            check=runner.check, name=DRAWN_LINE if self.layer_name is None else "",
        )  # fmt: skip

    def _titled(self, dem: Dem, profiles: Profiles) -> Iterator[tuple[Profile, str]]:
        to_dem = transform_to_dem(dem, self.crs, self.context)
        for profile in profiles:
            if to_dem is not None:
                x, y = to_dem(profile.map_x, profile.map_y)
                profile = replace(profile, map_x=x, map_y=y)
            if self.layer_name is None:
                extent = length(profile.distance[-1] - profile.distance[0], bool(dem.crs.wkt))
                yield replace(profile, source_id=None), tr("Transect, {0}").format(extent)
            else:
                yield profile, tr("Line {0} of {1}").format(profile.source_id, self.layer_name)


@dataclass(frozen=True)
class Reopened(Source):
    """A profile that was read from a layer, to be counted anew from the same samples."""

    shown: ShownProfile
    title: str
    #: For sight across the DEM. The controller makes a new one for each count.
    search: DemSearch | None = None

    def count(self, options: Options, runner: Runner, log: Log) -> list[ShownProfile]:
        before = self.shown
        if not before.in_metres and (options.max_distance or options.curvature):
            raise ValueError(
                tr("This profile has no CRS, so it can have no maximum distance or curvature.")
            )
        sight = options.sight(before.sight.earth_radius or Crs(crs_text(before.crs)).earth_radius)
        with ExitStack() as files:
            profile, across = self._ground(options, files, runner, log)
            profile = _with_sea(profile, options)
            if not isinstance(profile.source_id, int):  # The panel's layer has whole numbers there.
                profile = replace(profile, source_id=None)
            (counts,) = count_profiles([profile], sight, options.method, runner, across)
        if across is None:
            entry = replace(before.entry, sight=sight, axes=profile.axes, title=self.title)
            return [ShownProfile(counts, entry, before.crs, dem=before.dem)]
        entry = Entry.of(sight, profile.axes, across.dem.source, self.title)
        return [ShownProfile(counts, entry, before.crs, dem=across.dem.source)]

    def _ground(
        self, options: Options, files: ExitStack, runner: Runner, log: Log
    ) -> tuple[Profile, AcrossDem | None]:
        """The points to count, and the DEM if sight is to go across it. `files` keeps that open."""
        before, mode, search = self.shown, options.sampling.sight, self.search
        profile = _with_sea(before.profile, options)
        if search is None:
            return profile, None
        if before.across:
            if mode == SightMode.ALONG_PROFILE:
                text = tr(
                    "Sight still goes across the DEM, as this copy has only the heights of cells. "
                    "To count along the profile, run the line itself."
                )
                log.warn(text)
            return profile, files.enter_context(search.across(profile, runner, log))
        if mode == SightMode.ACROSS_DEM:
            return files.enter_context(search.on_cells(options.gaps_are_sea, runner, log))
        x, y = profile.map_x[profile.valid], profile.map_y[profile.valid]
        if not samples_are_bent(x, y, Crs(crs_text(before.crs))):
            return profile, None
        warnings = LineWarnings(log)
        found: tuple[Profile, AcrossDem | None] = profile, None
        if mode == SightMode.ALONG_PROFILE:
            warnings.bent.append(self.title)
        else:
            try:
                found = files.enter_context(search.on_cells(options.gaps_are_sea, runner, log))
                warnings.across_as_bent.append(self.title)
            except ValueError as why:
                text = tr("This line is bent, so without its DEM the counts may be far from true.")
                log.warn(f"{text} {why}")
        warnings.report()
        return found


def _with_sea(profile: Profile, options: Options) -> Profile:
    return replace(profile, axes=replace(profile.axes, gaps_are_sea=options.gaps_are_sea))


def _require_room(points: int) -> None:
    advice = tr(
        "Take fewer rows or lines or a larger spacing, or use the Processing Toolbox, which can "
        "write to a file."
    )
    if points > MAX_POINTS:
        text = tr("This would make {0:,} points, and the panel takes {1:,} at a time. {2}")
        raise ValueError(text.format(points, MAX_POINTS, advice))
    require_memory(points * _BYTES_PER_POINT, advice)
