import numpy as np
import pytest

from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.planar.scene import build_scene

from .scenes import block, scattered_walls

SQUARE = block(0, 0, 4, 4)


def scene_of(polygons=(), lines=(), points=()):
    return build_scene(polygons, lines, points, Runner())


@pytest.mark.parametrize(
    "polygon",
    [
        SQUARE,
        SQUARE[0],
        SQUARE[0][::-1],
        np.array(SQUARE, np.int8),
        [(0, 0), (0, 0), (4, 0), (4, 4), (4, 4), (0, 4), (0, 0)],
    ],
)
def test_a_ring_may_be_bare_closed_clockwise_or_have_repeats(polygon):
    scene = scene_of([polygon], points=[(1, 1), (5, 5)])
    assert (scene.corners, scene.wall_count) == (4, 4)
    assert scene.buried().tolist() == [False] * 4 + [True, False]


def test_shared_walls_and_the_corners_within_them_are_dropped():
    scene = scene_of([block(x, y, x + 1, y + 1) for x in (0, 1) for y in (0, 1)], points=[(1, 1)])
    assert (scene.corners, scene.wall_count) == (8, 8)
    assert scene.buried()[scene.point_vertex].all()


def test_lines_that_run_along_each_other_become_one_chain_of_walls():
    assert scene_of(lines=[[(0, 0), (4, 4)], [(6, 6), (2, 2)], [(0, 0), (4, 4)]]).wall_count == 3


def test_more_points_on_one_wall_than_a_piece_expects_all_cut_it():
    points = np.column_stack([np.arange(1, 6000), np.zeros(5999)])
    scene = scene_of(lines=[[(0, 0), (6000, 0)]], points=points)
    assert (scene.corners, scene.wall_count) == (2, 6000)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 5, 6, 7, 13, 25, 97, 1537])
def test_every_wall_is_in_the_box_of_its_leaf(count):
    lines = scattered_walls(0, count + 1)[:count]
    walls = scene_of(lines=lines).walls
    assert sorted(walls.ends.tolist()) == sorted(lines.reshape(-1, 2).tolist())
    boxes = walls.boxes[len(walls.boxes) // 2 + np.arange(2 * count) // (2 * walls.leaf_size)]
    assert ((boxes[:, :2] <= walls.ends) & (walls.ends <= boxes[:, 2:])).all()


@pytest.mark.parametrize(
    ("polygons", "lines", "message"),
    [
        ([SQUARE, block(2, 2, 6, 6)], [], "crosses another"),
        ([], [[(0, 0), (2, 2)], [(0, 2), (2, 0)]], "crosses another"),
        ([[(0, 0), (2, 2), (2, 0), (0, 2)]], [], "crosses another"),
        ([SQUARE, SQUARE], [], "overlap"),
        ([SQUARE, block(1, 1, 2, 2)], [], "overlap"),
        ([SQUARE, [(0, 0), (2, 1), (1, 2)]], [], "overlap"),
        ([SQUARE], [[(1, 1), (2, 2)]], "overlap"),
        ([SQUARE], [[(0, 0), (4, 4)]], "overlap"),
        ([[*SQUARE, *block(5, 5, 6, 6)]], [], "invalid"),
        ([[(0, 0), (1, 1), (2, 2)]], [], "no area"),
        ([[(0, 0), (1, np.nan), (2, 0)]], [], "finite"),
        ([], [[(0, 0, 0), (1, 1, 1)]], r"\(x, y\)"),
        ([], [(0, 0), (1, 1)], r"\(x, y\)"),
        (None, [], "polygons must be a sequence"),
    ],
)
def test_obstacles_that_would_give_a_wrong_answer_are_refused(polygons, lines, message):
    with pytest.raises(ValueError, match=message):
        scene_of(polygons, lines)
