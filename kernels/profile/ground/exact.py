"""Exact tests for ground-level sight, at the speed of plain floats where the values allow it.

Kahan's determinant takes back the rounding of one product and does not round the other, so its sign
is exact when the differences that go into it were. `survey` finds out whether they are, for a run
of vertices, and gives the *slack*: how small a cross product may be, as a share of its terms,
before the slow and always exact `cross_sign` must decide. It is 0 for most real terrain.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...jit import borrowing, inlined, inner
from ...lanes import lane_bits, spread
from ...predicates import cross_sign
from ...sight import Sight
from .intrinsics import FUSED, WIDTH, lowest_bit, minus_product, signed, unsigned

# Rounded differences and products move a cross product by less than 7 * 2^-53 of one term.
ROUNDED_SLACK = 2.0**-50
# Where products could overflow or underflow. No comparison with it holds, so none is trusted.
NO_TRUST = math.nan

# Without a fused multiply-add, the products must be exact too.
_DIFFERENCE_BITS = 53 if FUSED else 26
_SAFE_EXPONENT = 450
_FRACTION_BITS, _BIAS = 52, 1023
# Below zero, and above every other cross product of safe values.
_JUST_BELOW_ZERO = -(2.0**-1000)


class Rule(NamedTuple):
    """A vertex is seen when it is within `reach` and its `turn` from the ray is over `floor`."""

    reach: float
    floor: float
    slack: float

    @classmethod
    def of(cls, sight: Sight) -> Rule:
        floor = _JUST_BELOW_ZERO if sight.grazing else 0.0
        return cls(sight.max_distance or math.inf, floor, NO_TRUST)

    def across(self, slacks: list[float]) -> Rule:
        """The rule for tests that span runs with these slacks."""
        return self._replace(slack=NO_TRUST if math.isnan(sum(slacks)) else ROUNDED_SLACK)


@borrowing
def turn(
    ax: float, az: float, bx: float, bz: float,
    cx: float, cz: float, dx: float, dz: float, slack: float,
) -> float:  # fmt: skip
    """A number with the exact sign of (b − a) × (d − c): positive when c→d turns left of a→b."""
    term = (bz - az) * (dx - cx)
    product = minus_product(term, bz - az, dx - cx) - minus_product(term, bx - ax, dz - cz)
    if abs(product) >= slack * abs(term):
        return product
    return float(cross_sign(ax, az, bx, bz, cx, cz, dx, dz))


@inlined
def exact_turns(run: Any, rise: Any, to_x: Any, to_z: Any) -> Any:
    """`turn` from rays to targets, in lanes. Only for a slack of 0."""
    term = rise * to_x
    return minus_product(term, rise, to_x) - minus_product(term, run, to_z)


@inlined
def turns_left(run: Any, rise: Any, to_x: Any, to_z: Any) -> Any:
    """Where `exact_turns` is over 0, with one step less for the next target to wait for."""
    term = rise * to_x
    return minus_product(term, rise, to_x) > minus_product(term, run, to_z)


@inlined
def lane_turns(run: Any, rise: Any, to_x: Any, to_z: Any, rule: Rule) -> tuple[Any, int]:
    """`exact_turns` for any other slack, and a word of the lanes that cannot be trusted."""
    term = rise * to_x
    turns = minus_product(term, run, to_z) * -1.0
    one_way = minus_product(turns, term, spread(rule.slack, WIDTH))
    other_way = minus_product(turns, term, spread(-rule.slack, WIDTH))
    doubts = lane_bits(one_way > rule.floor) ^ lane_bits(other_way > rule.floor)
    return one_way, doubts | ((1 << WIDTH) - 1) * math.isnan(rule.slack)


@borrowing
def within(a: float, b: float, reach: float) -> bool:
    """Whether |a − b| ≤ reach, without rounding."""
    if abs(a) < abs(b):
        a, b = b, a
    difference = a - b
    if abs(difference) != reach or reach == math.inf:
        return abs(difference) <= reach
    lost = (a - difference) - b  # Dekker's two-sum
    return lost <= 0.0 if difference > 0.0 else lost >= 0.0


@borrowing
def range_end(x: np.ndarray, origin: float, start: int, stop: int, reach: float) -> int:
    """The first index from `start` towards `stop` that is out of reach of `origin`, else `stop`.

    The vertices must lead away from the origin, up or down the array.
    """
    step = 1 if stop > start else -1
    if start == stop or within(x[stop - step], origin, reach):
        return stop
    while start != stop:
        middle = start + step * (abs(stop - start) >> 1)
        if within(x[middle], origin, reach):
            start = middle + step
        else:
            stop = middle
    return stop


@borrowing
def survey(x: np.ndarray, z: np.ndarray, start: int, stop: int) -> float:
    """The slack that serves every test among the vertices from `start` to `stop`."""
    x_slack, z_slack = _slack(x, start, stop), _slack(z, start, stop)
    return x_slack if x_slack == z_slack else x_slack + z_slack


@inner
def _slack(values: np.ndarray, start: int, stop: int) -> float:
    """Differences are exact if the values' range, counted in their finest bit, fits a float."""
    # On the floats' bit patterns, because a loop for the least float does not vectorise.
    least, most, finest = 2**63 - 1, 1 - 2**63, 4096
    for k in range(start, stop):
        pattern = signed(np.float64(values[unsigned(k)]).view(np.int64))
        size = pattern & (2**63 - 1)
        ordered = -size if pattern < 0 else size
        least, most = min(least, ordered), max(most, ordered)
        last_bit = (size >> _FRACTION_BITS) + lowest_bit(size | 1 << _FRACTION_BITS)
        finest = min(finest, last_bit if size else 4096)
    finest -= _BIAS + _FRACTION_BITS
    if finest < -_SAFE_EXPONENT or (max(most, -least) >> _FRACTION_BITS) - _BIAS > _SAFE_EXPONENT:
        return NO_TRUST
    extent = _as_float(most) - _as_float(least)
    exponent = (np.float64(extent).view(np.int64) >> _FRACTION_BITS) - _BIAS
    return 0.0 if exponent < finest + _DIFFERENCE_BITS else ROUNDED_SLACK


@inner
def _as_float(ordered: int) -> float:
    size = signed(abs(ordered)).view(np.float64)
    return -size if ordered < 0 else size
