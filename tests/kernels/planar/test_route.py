import numpy as np
import pytest

from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.planar import shortest_path
from visibility_index.kernels.planar.ground import Ground
from visibility_index.kernels.planar.route import find_route
from visibility_index.kernels.planar.scene import build_scene

from .naive import Town
from .scenes import block, grid_points, mixed_scene

YARD = [*block(0, 0, 6, 6), *block(2, 2, 4, 4)]


def length_of(points):
    return np.hypot(*np.diff(points, axis=0).T).sum()


@pytest.mark.parametrize("seed", range(15))
def test_the_route_is_as_short_as_dijkstra_finds_over_all_pairs(seed):
    scene = mixed_scene(seed)
    town = Town(*scene)
    start, *ends = [point for point in grid_points(seed, 8) if not town.inside(point)]
    for end in ends:
        expected = town.shortest(start, end)
        if expected is None:
            with pytest.raises(ValueError, match="cannot be reached"):
                shortest_path(start, end, *scene)
            continue
        points = shortest_path(start, end, *scene)
        assert length_of(points) == pytest.approx(expected, abs=1e-12)
        assert (tuple(points[0]), tuple(points[-1])) == (start, end)
        assert start == end or all(town.sees(a, b) for a, b in zip(points, points[1:]))


def test_a_route_goes_round_a_fence_and_not_through_its_joint():
    points = shortest_path((-1, 1), (1, 0), lines=[[(0, -5), (0, 0), (1, 4)]])
    assert points.tolist() == [[-1, 1], [1, 4], [1, 0]]


def test_a_route_may_turn_where_two_buildings_touch():
    points = shortest_path((-1, 2), (2, -1), [block(-9, -9, 0, 0), block(0, 0, 9, 9)])
    assert points.tolist() == [[-1, 2], [0, 0], [2, -1]]


def test_a_route_to_the_start_itself_has_no_length():
    assert shortest_path((3, 3), (3, 3), [YARD]).tolist() == [[3, 3], [3, 3]]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ((1, 1), (9, 9), r"start \(1, 1\) is inside a building"),
        ((9, 9), (5, 1), r"end \(5, 1\) is inside a building"),
        ((3, 3), (9, 9), "cannot be reached"),
        ((9, 9), (2, 2), "cannot be reached"),
    ],
)
def test_an_impossible_route_says_why(start, end, message):
    with pytest.raises(ValueError, match=message):
        shortest_path(start, end, [YARD])


def test_a_closed_fence_has_no_gap_at_its_corners():
    with pytest.raises(ValueError, match="cannot be reached"):
        shortest_path((1, 1), (3, 3), lines=[[(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)]])


TOWN = [block(x, y, x + 6, y + 6) for x in range(10, 300, 10) for y in range(0, 300, 10)]


def test_a_short_route_in_a_large_town_sweeps_few_corners():
    route = find_route(
        build_scene(TOWN, (), [(103, 108), (123, 128)], Runner()), Ground(), Runner()
    )
    assert route.length == pytest.approx(length_of(route.points))
    assert route.swept < 40


def test_an_end_in_a_courtyard_is_found_out_without_searching_the_town():
    checks = []
    scene = build_scene([YARD, *TOWN], (), [(158, 158), (3, 3)], Runner())
    with pytest.raises(ValueError, match="cannot be reached"):
        find_route(scene, Ground(), Runner(cancelled=lambda: checks.append(1)))
    assert len(checks) < 40
