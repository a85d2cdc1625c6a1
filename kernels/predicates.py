"""Exact signs of cross products, for every finite float64.

Three stages, each reached only when the one before cannot decide: plain floats with an error
bound, error-free products where the differences were exact, and integer arithmetic.
"""

from __future__ import annotations

import math

import numpy as np

from .jit import compiled

# Two rounded differences and a rounded product on each side, and one subtraction, err by less
# than 4 * 2^-53 of the summed magnitudes (Shewchuk 1997 proves a little over 3).
RELATIVE_ERROR = 2.0**-51
# Covers what a product loses when it underflows.
ABSOLUTE_ERROR = 2.0**-1000

_SPLITTER = 2.0**27 + 1.0
# Between these, splitting cannot overflow and a product's error cannot underflow.
_SMALLEST, _LARGEST = 2.0**-400, 2.0**400
_LIMB_BITS = 18
_LIMB_MASK = (1 << _LIMB_BITS) - 1


@compiled
def orientation(ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> int:
    """+1 when c is left of a→b (above it, if b is right of a), -1 when right, 0 when on it."""
    return cross_sign(ax, ay, bx, by, ax, ay, cx, cy)


@compiled
def cross_sign(
    ax: float, ay: float, bx: float, by: float, cx: float, cy: float, dx: float, dy: float
) -> int:
    """The sign of (b − a) × (d − c): +1 when c→d turns left from the direction a→b."""
    left = (bx - ax) * (dy - cy)
    right = (by - ay) * (dx - cx)
    bound = RELATIVE_ERROR * (abs(left) + abs(right)) + ABSOLUTE_ERROR
    # After an overflow the bound is infinite or NaN, and both tests fail.
    if left - right > bound:
        return 1
    if right - left > bound:
        return -1
    return _doubtful_sign(ax, ay, bx, by, cx, cy, dx, dy)


@compiled
def _doubtful_sign(
    ax: float, ay: float, bx: float, by: float, cx: float, cy: float, dx: float, dy: float
) -> int:
    """`cross_sign` for ties and near-ties. Neighbouring values mostly subtract exactly."""
    if (bx == ax or dy == cy) and (by == ay or dx == cx):
        return 0
    if _is_plain(bx, ax) and _is_plain(dy, cy) and _is_plain(by, ay) and _is_plain(dx, cx):
        left = (bx - ax) * (dy - cy)
        right = (by - ay) * (dx - cx)
        # Rounding keeps order, so only equal products need their errors.
        if left == right:
            left = product_error(bx - ax, dy - cy)
            right = product_error(by - ay, dx - cx)
        return int(left > right) - int(left < right)
    return integer_sign(
        (bx, -bx, -ax, ax, -by, by, ay, -ay),
        (dy, cy, dy, cy, dx, cx, dx, cx),
    )


@compiled
def _is_plain(a: float, b: float) -> bool:
    """Whether a − b is exact (Knuth's two-sum) and of a size that `product_error` can take."""
    difference = a - b
    b_part = a - difference
    error = (a - (difference + b_part)) + (b_part - b)
    return error == 0.0 and (difference == 0.0 or _SMALLEST < abs(difference) < _LARGEST)


@compiled
def product_error(a: float, b: float) -> float:
    """What rounding took from a * b (Dekker's product)."""
    a_high = _SPLITTER * a - (_SPLITTER * a - a)
    b_high = _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return a_low * b_low - (((a * b - a_high * b_high) - a_low * b_high) - a_high * b_low)


@compiled
def integer_sign(factors: tuple[float, ...], cofactors: tuple[float, ...]) -> int:
    """The sign of the sum of factors[k] * cofactors[k], added up as one long integer."""
    lowest, highest = 4096, -4096
    for k in range(len(factors)):
        exponent = math.frexp(factors[k])[1] + math.frexp(cofactors[k])[1]
        if exponent < lowest:
            lowest = exponent
        if exponent > highest:
            highest = exponent
    limbs = np.empty((highest - lowest) // _LIMB_BITS + 5, np.int64)
    for k in range(len(limbs)):
        limbs[k] = 0

    for k in range(len(factors)):
        a_fraction, a_exponent = math.frexp(factors[k])
        b_fraction, b_exponent = math.frexp(cofactors[k])
        sign = 1 if (a_fraction < 0.0) == (b_fraction < 0.0) else -1
        a, b = int(abs(a_fraction) * 2.0**53), int(abs(b_fraction) * 2.0**53)
        shift = a_exponent + b_exponent - lowest
        # Three limbs a factor: each term is below 2^54, so all 72 fit one int64.
        for i in range(3):
            for j in range(3):
                term = ((a >> i * _LIMB_BITS) & _LIMB_MASK) * ((b >> j * _LIMB_BITS) & _LIMB_MASK)
                limbs[shift // _LIMB_BITS + i + j] += sign * (term << shift % _LIMB_BITS)

    carry, remainder = 0, 0
    for k in range(len(limbs)):
        carry += limbs[k]
        remainder |= carry & _LIMB_MASK
        carry >>= _LIMB_BITS
    if carry < 0:
        return -1
    return 1 if carry > 0 or remainder > 0 else 0
