"""Seeded scenes on a grid, where nearly everything is a tie."""

import numpy as np

from .naive import Town, along, crosses


def block(west, south, east, north):
    return [[(west, south), (east, south), (east, north), (west, north)]]


def grid_scene(seed, size=4, filled=0.3, fences=4):
    """Whole and half cells of side 2 that touch and share walls, and fences among them."""
    random = np.random.default_rng(seed)
    polygons = []
    for column in range(size):
        for row in range(size):
            if random.random() < filled:
                [ring] = block(2 * column, 2 * row, 2 * column + 2, 2 * row + 2)
                if random.random() < 0.3:
                    del ring[random.integers(4)]
                polygons.append([ring[:: random.choice([1, -1])]])
    town, lines = Town(polygons), []
    sides = [(ring[k - 1], ring[k]) for [ring] in polygons for k in range(len(ring))]
    for _ in range(fences):
        a = tuple(random.integers(0, 2 * size + 1, 2).tolist())
        for _ in range(random.integers(1, 6)):
            step = random.integers(-1, 2, 2) * random.integers(1, 4)
            b = tuple((a + step).tolist())
            if a == b or any(crosses(a, b, *other) for other in sides + lines):
                continue
            if not any(town.inside(along(a, b, k / 16)) for k in range(17)):
                lines.append((a, b))
                a = b
    return polygons, lines


def grid_points(seed, count, size=4):
    """Many fall on walls, at corners and inside buildings."""
    points = np.random.default_rng([seed, 1]).integers(-1, 2 * size + 2, (count, 2))
    return [tuple(point) for point in points.tolist()]


def mixed_scene(seed):
    """Buildings only, fences only, or both, in turn."""
    return grid_scene(seed, filled=(0.45, 0, 0.3)[seed % 3], fences=(0, 7, 4)[seed % 3])


def scattered_walls(seed, count, spread=1000.0):
    """Short walls at any angle, each in a cell of its own."""
    random = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(count)))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    return (cells[:, None] + random.uniform(0.05, 0.95, (count, 2, 2))) * (spread / side)
