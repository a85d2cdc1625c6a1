"""Which of two lines is the higher at a given x, exactly.

This is the one test of the package that is not an orientation of three points.
"""

from __future__ import annotations

import numpy as np

from ..jit import compiled
from ..predicates import ABSOLUTE_ERROR, integer_sign, product_error

Point = tuple[float, float]

# While each x is 0 or of a size between these, no product of two of them loses its error term.
SMALLEST_X, LARGEST_X = 1e-100, 1e100
# Five roundings in a term and two additions, each of at most 2^-53.
_RELATIVE_ERROR = 2.0**-50


@compiled
def compare_lines(a: Point, b: Point, c: Point, d: Point, x: float) -> int:
    """+1 when line ab is above line cd at `x`, -1 when below, 0 when they meet there.

    Also 0 when either line is vertical.
    """
    run_ab, run_cd = b[0] - a[0], d[0] - c[0]
    if run_ab == 0.0 or run_cd == 0.0:
        return 0
    sign = 1 if (run_ab > 0.0) == (run_cd > 0.0) else -1
    offset = (a[1] - c[1]) * (run_ab * run_cd)
    rise_ab = (b[1] - a[1]) * ((x - a[0]) * run_cd)
    rise_cd = (d[1] - c[1]) * ((x - c[0]) * run_ab)
    difference = offset + rise_ab - rise_cd
    bound = _RELATIVE_ERROR * (abs(offset) + abs(rise_ab) + abs(rise_cd)) + ABSOLUTE_ERROR
    # After an overflow the bound is infinite or NaN, and this test fails.
    if abs(difference) > bound:
        return sign if difference > 0.0 else -sign
    if a[1] == b[1] == c[1] == d[1]:
        return 0
    return sign * _exact_sign(a, b, c, d, x)


@compiled
def _exact_sign(a: Point, b: Point, c: Point, d: Point, x: float) -> int:
    """The sign of the same difference, multiplied out so that nothing is rounded."""
    # Each row stands for height * (p - q) * (r - s).
    rows = (
        (a[1], b[0], x, d[0], c[0]),
        (b[1], x, a[0], d[0], c[0]),
        (c[1], x, d[0], b[0], a[0]),
        (d[1], c[0], x, b[0], a[0]),
    )
    heights, weights = np.empty(32), np.empty(32)
    terms = 0
    for height, p, q, r, s in rows:
        for u, v in ((p, r), (-p, s), (-q, r), (q, s)):
            for weight in (u * v, product_error(u, v)):
                if weight != 0.0:
                    heights[terms], weights[terms] = height, weight
                    terms += 1
    return integer_sign(heights[:terms], weights[:terms]) if terms else 0  # type: ignore
