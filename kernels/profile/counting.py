"""From callers' profiles to their counts: checking, sharing among threads, choosing the kernel."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..parallel import Runner, require_memory
from ..sight import Sight
from .arguments import Points, checked_x, checked_z, is_ready, read_points
from .ground.divide import count_ground
from .ground.methods import METHODS
from .naive import count_naive, look_around
from .pages import aligned
from .scheduling import share_out
from .stretches import NO_MARKS, Gaps

# Short profiles are counted together, about this many vertices at a time, on one thread.
BLOCK = 1 << 16

_ADVICE = "Count fewer or shorter profiles, or widen their spacing."
# Bytes a vertex: each result; x and horizons; z as float64; the copies without gaps.
_RESULT_BYTES, _WORKING_BYTES, _COPY_BYTES, _GAP_BYTES = 4, 16, 8, 28


class Counts(NamedTuple):
    """How many vertices each one sees before it, after it, and in all (0 in a gap).

    Each is int32 in the shape of z. Only `index` counts the vertex itself.
    """

    back: np.ndarray
    ahead: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    method: str  # the one that served: the name asked for, or "raised"


class ProfileViewshed(NamedTuple):
    """What one vertex sees, and the ground vertex that is its horizon each way (-1 for none)."""

    visible: np.ndarray  # (n,) bool
    horizon_back: int
    horizon_ahead: int


def visibility_index(
    z: Any,
    x: Any = None,
    *,
    observer_height: float = 0.0,
    target_height: float = 0.0,
    max_distance: float | None = None,
    grazing: bool = False,
    gaps_block: bool = False,
    earth_radius: float | None = None,
    refraction: float = 0.13,
    method: str = "auto",
    threads: int | None = None,
) -> np.ndarray:
    """How many vertices of its profile each vertex sees, itself included.

    A vertex sees another when all between them lie strictly below the line from its eye to the
    target. The result is exact for the values as float64, whatever the method and thread count.

    Args:
        z: One profile's heights, or a 2-D array with a profile in each row. NaN or masked means
            no ground: such a vertex gets 0 and is not counted.
        x: The vertices' strictly increasing positions; 0, 1, 2, … by default.
        observer_height: Of the eye above the ground.
        target_height: Of the target above the ground.
        max_distance: The farthest that a vertex sees along x; None is unlimited.
        grazing: Whether a line that only touches the ground still sees.
        gaps_block: Whether a vertex without ground hides all behind it.
        earth_radius: Turns curvature on. x, z and the radius must then share one unit.
        refraction: The share of the curvature that the air takes back.
        method: "auto", "linpar", "paraot", "sweep", "naive" or "redblue".
        threads: None or 0 is all cores.

    Returns:
        An int32 array of z's shape.

    Raises:
        ValueError: An argument is wrong; the message says which.
        MemoryError: The work cannot fit in this machine.
    """
    sight = Sight(
        observer_height, target_height, max_distance, grazing, gaps_block, earth_radius, refraction
    )
    runner = Runner(threads)
    return _count_rows(z, x, sight, _serving(method, sight), runner, None, 1)[0]


def count_visible(
    z: Any, x: Any, sight: Sight, method: str, runner: Runner, hides_only: np.ndarray | None = None
) -> Counts:
    """`visibility_index` with the counts each way, and with progress and cancelling.

    `hides_only` is bool in the shape of `z`. It marks ground, such as the sea, that hides but gets
    0 and is not counted.
    """
    served = _serving(method, sight, hides_only is not None)
    back, ahead, index = _count_rows(z, x, sight, served, runner, hides_only, 3)
    return Counts(back, ahead, index, served)


def _count_rows(
    z: Any, x: Any, sight: Sight, method: str, runner: Runner,
    hides_only: np.ndarray | None, wanted: int,
) -> list[np.ndarray]:  # fmt: skip
    """Back, ahead and index if 3 arrays are `wanted`, or the index alone if 1."""
    z = checked_z(z, (1, 2))
    rows = z if z.ndim == 2 else z[np.newaxis]
    length = rows.shape[1]
    working = _WORKING_BYTES + _COPY_BYTES * (sight.earth_radius is not None or not is_ready(z))
    in_use = (z.itemsize + wanted * _RESULT_BYTES) * z.size + working * length
    if z.size > BLOCK:
        require_memory(in_use, _ADVICE)
    results = [aligned(z.size, np.int32) for _ in range(wanted)]

    def count(block: slice, runner: Runner) -> None:
        points = read_points(rows[block], x, sight, runner.part(0.0, 0.01))
        firsts = np.arange(0, len(points.z), length)
        counts = tuple(array[block.start * length : block.stop * length] for array in results)
        marks = NO_MARKS if hides_only is None else hides_only.reshape(rows.shape)[block].ravel()
        _count(points, marks, firsts, sight, method, runner.part(0.01, 1.0), counts, in_use)

    step = max(1, BLOCK // max(length, 1))
    blocks = [slice(row, min(row + step, len(rows))) for row in range(0, len(rows), step)]
    jobs = [(partial(count, block), (block.stop - block.start) * length) for block in blocks]
    with runner.keeping_threads() as runner:
        if x is not None:
            x = checked_x(x, length, runner.part(0.0, 0.01))
        if z.size:
            share_out(jobs, runner.part(0.01, 1.0))
    runner.report(1.0)
    return [array.reshape(z.shape) for array in results]


def count_many(
    profiles: Sequence[tuple[Any, Any, Sight]],
    method: str,
    runner: Runner,
    hides_only: Sequence[np.ndarray | None] | None = None,
) -> list[Counts]:
    """`count_visible` of each (z, x, sight) and its `hides_only`. Their lengths may differ."""
    marks = [None] * len(profiles) if hides_only is None else hides_only
    _serving(method, Sight())
    checked = [(checked_z(z, (1,)), x, sight) for z, x, sight in profiles]
    results: list[Any] = [None] * len(checked)

    def count(numbers: list[int], runner: Runner) -> None:
        first = numbers[0]
        if len(numbers) == 1:
            results[first] = count_visible(*checked[first], method, runner, marks[first])
            return
        serial, some = runner.serial(), [checked[number] for number in numbers]
        read = [read_points(z, checked_x(x, len(z), serial), own, serial) for z, x, own in some]
        positions, heights, gaps = zip(*read)
        points = Points(np.concatenate(positions), np.concatenate(heights), any(gaps))
        sight = checked[first][2]
        marked = [each for each in (marks[number] for number in numbers) if each is not None]
        served = _serving(method, sight, bool(marked))
        edges = np.cumsum([0, *map(len, heights)])
        counts = tuple(np.empty((3, edges[-1]), np.int32))
        joined = np.concatenate([NO_MARKS, *marked])
        _count(points, joined, edges[:-1], sight, served, runner, counts, 0)
        for number, start, stop in zip(numbers, edges, edges[1:]):
            back, ahead, index = (array[start:stop] for array in counts)
            results[number] = Counts(back, ahead, index, served)

    jobs = [(partial(count, numbers), size) for numbers, size in _alike(checked, marks)]
    share_out(jobs, runner)
    return results


def view_from(z: Any, x: Any, sight: Sight, vertex: int) -> ProfileViewshed:
    """What one vertex of a profile sees. O(n)."""
    z, runner = checked_z(z, (1,)), Runner(1)
    if not 0 <= operator.index(vertex) < len(z):
        raise ValueError(f"vertex must be from 0 to {len(z) - 1}; got {vertex}")
    points = read_points(z, checked_x(x, len(z), runner), sight, runner)
    visible = np.zeros(len(z), np.bool_)
    if np.isnan(points.z[vertex]):
        return ProfileViewshed(visible, -1, -1)
    ground = Gaps(points, runner).leave_out(np.zeros(1, np.int64), sight.gaps_block, runner)
    kept = np.flatnonzero(~np.isnan(points.z))
    visible[kept], *horizons = look_around(ground, sight, int(np.searchsorted(kept, vertex)))
    return ProfileViewshed(
        visible, *(int(kept[horizon]) if horizon >= 0 else -1 for horizon in horizons)
    )


def _serving(method: str, sight: Sight, marked: bool = False) -> str:
    """The method that will count.

    The paper's fast ones need eye and target on the ground, and no vertex `marked` as only hiding.
    """
    names = [*METHODS, "naive"]
    if not isinstance(method, str) or method not in names:
        raise ValueError(f"method must be one of {', '.join(names)}; got {method!r}")
    return "raised" if (sight.raised or marked) and method != "naive" else method


def _alike(
    profiles: list[tuple[np.ndarray, Any, Sight]], marks: Sequence[np.ndarray | None]
) -> Iterator[tuple[list[int], int]]:
    """Blocks of profiles that can be counted as one, each with its number of vertices."""
    blocks: dict[tuple[Sight, bool], tuple[list[int], int]] = {}
    for number, (z, _, sight) in enumerate(profiles):
        if not 0 < len(z) < BLOCK:
            yield [number], len(z)
            continue
        # Curvature is taken off each profile beforehand.
        level = sight if sight.earth_radius is None else replace(sight, earth_radius=None)
        key = level, marks[number] is None
        numbers, size = blocks.pop(key, ([], 0))
        if size + len(z) > BLOCK:
            yield numbers, size
            numbers, size = [], 0
        numbers.append(number)
        blocks[key] = numbers, size + len(z)
    yield from blocks.values()


def _count(
    points: Points,
    hides_only: np.ndarray,
    firsts: np.ndarray,
    sight: Sight,
    method: str,
    runner: Runner,
    counts: tuple[np.ndarray, ...],
    bytes_in_use: int,
) -> None:
    """Count profiles that lie end to end, with the kernel of `method`.

    Args:
        hides_only: (n,) bool as in `count_visible`, or empty.
        firsts: (profiles,) the first vertex of each profile.
        counts: Back, ahead and index, or the index alone, each (n,) int32. Written to.
        bytes_in_use: The memory that the caller holds already.
    """
    gaps = Gaps(points, runner.part(0.0, 0.01))
    size = len(points.z) - gaps.count
    if not size:
        for array in counts:
            array.fill(0)
        return
    if gaps.count:
        bytes_in_use += _GAP_BYTES * size
        if size > BLOCK:
            require_memory(bytes_in_use, _ADVICE)
    ground = gaps.leave_out(firsts, sight.gaps_block, runner.part(0.01, 0.03))
    if len(counts) == 1 and method in METHODS and not gaps.count:
        count_ground(ground, sight, method, runner.part(0.03, 1.0), (counts[0],) * 2, bytes_in_use)
        return
    counting = runner.part(0.03, 0.98)
    marks = hides_only[~np.isnan(points.z)] if len(hides_only) else NO_MARKS
    if method == "raised":
        # Imported here so that a ground-level run does not wait for it.
        from .raised import count_raised

        found = count_raised(ground.z, ground.x, ground.starts, sight, counting, marks)
    else:
        in_place = len(counts) == 3 and not gaps.count
        back, ahead = counts[:2] if in_place else np.empty((2, size), np.int32)
        found = back, ahead
        if method == "naive":
            count_naive(ground, sight, counting, found, marks)
        else:
            count_ground(ground, sight, method, counting, found, bytes_in_use)
    gaps.put_back(found, counts, runner.part(0.98, 1.0))
    if len(hides_only):
        for array in counts:
            array[hides_only] = 0
