"""Profiles and options that put eyes and targets in ties and near-ties with the ground."""

import numpy as np

from visibility_index.kernels.sight import Sight


def centred(n):
    return np.arange(n, dtype=np.float64) - n // 2


SHAPES = {
    "flat": lambda random, n: np.full(n, 7.0),
    "few levels": lambda random, n: random.integers(0, 4, n),
    "walk": lambda random, n: random.integers(-2, 3, n).cumsum(),
    "hills": lambda random, n: random.normal(0, 0.1, n).cumsum().cumsum(),
    "noise": lambda random, n: random.normal(0, 1, n),
    "lakes": lambda random, n: np.repeat(random.integers(0, 3, n) * 2, n // 5 + 1)[:n],
    "ramp": lambda random, n: centred(n) * 3,
    "rounded ramp": lambda random, n: centred(n) * 0.1 + 100,
    "ramps": lambda random, n: np.repeat(random.integers(-2, 3, n), n // 7 + 1)[:n].cumsum(),
    "bowl": lambda random, n: centred(n) ** 2 / 64,
    "dome": lambda random, n: centred(n) ** 2 / -512,
    "terraced bowl": lambda random, n: np.floor(centred(n) ** 2 / n),
    "spiked bowl": lambda random, n: centred(n) ** 2 / n + (random.random(n) < 0.05) * 4,
    "last bits": lambda random, n: (
        1.6 * random.integers(0, 2, n) + random.integers(0, 3, n) / 2**52
    ),
}


def random_case(shape, random, n):
    """A profile of this shape, with spacing and options drawn to make ties and near-ties."""
    z = SHAPES[shape](random, n).astype(np.float64)
    x = [
        np.arange(n, dtype=np.float64),
        np.arange(n, dtype=np.float64),
        np.arange(n) * 0.1 - 3,
        random.integers(1, 4, n).cumsum().astype(np.float64),
        random.uniform(0.01, 2, n).cumsum() + 5e5,
    ][random.integers(5)]
    heights = [0, 0, 1e-15, 0.5, 1, 1.6, 2, 4, 50]
    distances = [None, None, None, 0.3, 3, (x[n // 3] - x[0]) or 1, (x[-n // 4] - x[0]) or 1]
    sight = Sight(
        *random.permutation([random.choice(heights), random.choice(heights[2:])]),
        max_distance=distances[random.integers(len(distances))],
        grazing=random.integers(2),
    )
    return z, x, sight
