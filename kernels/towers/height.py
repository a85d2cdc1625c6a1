"""The least common height that meets a goal.

Raising the masts only adds links, so the height can be bisected. Whenever a trial succeeds, the
upper end drops further, to the least float at which the links that it found all still hold. The
search ends when the float just below that fails, so there is no tolerance.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..jit import compiled
from ..parallel import Runner
from .corridor import Corridor
from .goals import Proof
from .graph import new_graph
from .hulls import Hulls, horizon, point_at, turn


class TowerHeight(NamedTuple):
    """Sites and ground are named by their vertex in the profile."""

    height: float
    #: Rows of two sites: a path, a tree, a cycle or one link, as the goal asks.
    links: np.ndarray
    #: The link that lower masts would lose, and the vertex that it touches. None at height 0.
    pair: tuple[int, int] | None
    obstacle: int | None


def find_height(corridor: Corridor, proof: Proof, runner: Runner) -> TowerHeight:
    links = _lowest_links(corridor, proof, runner)
    ends = np.sort(corridor.vertex[links], axis=1)
    height, deciding = _least_height(corridor.ground, ends)
    named = corridor.sites[links]
    runner.report(1.0)
    if height == 0.0:
        return TowerHeight(0.0, named, None, None)
    left, right = ends[deciding].tolist()
    obstacle, excess = _highest_above(corridor.ground.points, left, right)
    # Tips are rounded, so they reach a height of 5 from 4.99999999999994 on: report the 5.
    height = max(height, excess)
    left, right, obstacle = corridor.number[[left, right, obstacle]].tolist()
    return TowerHeight(height, named, (left, right), obstacle)


def _lowest_links(corridor: Corridor, proof: Proof, runner: Runner) -> np.ndarray:
    """Links that meet the goal at the least height at which any do."""
    low, trials, failures = 0.0, 0, 0
    links = proof(new_graph(corridor, 0.0), runner.serial())
    if links is not None:
        return links
    # With every tip above all the ground, the goal is met.
    trial = high = 2.0 * float(np.ptp(corridor.ground.points[:, 1]))
    while trial > low:
        found = proof(new_graph(corridor, trial), runner.serial())
        if found is None:
            low, failures = trial, failures + 1
        else:
            links, failures = found, 0
            high, _ = _least_height(corridor.ground, np.sort(corridor.vertex[links], axis=1))
        # Failures in a row suggest that the upper end is the answer already.
        trial = float(np.nextafter(high, 0.0))
        if failures < 2 and low < (low + high) / 2 < high:
            trial = (low + high) / 2
        trials += 1
        runner.report(1.0 - 0.9**trials)
    if links is None:
        raise RuntimeError("The goal was not met with all tips above the ground")
    return links


def _least_height(ground: Hulls, ends: np.ndarray) -> tuple[float, int]:
    """The least float at which all these links hold, and the link that needs it."""
    # In a random order, only O(log k) of k links need more than all those before them.
    order = np.random.default_rng(0).permutation(len(ends))
    ample = 2.0 * float(np.ptp(ground.points[:, 1]))
    height, deciding = _raise_until_clear(ground, ends[order], ample)
    return height, int(order[deciding])


@compiled
def _raise_until_clear(ground: Hulls, ends: np.ndarray, ample: float) -> tuple[float, int]:
    height, deciding = 0.0, 0
    for link in range(len(ends)):
        left, right = ends[link, 0], ends[link, 1]
        if _is_clear(ground, left, right, height):
            continue
        low, height, deciding = height, ample, link
        while low < (low + height) / 2 < height:
            if _is_clear(ground, left, right, (low + height) / 2):
                height = (low + height) / 2
            else:
                low = (low + height) / 2
    return height, deciding


@compiled
def _is_clear(ground: Hulls, left: int, right: int, height: float) -> bool:
    eye = ground.points[left, 0], ground.points[left, 1] + height
    target = ground.points[right, 0], ground.points[right, 1] + height
    obstacle = horizon(ground, left + 1, right, eye, np.int64(1), left)
    return turn(eye, point_at(ground.points, obstacle), target) >= 0


def _highest_above(points: np.ndarray, left: int, right: int) -> tuple[int, float]:
    """The point that stands highest above the chord between two others, and by how much."""
    x, z = (points[left + 1 : right + 1] - points[left]).T
    highest = left + 1 + int(np.argmax(z[:-1] - z[-1] * (x[:-1] / x[-1])))
    (x0, z0), (x1, z1), (x2, z2) = (map(Fraction, points[k]) for k in (left, highest, right))
    return highest, float(z1 - z0 - (z2 - z0) * (x1 - x0) / (x2 - x0))
