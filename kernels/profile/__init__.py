"""The visibility index along profiles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..jit import compiled
from ..parallel import Runner
from ..predicates import orientation
from ..sight import Sight


class Counts(NamedTuple):
    """Per vertex: how many it sees before it, after it, and in all (0 in a gap)."""

    back: np.ndarray
    ahead: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    method: str


class View(NamedTuple):
    """What one vertex sees, and the ground vertex that is its horizon each way (-1 for none)."""

    visible: np.ndarray
    horizon_back: int
    horizon_ahead: int


def visibility_index(
    z: Any, x: Any = None, *, method: str = "auto", threads: int | None = None, **options: Any
) -> np.ndarray:
    return count_visible(z, x, Sight(**options), method, Runner(threads)).index


def count_visible(z: Any, x: Any, sight: Sight, method: str, runner: Runner) -> Counts:
    z = np.asarray(z, np.float64)
    back, ahead = np.zeros(z.shape, np.int32), np.zeros(z.shape, np.int32)

    def count(at: tuple[int, ...]) -> None:
        if not np.isnan(z[at]):
            seen = view_from(z[at[:-1]], x, sight, at[-1]).visible
            back[at], ahead[at] = seen[: at[-1]].sum(), seen[at[-1] + 1 :].sum()

    runner.map(count, np.ndindex(z.shape))
    return Counts(back, ahead, back + ahead + ~np.isnan(z), "naive")


def count_many(
    profiles: Sequence[tuple[Any, Any, Sight]], method: str, runner: Runner
) -> list[Counts]:
    return runner.map(lambda one: count_visible(*one, method, runner.serial()), profiles)


def view_from(z: Any, x: Any, sight: Sight, vertex: int) -> View:
    x = np.arange(len(z), dtype=np.float64) if x is None else np.ascontiguousarray(x, np.float64)
    z = sight.lowered(np.ascontiguousarray(z, np.float64), x)
    visible = np.zeros(len(z), np.bool_)
    if np.isnan(z[vertex]):
        return View(visible, -1, -1)
    visible[vertex] = True
    back, ahead = (
        _look(
            z,
            x,
            vertex,
            step,
            sight.observer_height,
            sight.target_height,
            sight.max_distance or np.inf,
            sight.grazing,
            sight.gaps_block,
            visible,
        )
        for step in (-1, 1)
    )
    return View(visible, back, ahead)


@compiled
def _look(
    z: np.ndarray,
    x: np.ndarray,
    i: int,
    step: int,
    observer: float,
    target: float,
    reach: float,
    grazing: bool,
    gaps_block: bool,
    visible: np.ndarray,
) -> int:
    eye, horizon, j = z[i] + observer, -1, i + step
    while 0 <= j < len(z) and abs(x[j] - x[i]) <= reach:
        if np.isnan(z[j]):
            if gaps_block:
                break
        elif horizon < 0:
            visible[j], horizon = True, j
        else:
            side = step * orientation(x[i], eye, x[horizon], z[horizon], x[j], z[j] + target)
            visible[j] = side > 0 or (grazing and side == 0)
            if step * orientation(x[i], eye, x[horizon], z[horizon], x[j], z[j]) > 0:
                horizon = j
        j += step
    return horizon
