import math
from itertools import combinations

import numpy as np
import pytest

from visibility_index.kernels.parallel import Cancelled, Runner
from visibility_index.kernels.planar import visibility_graph
from visibility_index.kernels.planar.graph import build_graph
from visibility_index.kernels.planar.ground import Ground
from visibility_index.kernels.planar.scene import build_scene

from .naive import Town
from .scenes import block, grid_points, grid_scene, mixed_scene, scattered_walls


def pairs_of(graph):
    points = [tuple(point) for point in graph.vertices.tolist()]
    return {frozenset((points[a], points[b])) for a, b in graph.edges}


def naive_pairs(town, points=()):
    vertices = {*town.corners, *points}
    return {frozenset((a, b)) for a, b in combinations(vertices, 2) if town.sees(a, b)}


ZIGZAG = [(0, 1), (0, 0), (1, 0), (1, -1)]
YARD = [*block(0, 0, 6, 6), *block(2, 2, 4, 4)]
SIGHTS = {
    "along a wall": ([block(0, 0, 1, 1)], [], (-1, 0), (2, 0), True),
    "past a corner": ([block(0, 0, 1, 1)], [], (-1, 1), (1, -1), True),
    "through a diagonal": ([block(0, 0, 1, 1)], [], (-1, -1), (2, 2), False),
    "between opposite corners": ([block(0, 0, 1, 1)], [], (0, 0), (1, 1), False),
    "between opposite walls": ([block(0, 0, 2, 2)], [], (1, 0), (1, 2), False),
    "along a shared wall": ([block(0, 0, 1, 1), block(1, 0, 2, 1)], [], (1, -1), (1, 2), False),
    "along part of one": ([block(0, 0, 1, 3), block(1, 1, 2, 2)], [], (1, -1), (1, 4), False),
    "where two touch": ([block(0, 0, 1, 1), block(1, 1, 2, 2)], [], (0, 2), (2, 0), True),
    "along two that touch": ([block(0, 0, 1, 1), block(1, 1, 2, 2)], [], (-1, 1), (3, 1), True),
    "across a courtyard": ([YARD], [], (2, 2), (4, 4), True),
    "out of a courtyard": ([YARD], [], (3, 3), (6, 6), False),
    "inside one building": ([block(0, 0, 3, 3)], [], (1, 1), (2, 2), False),
    "past the tip of a fence": ([], [[(0, 0), (0, 1)]], (-1, 0), (1, 0), True),
    "through a joint": ([], [[(0, -1), (0, 0), (0, 1)]], (-1, 0), (1, 0), False),
    "past a joint": ([], [[(-1, 1), (0, 0), (1, 1)]], (-1, 0), (1, 0), True),
    "along a zigzag": ([], [ZIGZAG], (-1, 0), (2, 0), False),
    "from within a zigzag": ([], [ZIGZAG], (0, 0), (2, 0), True),
    "along a U": ([], [[(0, 1), (0, 0), (1, 0), (1, 1)]], (-1, 0), (2, 0), True),
    "where a fence meets a wall": (
        [block(0, 0, 2, 2)],
        [[(1, 0), (1, -1)]],
        (-1, 0),
        (3, 0),
        False,
    ),
}


@pytest.mark.parametrize("name", SIGHTS)
def test_each_degenerate_sight_line_is_as_defined(name):
    polygons, lines, a, b, visible = SIGHTS[name]
    assert (frozenset((a, b)) in pairs_of(visibility_graph(polygons, lines, [a, b]))) == visible
    assert Town(polygons, lines).sees(a, b) == visible


@pytest.mark.parametrize("seed", range(18))
def test_scenes_full_of_ties_match_rational_arithmetic(seed):
    scene, points = mixed_scene(seed), grid_points(seed, 6)
    graph, town = visibility_graph(*scene, points), Town(*scene)
    assert sorted(map(tuple, graph.vertices.tolist())) == sorted({*town.corners, *points})
    assert pairs_of(graph) == naive_pairs(town, points)
    assert graph.vertices[graph.point_vertex].tolist() == [list(point) for point in points]
    assert (np.bincount(graph.edges.ravel(), minlength=len(graph.degree)) == graph.degree).all()


@pytest.mark.parametrize("seed", range(3))
def test_ties_that_rounding_breaks_by_one_bit_are_still_exact(seed):
    polygons, _ = grid_scene(seed, size=3, filled=0.5, fences=0)
    polygons = [[np.array(ring) @ [[0.1, 0.3], [-0.3, 0.1]] + 0.7] for [ring] in polygons]
    assert pairs_of(visibility_graph(polygons)) == naive_pairs(Town(polygons))


@pytest.mark.parametrize("distance", [2, 5, math.sqrt(8)])
def test_a_maximum_distance_keeps_exactly_the_edges_that_are_no_longer(distance):
    scene = grid_scene(5, size=14, filled=0.15, fences=10)
    whole, near = visibility_graph(*scene), visibility_graph(*scene, max_distance=distance)
    assert distance in near.lengths
    assert np.array_equal(near.edges, whole.edges[whole.lengths <= distance])


def test_threads_and_skipping_the_edges_change_no_degree():
    lines = scattered_walls(0, 400)
    whole = visibility_graph(lines=lines, threads=1)
    assert np.array_equal(visibility_graph(lines=lines, threads=3).edges, whole.edges)
    bare = visibility_graph(lines=lines, edges=False, threads=3)
    assert len(bare.edges) == 0
    assert np.array_equal(bare.degree, whole.degree)


def test_without_obstacles_all_points_see_each_other():
    assert visibility_graph(points=[(0, 0), (1, 0), (2, 0), (-0.0, 0)]).degree.tolist() == [2, 2, 2]
    assert len(visibility_graph().vertices) == 0


def test_too_many_edges_are_refused_on_an_estimate_before_the_work():
    points = np.random.default_rng(0).random((4000, 2))
    sizes, progress = [], []

    def refuse(count):
        sizes.append(count)
        raise ValueError("too many")

    scene = build_scene((), (), points, Runner())
    with pytest.raises(ValueError, match="too many"):
        build_graph(scene, Ground(), math.inf, refuse, Runner(progress=progress.append))
    assert sizes == [pytest.approx(4000 * 3999 / 2, rel=0.15)]
    assert max(progress) == 0


def test_the_work_can_be_cancelled():
    scene = build_scene((), scattered_walls(0, 100), (), Runner())
    with pytest.raises(Cancelled):
        build_graph(scene, Ground(), math.inf, None, Runner(cancelled=lambda: True))
