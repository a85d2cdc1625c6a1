"""A sampled profile, and what all series of profiles share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...kernels.memory import require_memory
from ...kernels.sight import Sight
from .batches import in_batches
from .crossings import Crossings
from .dem import Dem
from .gaps import WideGaps
from .log import TerrainError
from .units import kernel_sight, sea_level

MAX_POINTS = 50_000_000
#: Stands in for the step along a pole, which has no length at all.
SHORTEST_STEP = 1e-12
# A profile's seven arrays, their copies while it is made, and the kernel's working memory.
_BYTES_PER_SAMPLE = 160
_EVEN_TOLERANCE = 0.01
# Steps are measured between large coordinates, so the last digits of x are uncertain.
_X_NOISE = 1e-7


@dataclass(frozen=True)
class Axes:
    """What a profile's x and z mean. With these, its points are enough to restore it."""

    metres_per_x: float
    metres_per_z: float
    metres_at_zero: float
    #: Whether x is the sample number, rather than the distance. The last may be a fraction.
    even: bool
    first_x: float
    last_x: float
    #: Whether the samples on NoData are sea, which hides but is not counted.
    gaps_are_sea: bool = False
    #: The first and last sample number of each stretch where the line leaves the DEM and returns.
    off_dem: tuple[tuple[int, int], ...] = ()
    #: Whether sight goes straight across the DEM. Then z is the height of each sample's cell.
    across: bool = False

    def __post_init__(self) -> None:
        # JSON gives lists back.
        stretches = tuple((int(first), int(last)) for first, last in self.off_dem)
        object.__setattr__(self, "off_dem", stretches)

    def stored(self) -> tuple[Any, ...]:
        """The fields in order. Release 0.1.0 lacks the last three, so they go only if needed."""
        count = 9 if self.across else 8 if self.gaps_are_sea or self.off_dem else 6
        return tuple(getattr(self, field.name) for field in fields(self)[:count])

    @classmethod
    def of(
        cls, dem: Dem, x: np.ndarray, step: float | None, off_dem: Any = (), across: bool = False
    ) -> Axes:
        """`step` is the metres between samples, or None where `x` is their distance."""
        heights = dem.metres_per_z, dem.metres_at_zero
        ends, sea = (float(x[0]), float(x[-1])), dem.sea_level is not None
        return cls(step or 1.0, *heights, step is not None, *ends, sea, off_dem, across)


@dataclass(frozen=True, eq=False)
class Profile:
    """Samples in order along a line or row. The arrays have one length; do not write to them."""

    #: From 1, in the order of the series.
    profile_id: int
    #: The feature id, the value of the id field, or the row or column number.
    source_id: Any
    #: For the kernel: sample numbers where the steps are even, else `distance`.
    x: np.ndarray
    #: For the kernel: stored units, with NaN where there is no ground.
    z: np.ndarray
    axes: Axes
    #: Sample numbers and metres from the line's start, which may be off the DEM.
    vertex: np.ndarray
    distance: np.ndarray
    #: Metres, with NaN where there is no ground.
    elevation: np.ndarray
    #: In the CRS of the lines, or for rows in that of the DEM.
    map_x: np.ndarray
    map_y: np.ndarray
    #: The (n, 2) corners of the part, leg or row, in that CRS.
    outline: np.ndarray
    #: The id of the feature that it lies along; None for a row.
    feature_id: int | None = None
    #: For masts, the ground between the samples.
    crossings: Crossings | None = None

    def __len__(self) -> int:
        return len(self.z)

    @property
    def valid(self) -> np.ndarray:
        """Which samples have ground."""
        return ~np.isnan(self.z)

    @property
    def on_nodata(self) -> np.ndarray:
        """Which samples lie in a gap within the DEM."""
        void = np.isnan(self.z)
        for first, last in self.axes.off_dem:
            void[self.vertex.searchsorted(first) : self.vertex.searchsorted(last, "right")] = False
        return void

    @property
    def sea(self) -> np.ndarray:
        """Which samples are sea: they hide, but have no point and are not counted."""
        return self.on_nodata if self.axes.gaps_are_sea else np.zeros(len(self), np.bool_)

    def sea_points(self) -> tuple[np.ndarray, np.ndarray]:
        """The x and z of the samples that are sea."""
        x = self.x[self.sea]
        return x, np.full(len(x), sea_level(self.axes.metres_per_z, self.axes.metres_at_zero))

    def with_sea(self) -> tuple[np.ndarray, np.ndarray | None]:
        """`z` with sea level in it, and which samples those are; None where no sea can hide."""
        if self.axes.gaps_are_sea:
            sea, valid = self.sea, self.valid
            # Before the first ground and after the last, it lies between no two points.
            sea[: valid.argmax()] = sea[len(self) - valid[::-1].argmax() :] = False
            if sea.any() and valid.any():
                level = sea_level(self.axes.metres_per_z, self.axes.metres_at_zero)
                return np.where(sea, level, self.z), sea
        return self.z, None

    def sight(self, metres: Sight) -> Sight:
        """Options in metres, in the units of `x` and `z`. A sample at the range is within it."""
        sight = kernel_sight(metres, self.axes.metres_per_x, self.axes.metres_per_z)
        reach = sight.max_distance
        if reach is None:
            return sight
        return replace(sight, max_distance=reach + _X_NOISE * max(reach, 1.0))


