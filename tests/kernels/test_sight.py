import math

import numpy as np
import pytest

from visibility_index.kernels.sight import Sight


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("observer_height", -1),
        ("observer_height", math.nan),
        ("target_height", math.inf),
        ("target_height", "tall"),
        ("max_distance", 0),
        ("max_distance", math.nan),
        ("earth_radius", -5),
        ("refraction", math.inf),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Sight(**{name: value})


def test_curvature_lowers_the_ground_by_the_square_of_the_distance():
    x = np.array([0.0, 10_000.0, 20_000.0])
    lowered = Sight(earth_radius=6_371_000).lowered(np.zeros(3), x)
    assert lowered == pytest.approx([-6.8278, 0, -6.8278], abs=1e-4)


def test_a_reversed_profile_is_lowered_alike():
    z, x = np.random.default_rng(0).random(101), np.arange(101.0)
    sight = Sight(earth_radius=777.0)
    assert np.array_equal(sight.lowered(z, x), sight.lowered(z[::-1], x)[::-1])


def test_a_radius_that_overflows_the_heights_is_refused():
    with pytest.raises(ValueError, match="earth_radius"):
        Sight(earth_radius=1e-300).lowered(np.zeros(2), np.array([0.0, 1e200]))
