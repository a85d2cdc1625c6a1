import math

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY

from visibility_index.kernels.planar import isovists
from visibility_index.kernels.planar.isovist import padded_extent

from .naive import Town
from .scenes import block, grid_points, mixed_scene


def geometry_of(rings):
    return QgsGeometry.fromMultiPolygonXY([[[QgsPointXY(*xy) for xy in ring]] for ring in rings])


def area_of(rings):
    return sum(np.sum(r[:-1, 0] * r[1:, 1] - r[1:, 0] * r[:-1, 1]) for r in rings) / 2


@pytest.mark.parametrize("seed", range(9))
def test_the_area_matches_rational_arithmetic(seed):
    scene, points = mixed_scene(seed), grid_points(seed, 10)
    town = Town(*scene)
    box = padded_extent(np.array(town.corners + points, float))
    for point, rings in zip(points, isovists(points, *scene)):
        assert area_of(rings) == pytest.approx(town.seen_area(point, box), abs=1e-9)


@pytest.mark.parametrize("distance", [2, 3.3, 5])
@pytest.mark.parametrize("seed", range(6))
def test_a_maximum_distance_cuts_the_isovist_to_a_circle(seed, distance):
    scene, points = mixed_scene(seed), grid_points(seed, 12)
    wholes = isovists([*points, (-50, -50), (50, 50)], *scene)
    for point, whole, near in zip(points, wholes, isovists(points, *scene, max_distance=distance)):
        circle = QgsGeometry.fromPointXY(QgsPointXY(*point)).buffer(distance, 90)
        expected = geometry_of(whole).makeValid().intersection(circle).area() if whole else 0
        assert area_of(near) == pytest.approx(expected, rel=2e-4)


def test_in_a_courtyard_the_isovist_is_the_courtyard():
    [[ring]] = isovists([(3, 2.5)], [[*block(0, 0, 6, 6), *block(2, 2, 4, 4)]])
    assert sorted(ring[1:].tolist()) == [[2, 2], [2, 4], [4, 2], [4, 4]]


def test_on_open_ground_it_is_the_circle_or_the_padded_extent():
    assert area_of(isovists([(5, 5)], max_distance=10)[0]) == pytest.approx(100 * math.pi, rel=1e-4)
    [ring] = isovists([(0, 0), (10, 20)])[0]
    assert sorted(ring[1:].tolist()) == [[-1, -2], [-1, 22], [11, -2], [11, 22]]


def test_it_has_no_ring_inside_a_building_and_two_where_buildings_touch():
    inside, between = isovists([(0.5, 0.5), (1, 1)], [block(0, 0, 1, 1), block(1, 1, 2, 2)])
    assert inside == []
    assert [area_of([ring]) for ring in between] == pytest.approx([1.44, 1.44])
    assert geometry_of(between).isGeosValid()
