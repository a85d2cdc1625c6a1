import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from visibility_index.kernels.predicates import cross_sign, orientation


def rational_sign(*coordinates):
    ax, ay, bx, by, cx, cy, dx, dy = map(Fraction, coordinates)
    cross = (bx - ax) * (dy - cy) - (by - ay) * (dx - cx)
    return (cross > 0) - (cross < 0)


@settings(max_examples=500)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=8, max_size=8))
def test_any_finite_floats_give_the_rational_sign(coordinates):
    assert cross_sign(*coordinates) == rational_sign(*coordinates)


@pytest.mark.parametrize("x_scale", [1.0, 0.1, 2.0**-1070, 1e-160, 1e300])
@pytest.mark.parametrize("y_scale", [1.0, 1 / 3, 2.0**-1070, 1e-160, 1e300])
def test_points_on_or_an_ulp_off_a_line_give_the_rational_sign(x_scale, y_scale):
    generator = np.random.default_rng(0)
    signs = set()
    for _ in range(400):
        x = generator.integers(-50, 50, 3) + generator.choice([0, 10**6])
        y = (x * generator.integers(-3, 4) + generator.integers(-9, 9)) * y_scale
        (ax, bx, cx), (ay, by, cy) = (x * x_scale).tolist(), y.tolist()
        cy = math.nextafter(cy, generator.choice([-math.inf, cy, math.inf]))
        expected = rational_sign(ax, ay, bx, by, ax, ay, cx, cy)
        assert orientation(ax, ay, bx, by, cx, cy) == expected
        signs.add(expected)
    assert signs == {-1, 0, 1}


def test_products_that_round_to_one_float_are_told_apart():
    big = 2.0**40
    assert orientation(0.0, 0.0, big, big + 1, big - 1, big) == 1
    assert orientation(0.0, 0.0, big - 1, big, big, big + 1) == -1
