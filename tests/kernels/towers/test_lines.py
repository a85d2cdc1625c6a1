from fractions import Fraction

import numpy as np
import pytest

from visibility_index.kernels.towers.lines import compare_lines


def height_at(a, b, x):
    (x0, z0), (x1, z1) = map(Fraction, a), map(Fraction, b)
    return z0 + (z1 - z0) * (Fraction(x) - x0) / (x1 - x0)


@pytest.mark.parametrize(
    ("x_unit", "z_unit"), [(1, 1), (0.1, 0.3), (1e-99, 5e-324), (1e98, 1e298), (1e-90, 1e-200)]
)
def test_lines_are_compared_exactly_at_ties_and_near_ties(x_unit, z_unit):
    generator, seen = np.random.default_rng(0), set()
    for _ in range(1500):
        *xs, x = (generator.permutation(7)[:5] * float(x_unit)).tolist()
        a, b, c, d = zip(xs, (generator.integers(-2, 3, 4) * float(z_unit)).tolist())
        difference = height_at(a, b, x) - height_at(c, d, x)
        sign = (difference > 0) - (difference < 0)
        assert compare_lines(a, b, c, d, x) == sign
        seen.add(sign)
    assert seen == {-1, 0, 1}
