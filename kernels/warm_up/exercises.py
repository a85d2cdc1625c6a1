"""A small run of each job, with the very types that the panel and the toolbox pass.

numba compiles a kernel when it is first called, and some are called only for certain ground or
options. So each exercise also holds the smallest case that leads to those. It imports its own
kernels, which keeps the first from waiting for the last.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..parallel import Runner
from ..sight import Sight

# In a bowl each vertex sees all others, so the shortcuts give way to the methods for wide views.
_BOWL = np.linspace(-100.0, 100.0, 20_000) ** 2
# Its steps give the merges many different rays, and so the methods' trees many levels. It is
# longer than one thread's chunk.
_TERRACES = np.repeat(_BOWL[::8], 16)
_HILLS = 10 * np.random.default_rng(0).random((40, 40))
_ROW = _HILLS[0]
_CELLS = np.array([[2, 3], [20, 30], [35, 8], [30, 36]])
_HOUSES = [[[(x, 0), (x + 4, 0), (x + 4, 4), (x, 4)]] for x in (0, 10)]
_BENCHES = [(-3.0, 2.0), (18.0, 1.0)]


def profiles() -> None:
    from ..profile import view_from, visibility_index

    with_gap = np.append(_HILLS, [np.nan, 1.0])
    visibility_index(with_gap)
    view_from(with_gap, None, Sight(), 0)
    # The method for a large merge depends on the ground. Some steps take over two threads.
    for method in ("sweep", "linpar"):
        visibility_index(_TERRACES, method=method, threads=3)


def eye_heights() -> None:
    from ..profile import visibility_index

    for z in (_ROW, _BOWL):
        visibility_index(z, observer_height=1.6)


def masts() -> None:
    from ..towers import relays, tower_height
    from ..towers.goals import GOALS

    # The first mast sees many, and a few more lie behind those.
    relays(np.append(_BOWL[::400], [0.0, 0.0]), height=1.0)
    for goal in GOALS:
        tower_height(_ROW, sites=[0, 13, 26, 39], goal=goal, max_hops=2)


def viewsheds() -> None:
    from ..sightlines.arguments import checked_metric, checked_optics, float_heights
    from ..sightlines.viewsheds import Plan, Source, Wanted, new_observers, viewshed

    viewshed(_HILLS, _CELLS)
    metric = checked_metric(1.0, _HILLS.shape)
    observers = new_observers(metric, _CELLS, eye_height=1.6, radius=15.0)
    plan = Plan(metric, checked_optics(Sight(), metric), observers, Wanted(needed=True, areas=True))
    with plan.run(Source(partial(float_heights, _HILLS)), Runner(1)):
        pass


def links() -> None:
    from ..sightlines.arguments import checked_metric, float_heights
    from ..sightlines.links import Network, TiledGround, intervisibility, link_profile
    from ..sightlines.links.masts import find_height, find_relays

    intervisibility(_HILLS, _CELLS, max_distance=30.0)
    runner = Runner(1)
    ground = TiledGround(checked_metric(1.0, _HILLS.shape), partial(float_heights, _HILLS))
    network = Network(ground, _CELLS, 10.0, Sight(grazing=True), runner)
    find_relays(network, None, runner)
    find_height(network, "link", 1, runner)
    link_profile(network, 0, 1, runner)


def total_viewsheds() -> None:
    from ..surface import total_viewshed

    for directions in (64, 0):
        total_viewshed(_HILLS, radius=10.0, directions=directions)


def buildings() -> None:
    from ..planar import isovists, shortest_path, visibility_graph, visible_walls

    visibility_graph(_HOUSES, points=_BENCHES)
    shortest_path(_BENCHES[0], _BENCHES[1], _HOUSES)
    visible_walls(_BENCHES, _HOUSES, target=_HOUSES[:1])
    # Only a point that sees hundreds of walls has its count estimated.
    turn = np.linspace(0.0, 6.0, 900)
    visible_walls([(0, 0)], lines=[np.column_stack([np.cos(turn), np.sin(turn)])], tolerance=1.0)
    isovists(_BENCHES, _HOUSES, max_distance=10.0)


def other_methods() -> None:
    from ..profile import visibility_index

    for method in ("paraot", "redblue"):
        visibility_index(_TERRACES, method=method)
    visibility_index(_ROW, method="naive")


#: In the order in which a new user is likely to need them.
EXERCISES = (
    profiles,
    eye_heights,
    masts,
    viewsheds,
    links,
    total_viewsheds,
    buildings,
    other_methods,
)
