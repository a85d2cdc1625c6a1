"""Checking what callers pass for z and x, and reading it as float64, a piece at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..jit import borrowing
from ..parallel import Runner
from ..sight import Sight
from .pages import aligned

# Values that numpy reads between two looks at the cancel flag.
PIECE = 1 << 18
# Counts are int32, and the kernels' vectors run a little past the last vertex.
MOST_VERTICES = 2**31 - 2**10


def as_array(values: Any, name: str) -> np.ndarray:
    """`values` as an array of real numbers, masked or not, without a copy where possible."""
    try:
        if isinstance(values, (list, tuple)) and values and np.ndim(values[0]) == 1:
            values = np.ma.stack([np.ma.asarray(row) for row in values])
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers, in rows of one length: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers; got the type {array.dtype}")
    mask = np.ma.getmask(values)
    return array if mask is np.ma.nomask else np.ma.MaskedArray(array, mask)


def checked_z(z: Any, dimensions: tuple[int, ...]) -> np.ndarray:
    """`z` as an array with one of the allowed numbers of `dimensions`. It is not converted yet."""
    z = as_array(z, "z")
    if z.ndim not in dimensions:
        rows = ", or a 2-D array with one in each row" if 2 in dimensions else ""
        raise ValueError(f"z must be one profile{rows}; got the shape {z.shape}")
    if z.shape[-1] > MOST_VERTICES:
        raise ValueError(f"A profile can have {MOST_VERTICES:,} vertices; z has {z.shape[-1]:,}")
    return z


def checked_x(x: Any, size: int, runner: Runner) -> np.ndarray:
    """`x` as (size,) float64, finite and strictly increasing; 0, 1, 2, … for None."""
    if x is None:
        return np.arange(size, dtype=np.float64)

    given = as_array(x, "x")
    if given.shape != (size,):
        raise ValueError(f"x must have one value for each of {size} vertices; got {given.shape}")
    x = given if is_ready(given) else np.empty(size)

    def check(start: int) -> None:
        values = as_floats(given[start : start + PIECE + 1])
        if not np.isfinite(values).all():
            at = start + int(np.isfinite(values).argmin())
            raise ValueError(f"x must be finite; x[{at}] is {given[at]}")
        rising = values[1:] > values[:-1]
        if not rising.all():
            at = start + int(rising.argmin())
            raise ValueError(
                f"x must be strictly increasing, as float64; x[{at}] is {given[at]} "
                f"and x[{at + 1}] is {given[at + 1]}"
            )
        if x is not given:
            x[start : start + PIECE] = values[:PIECE]

    runner.map(check, range(0, size, PIECE))
    return x


def is_ready(array: np.ndarray) -> bool:
    """Whether kernels can read the array as it is. Any other kind would be compiled for anew."""
    return type(array) is np.ndarray and array.dtype == np.float64 and array.flags.carray


def as_floats(values: np.ndarray) -> np.ndarray:
    """Float64, with NaN where masked."""
    if type(values) is np.ndarray and values.itemsize <= 8:
        return np.asarray(values, np.float64)
    with np.errstate(over="ignore"):
        return np.where(np.ma.getmask(values), np.nan, np.ma.getdata(values).astype(np.float64))


class Points(NamedTuple):
    """Profiles laid end to end. The arrays may be the caller's own, so do not write to them."""

    x: np.ndarray  # (n,) float64
    z: np.ndarray  # (n,) float64, lowered for curvature, with NaN in the gaps
    has_gaps: bool


def read_points(z: np.ndarray, x: np.ndarray | None, sight: Sight, runner: Runner) -> Points:
    """`z` is (n,) or (rows, n), and not empty. `x` is from `checked_x`, or None for 0, 1, 2, …"""
    length = z.shape[-1]
    copied = sight.earth_radius is not None or not is_ready(z)
    heights = aligned(z.size, np.float64).reshape(z.shape) if copied else z
    along = aligned(length, np.float64) if x is None else x
    ends = (0.0, length - 1.0) if x is None else (x[0], x[-1])

    def read(start: int) -> bool:
        columns = slice(start, start + PIECE)
        if x is None:
            _count_up(along[columns], start)
        values = as_floats(z[..., columns])
        has_gaps = not np.isfinite(values).all()
        if has_gaps and np.isinf(values).any():
            raise ValueError("z must not be infinite; use NaN where there is no ground")
        if sight.raised:
            _require_finite_sums(values, max(sight.observer_height, sight.target_height))
        if copied:
            heights[..., columns] = sight.lowered(values, along[columns], ends)
        return has_gaps

    has_gaps = any(runner.map(read, range(0, length, PIECE)))
    rows = z.size // length
    return Points(along if rows == 1 else np.tile(along, rows), heights.ravel(), has_gaps)


@borrowing
def _count_up(x: np.ndarray, first: int) -> None:
    for k in range(len(x)):
        x[k] = np.int32(first + k)


def _require_finite_sums(values: np.ndarray, height: float) -> None:
    if float(np.fmax.reduce(values, axis=None)) + height == np.inf:
        raise ValueError(f"z plus the height {height} is too large for float64")
