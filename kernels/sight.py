"""The options that say who sees whom along a profile."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sight:
    """Heights are in the unit of z, the distance in that of x, and the radius in x²/z."""

    observer_height: float = 0.0
    target_height: float = 0.0
    max_distance: float | None = None
    grazing: bool = False
    gaps_block: bool = False
    earth_radius: float | None = None
    refraction: float = 0.13

    def __post_init__(self) -> None:
        for name in ("observer_height", "target_height"):
            if not 0.0 <= self._as_float(name) < math.inf:
                raise ValueError(f"{name} must be finite and 0 or more; got {getattr(self, name)}")
        for name in ("max_distance", "earth_radius"):
            if getattr(self, name) is not None and not self._as_float(name) > 0.0:
                raise ValueError(f"{name} must be positive, or None; got {getattr(self, name)}")
        if not math.isfinite(self._as_float("refraction")):
            raise ValueError(f"refraction must be finite; got {self.refraction}")
        for name in ("grazing", "gaps_block"):
            object.__setattr__(self, name, bool(getattr(self, name)))

    def _as_float(self, name: str) -> float:
        """Store the field as a plain float, so that kernels compile for one type only."""
        value = getattr(self, name)
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a number; got {value!r}") from None
        object.__setattr__(self, name, number)
        return number

    @property
    def raised(self) -> bool:
        """Whether the eye or the target is off the ground."""
        return self.observer_height > 0.0 or self.target_height > 0.0

    def lowered(
        self, z: np.ndarray, x: np.ndarray, ends: tuple[float, float] | None = None
    ) -> np.ndarray:
        """`z` with the earth's curvature taken off along its last axis; `z` itself without one.

        Distance is measured from the middle of the profile, so that a reversed profile is
        rounded alike. Any other origin adds a linear term, which changes no visibility.
        For a piece of a profile, `ends` is the first and last x of the whole.
        """
        if self.earth_radius is None or len(x) == 0:
            return z
        first, last = ends or (x[0], x[-1])
        distance = x - (first / 2 + last / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            drop = (1.0 - self.refraction) / (2.0 * self.earth_radius) * distance * distance
            lowered = z - drop
        if not np.isfinite(drop).all() or np.isinf(lowered).any():
            raise ValueError(f"earth_radius {self.earth_radius} is too small for this profile")
        return lowered
