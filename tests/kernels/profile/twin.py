"""The definition of the visibility index, in rational arithmetic, and awkward profiles for it."""

import math
from fractions import Fraction

import numpy as np


def whole_numbers(values):
    """The floats, times one power of two that makes them all whole."""
    exact = [Fraction(value) for value in values]
    scale = max((value.denominator for value in exact), default=1)
    return [int(value * scale) for value in exact]


def sees(z, x=None, *, observer_height=0.0, target_height=0.0, max_distance=None, **rules):
    """A matrix whose row i marks the vertices that i sees."""
    size = len(z)
    gap = np.isnan(z)
    ground = np.where(gap, 0.0, z)
    x = np.arange(size, dtype=float) if x is None else x
    *x, reach = whole_numbers([*x, max_distance or 0.0])
    heights = whole_numbers([*ground, *(ground + observer_height), *(ground + target_height)])
    ground, eyes, targets = heights[:size], heights[size : 2 * size], heights[2 * size :]
    visible = np.diag(~gap)
    for i in np.flatnonzero(~gap).tolist():
        for others in (range(i + 1, size), range(i - 1, -1, -1)):
            # The steepest slope to the ground so far, as a fraction.
            rise, run = -1, 0
            for j in others:
                distance = abs(x[j] - x[i])
                if (reach and distance > reach) or (gap[j] and rules.get("gaps_block")):
                    break
                if gap[j]:
                    continue
                clearance = (targets[j] - eyes[i]) * run - rise * distance
                visible[i, j] = clearance >= 0 if rules.get("grazing") else clearance > 0
                if (ground[j] - eyes[i]) * run > rise * distance:
                    rise, run = ground[j] - eyes[i], distance
    return visible


def counts(z, x=None, **options):
    """Back, ahead and index."""
    visible = sees(z, x, **options)
    return np.tril(visible, -1).sum(1), np.triu(visible, 1).sum(1), visible.sum(1)


def _walk(random, size):
    return random.integers(-2, 3, size).cumsum().astype(float)


def _bowl(size):
    return (np.arange(size) - size // 2) ** 2.0


def _extremes(random, size):
    return random.choice([-1.7e308, -1e200, -1.0, -5e-324, 0.0, 1e-310, 1e-200, 3.0, 1.7e308], size)


SHAPES = {
    "few levels": lambda random, size: random.integers(0, 3, size).astype(float),
    "walk": _walk,
    "smooth": lambda random, size: _walk(random, size).cumsum(),
    "flat": lambda random, size: np.full(size, 0.1),
    "rounded ramp": lambda random, size: np.linspace(-0.7, 1.3, size),
    "feet": lambda random, size: _walk(random, size) * 0.3048,
    "huge offset": lambda random, size: _walk(random, size) + 2.0**52,
    "one ulp apart": lambda random, size: 1.0 + random.integers(0, 3, size) * 2.0**-52,
    "bowl": lambda random, size: _bowl(size),
    "dome": lambda random, size: -_bowl(size),
    "terraced bowl": lambda random, size: np.repeat(_bowl(size)[::4], 4)[:size],
    "rough bowl": lambda random, size: _bowl(size) + random.integers(0, 4, size),
    "spiked bowl": lambda random, size: _bowl(size) + (random.random(size) < 0.02) * 3.0 * size,
    "valley": lambda random, size: abs(np.arange(size) - random.integers(size)) * 0.1,
    "waves": lambda random, size: np.round(np.sin(np.arange(size) * 9 / size) * size**2),
    "tiny": lambda random, size: _walk(random, size) * 5e-324,
    "extremes": _extremes,
}

SPACINGS = {
    "default": lambda random, size: None,
    "whole": lambda random, size: random.integers(1, 4, size).cumsum().astype(float),
    "tenths": lambda random, size: (np.arange(size) - size // 3) * 0.1,
    "far off": lambda random, size: 2.0**52 + np.arange(size),
    "uneven": lambda random, size: random.uniform(0.01, 1, size).cumsum(),
    "vast": lambda random, size: (np.arange(size) - size / 2) * (1.7e308 / max(size, 2) * 2),
}


def awkward_case(shape, seed, size):
    """A profile's z, x and ground-level options."""
    random = np.random.default_rng(seed)
    z = SHAPES[shape](random, size)
    x = SPACINGS[random.choice(["default", "default", *SPACINGS])](random, size)
    options = {"grazing": random.random() < 0.4, "gaps_block": random.random() < 0.5}
    if random.random() < 0.3:
        z[random.random(size) < random.choice([0.003, 0.05, 0.6])] = math.nan
    if random.random() < 0.4 and size > 2:
        # A distance between two vertices, so that pairs lie on the limit or a rounding off it.
        steps = int(random.integers(1, size // 2 + 1))
        options["max_distance"] = float(steps if x is None else x[steps] - x[0])
    return z, x, options
