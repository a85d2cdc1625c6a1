"""Lines are judged and sampled many at a time. Each must get what plain code gives it alone."""

import numpy as np
import pytest

from visibility_index.kernels.parallel import Cancelled, Runner
from visibility_index.processing_provider.terrain import (
    Crs,
    Line,
    Sampling,
    Transects,
    planner,
    transects,
)
from visibility_index.processing_provider.terrain.geodesics import geodesic, geodesics
from visibility_index.processing_provider.terrain.overlay import Overlay
from visibility_index.processing_provider.terrain.planner import SightMode
from visibility_index.processing_provider.terrain.shapes import Shape, piece_count, shapes_of

from .scenes import centres, hills

WIDE = {"crs": "EPSG:4326", "transform": (10, 0.05, 0, 65, 0, -0.025)}


def random_corners(dem, seed, count=150):
    """Lines of all lengths: straight, bent by about half a cell, and far more. Some leave it."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        start, end = random.uniform(-10, 210, (2, 2))
        end = start + (end - start) * random.choice([0.01, 0.2, 1])
        cells = np.linspace(start, end, random.choice([2, 2, 3, 9]))
        yield centres(dem, *cells + random.normal(0, random.choice([0, 0.25, 5]), cells.shape))


def plain_is_bent(line, direct):
    length, shortest = (np.hypot(*np.diff(path, axis=0).T).sum() for path in (line, direct))
    offset, step = line[:, None] - direct[:-1], np.diff(direct, axis=0)
    share = np.clip((offset * step).sum(axis=2) / (step * step).sum(axis=1), 0, 1)
    stray = np.linalg.norm(offset - share[..., None] * step, axis=2).min(axis=1).max()
    return stray > 0.5 or length - shortest > max(0.02 * shortest, 2)


def plain_shape(dem, line, cells):
    def in_cells(x, y):
        return np.column_stack(dem.grid.to_pixel(x, y))

    pieces, corners = piece_count(cells), in_cells(*line.corners.T)
    along = np.union1d(line.corners_along, np.linspace(0, line.corners_along[-1], pieces + 1))
    direct = in_cells(*geodesic(dem.crs, line.corners[[0, -1]], pieces).T)
    if not plain_is_bent(in_cells(*line.position(along)), direct):
        return Shape.STRAIGHT
    return Shape.BENT if plain_is_bent(corners, corners[[0, -1]]) else Shape.OFF_GEODESIC


@pytest.mark.parametrize(("options", "kinds"), [(WIDE, 3), ({}, 2)], ids=["degrees", "metres"])
def test_shapes_are_those_of_brute_force(make_dem, options, kinds):
    dem = make_dem(hills(200, 200), **options)
    overlay = Overlay(dem, dem.grid, dem.crs, None)
    lines = [overlay.polyline(corners) for corners in random_corners(dem, 1)]
    cells = [overlay.trace(line)[0][-1] for line in lines]
    expected = [plain_shape(dem, *each) for each in zip(lines, cells)]
    assert [shape for shape, _ in shapes_of(overlay, lines, cells)] == expected
    assert len(set(expected)) == kinds


@pytest.mark.parametrize(
    ("crs", "reach"),
    [("EPSG:4326", (250, 89)), ("EPSG:3857", (2e7, 1e7)), ("ESRI:54009", (2e7, 9e6)), ("", (9, 9))],
)
def test_a_geodesic_that_leaves_the_map_spoils_no_other(crs, reach, either_gdal_mode):
    random, crs = np.random.default_rng(2), Crs(crs)
    ends, pieces = random.uniform(-1, 1, (40, 2, 2)) * reach, random.integers(1, 60, 40)
    alone = [geodesic(crs, *each) for each in zip(ends, pieces)]
    assert {path is None for path in alone} == {False, bool(crs.wkt)}
    for path, expected in zip(geodesics(crs, ends, pieces), alone):
        assert np.array_equal(path, expected)


def on_a_map_that_ends(x, y):
    return np.where(x > 19.9, np.nan, x), y


@pytest.mark.parametrize("to_dem", [None, on_a_map_that_ends])
@pytest.mark.parametrize("sight", [SightMode.ALONG_PROFILE, SightMode.AUTOMATIC])
def test_profiles_and_log_do_not_depend_on_the_batches(
    make_dem, notes, warned, monkeypatch, sight, to_dem
):
    heights = hills(200, 200).astype(np.float32)
    heights[50:120, 50:120] = np.nan
    dem = make_dem(heights, **WIDE)
    parts = list(random_corners(dem, 3, 90))
    lines = [Line(parts[k : k + k % 3], k, k) for k in range(len(parts))]

    def outcome(batch_size):
        monkeypatch.setattr(planner, "_POINTS_PER_BATCH", batch_size)
        monkeypatch.setattr(transects, "_SAMPLES_PER_BATCH", batch_size)
        notes.clear()
        warned.clear()
        profiles = [
            (each.profile_id, each.source_id, each.axes, each.z.tobytes(), each.outline.tolist())
            for each in Transects(dem, lines, Sampling(sight=sight), to_dem=to_dem)
        ]
        return profiles, notes + warned

    assert outcome(1) == outcome(200) == outcome(10**6)
    assert "wholly on NoData" in " ".join(warned)


def test_planning_can_be_cancelled_within_a_batch(make_dem):
    dem, read = make_dem(hills()), []

    def lines():
        for number in range(100):
            read.append(number)
            yield Line([centres(dem, (0, 0), (39, 0))])

    with pytest.raises(Cancelled):
        Transects(dem, lines(), Sampling(), check=Runner(1, None, lambda: len(read) > 2).check)
    assert len(read) == 3
