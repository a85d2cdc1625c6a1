import numpy as np
import pytest

from .scenes import along, hills


@pytest.fixture
def degree_dem(make_dem):
    def made(west, width):
        z = hills(3, width)
        return make_dem(z, crs="EPSG:4326", transform=(west, 1, 0, 1.5, 0, -1)), z[1]

    return made


def on_equator(dem, start, end):
    (profile,) = along(dem, [(start, 0), (end, 0)])
    return profile


def test_western_longitudes_are_found_on_a_dem_from_0_to_360(degree_dem):
    dem, z = degree_dem(0, 360)
    assert on_equator(dem, -159.5, -150.5).z.tolist() == z[200:210].tolist()
    assert on_equator(dem, -2.5, 2.5).z.tolist() == [*z[-3:], *z[:3]]


@pytest.mark.parametrize(("west", "width"), [(160, 60), (-200, 60), (0, 360), (-180, 360)])
@pytest.mark.parametrize("end", [-175.5, 184.5])
def test_a_line_across_the_antimeridian_is_sampled_where_it_lies(degree_dem, west, width, end):
    dem, z = degree_dem(west, width)
    expected = z[(np.arange(175, 185) - west) % 360].tolist()
    profile = on_equator(dem, 175.5, end)
    assert profile.z.tolist() == expected
    assert profile.distance[-1] == pytest.approx(9 * 111_319.49)
    assert profile.map_x[[0, -1]] == pytest.approx([175.5, end])
    assert on_equator(dem, end, 175.5).z.tolist() == expected[::-1]


@pytest.mark.parametrize("end", [99.5, 179.5])
def test_a_long_line_on_a_world_dem_stays_as_drawn(degree_dem, notes, end):
    dem, z = degree_dem(-180, 360)
    assert on_equator(dem, -end, end).z.tolist() == z[int(180 - end) : int(181 + end)].tolist()
    assert not any("antimeridian" in note for note in notes)


def test_the_short_way_is_logged(degree_dem, notes):
    assert len(on_equator(degree_dem(120, 130)[0], 130.5, -119.5)) == 111
    assert "across the antimeridian: feature 1" in notes[-1]
