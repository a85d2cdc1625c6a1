"""The definition of sight in Python's unbounded integers, and awkward profiles to try it on."""

import math

import numpy as np

from visibility_index.kernels.sight import Sight


def as_integers(*arrays):
    """The floats exactly, all multiplied by one power of two."""
    ratios = [[value.as_integer_ratio() for value in array.tolist()] for array in arrays]
    scale = max(bottom for array in ratios for _, bottom in array)
    return [[top * (scale // bottom) for top, bottom in array] for array in ratios]


def exact_counts(z, x, sight, eyes=None):
    """How many vertices each of `eyes` (by default all) sees before it, and after it."""
    ground, eye, target = as_integers(z, z + sight.observer_height, z + sight.target_height)
    along, limit = as_integers(x, np.array([sight.max_distance or 0.0]))
    reach = limit[0] or math.inf

    def count(i, others):
        seen, horizon_rise, horizon_run = 0, -1, 0
        for j in others:
            run = abs(along[j] - along[i])
            if run > reach:
                break
            lead = (target[j] - eye[i]) * horizon_run - horizon_rise * run
            seen += lead > 0 or (lead == 0 and sight.grazing)
            if (ground[j] - eye[i]) * horizon_run > horizon_rise * run:
                horizon_rise, horizon_run = ground[j] - eye[i], run
        return seen

    eyes = range(len(z)) if eyes is None else eyes
    return (
        [count(i, range(i - 1, -1, -1)) for i in eyes],
        [count(i, range(i + 1, len(z))) for i in eyes],
    )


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