class Profiles(ABC):
    """Profiles that are counted and checked up front, and read one by one as they are asked for."""

    dem: Dem
    #: Upper bounds, since samples off the DEM or on NoData give no point.
    profile_count: int
    sample_count: int
    #: An upper bound of the pairs of samples that look straight across the DEM at each other.
    pairs_across = 0

    _wide_gaps: WideGaps | None = None

    def check_sight(self, metres: Sight) -> None:
        """Refuse options that do not suit the DEM, and have reading warn of gaps too wide."""
        self.dem.sight(metres)
        self._wide_gaps = WideGaps(self.dem, metres)

    @abstractmethod
    def _read(self) -> Iterator[Profile]: ...

    def __iter__(self) -> Iterator[Profile]:
        samples = voids = sea = 0
        wide = self._wide_gaps
        for profile in self._read():
            samples += len(profile)
            voids += np.count_nonzero(np.isnan(profile.z))
            sea += np.count_nonzero(profile.sea)
            if wide is not None and wide.possible:
                wide.add(profile.distance, profile.on_nodata)
            yield profile
        if wide is not None:
            wide.report()
        if voids:
            as_sea = f" {sea:,} of them are taken as sea, which hides at 0 m." if sea else ""
            self.dem.log.info(
                f"{voids:,} of {samples:,} points are on NoData or off the DEM, and are left out."
                + as_sea
            )

    def batches(self, samples: int) -> Iterator[list[Profile]]:
        """The profiles in order, in lists that end once they hold this many samples."""
        return in_batches(self, len, samples)


def require_room(total: float, longest: float, max_points: int | None, advice: str) -> None:
    """Refuse too many samples in all, or a profile that memory cannot hold."""
    if max_points is not None and total > max_points:
        figure = f"{total:,.0f}" if total < 1e15 else f"{total:.2g}"
        raise TerrainError(
            f"This would make {figure} points, and the limit is {max_points:,}. {advice}"
        )
    try:
        require_memory(longest * _BYTES_PER_SAMPLE, advice)
    except MemoryError as error:
        raise TerrainError(f"One profile has {longest:,.0f} points. {error}") from None


def even_step(distance: np.ndarray) -> float | None:
    """The mean step, or None if some step is over 1% off it."""
    if len(distance) < 2:
        return 1.0
    steps = distance[1:] - distance[:-1]
    mean = float(distance[-1] - distance[0]) / len(steps)
    shortest, longest = steps.min(), steps.max()
    if shortest > 0 and max(longest - mean, mean - shortest) > _EVEN_TOLERANCE * mean:
        return None
    return max(mean, SHORTEST_STEP)
