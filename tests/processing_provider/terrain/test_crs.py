import numpy as np
import pytest
from qgis.core import QgsDistanceArea, QgsPointXY

from visibility_index.kernels.sight import Sight
from visibility_index.processing_provider.terrain import Crs, Rows, TerrainError

from ...support import shared_file
from .scenes import DEGREES, hills, indices, through


def geodesic(start, end):
    measure = QgsDistanceArea()
    measure.setEllipsoid("EPSG:7030")
    return measure.measureLine(QgsPointXY(*start), QgsPointXY(*end))


@pytest.mark.parametrize("end", [(10.001, 60), (10, 60.001), (11, 61), (8, 59.5)])
def test_degrees_are_measured_on_the_ellipsoid(end):
    ruler = Crs("EPSG:4326").ruler(10, 60)
    assert ruler.lengths(10, 60, *end) == pytest.approx(geodesic((10, 60), end), rel=1e-6)


@pytest.mark.parametrize(
    ("crs", "x", "y", "on_ellipsoid"),
    [
        ("EPSG:32633", 500_000, 5_000_000, False),
        ("EPSG:32633", 1_300_000, 5_000_000, True),
        ("EPSG:2263", 1_000_000, 200_000, False),
        ("EPSG:3857", 0, 0, True),
        ("EPSG:3857", 0, 8_400_000, True),
        ("EPSG:3031", 0, 0, True),
        ("EPSG:3031", 0, 2_080_000, False),
        ('LOCAL_CS["site",UNIT["metre",1]]', 0, 0, False),
        ("", 0, 0, False),
    ],
)
def test_a_map_is_measured_as_it_is_only_where_its_scale_is_true(crs, x, y, on_ellipsoid):
    assert Crs(crs).ruler(x, y).on_ellipsoid == on_ellipsoid


def test_points_off_the_map_do_not_spoil_the_others(either_gdal_mode):
    ruler = Crs("+proj=ortho +lat_0=0 +lon_0=0 +R=6371000").ruler([0, 9e6], [0, 0])
    lengths = ruler.lengths(np.array([0, 9e6]), 0, np.array([100, 9.1e6]), 0)
    assert lengths[0] == pytest.approx(100) and np.isnan(lengths[1])


def test_the_local_matrix_measures_any_direction_of_a_sheared_map():
    ruler = Crs("ESRI:54008").ruler(6e6, 6e6)
    matrix = ruler.metres_per_unit(6e6, 6e6)
    for dx, dy in [(3, 0), (0, 3), (2, 2), (2, -2)]:
        expected = ruler.lengths(6e6, 6e6, 6e6 + dx, 6e6 + dy)
        assert np.hypot(*(matrix @ (dx, dy))) == pytest.approx(expected, rel=1e-5)
    assert np.linalg.det(matrix) == pytest.approx(1)  # The sinusoidal map keeps areas.


def test_the_radius_is_the_mean_one_of_the_ellipsoid():
    assert Crs("EPSG:32633").earth_radius == pytest.approx(6_371_008.77, abs=0.01)
    assert Crs("+proj=longlat +R=1737400").earth_radius == 1_737_400
    assert Crs("").earth_radius == 6_371_000


def test_a_dem_in_degrees_has_distances_and_range_in_metres(make_dem):
    dem = make_dem(np.tile(np.arange(40) ** 2, (24, 1)), **DEGREES)
    (row,) = Rows(dem, "0")
    east, south = geodesic((10, 59.9995), (10.001, 59.9995)), geodesic((10, 60), (10, 59.999))
    assert row.distance[-1] == pytest.approx(39 * east, rel=1e-6)
    assert dem.cell_metres(0.5, 0.5) == pytest.approx(np.diag([east, -south]), abs=1e-4)
    assert indices(row, Sight(max_distance=10.5 * east))[0] == 11


def test_web_mercator_has_ground_metres_and_utm_has_map_metres(make_dem):
    sixty_north = 8_399_737.89
    mercator = make_dem(hills(), crs="EPSG:3857", transform=(0, 10, 0, sixty_north + 5, 0, -10))
    expected = geodesic((0, 60), (390 / 111_319.49, 60))
    assert through(mercator, (0, 0), (39, 0)).distance[-1] == pytest.approx(expected, rel=1e-6)
    assert through(make_dem(hills()), (0, 0), (39, 0)).distance.tolist() == [*range(0, 400, 10)]


def test_without_a_crs_the_own_units_serve(make_dem, warned):
    dem = make_dem(hills(), crs=None, transform=(0, 1, 0, 24, 0, -1))
    assert through(dem, (0, 0), (6, 0), spacing=2).distance.tolist() == [0, 2, 4, 6]
    assert dem.sight(Sight(max_distance=5)).max_distance == 5
    assert "has no CRS" in warned[0]


def test_degrees_without_a_crs_refuse_only_what_needs_metres(make_dem):
    dem = make_dem(hills(), crs=None, transform=DEGREES["transform"])
    assert len(through(dem, (0, 0), (39, 0))) == 40
    assert dem.sight(Sight(observer_height=2)).observer_height == 2
    for needs_metres in (
        lambda: through(dem, (0, 0), (39, 0), spacing=30),
        lambda: dem.sight(Sight(max_distance=100)),
        lambda: dem.sight(Sight(earth_radius=dem.earth_radius)),
    ):
        with pytest.raises(TerrainError, match="look like degrees.*Assign a CRS"):
            needs_metres()


def test_metres_labelled_as_degrees_are_refused(make_dem):
    with pytest.raises(TerrainError, match="beyond the poles.*Assign the right one"):
        make_dem(hills(), crs="EPSG:4326")


def test_a_row_along_the_pole_is_still_a_profile(make_dem):
    dem = make_dem(hills(), crs="EPSG:4326", transform=(0, 1, 0, 90.5, 0, -1))
    (row,) = Rows(dem, "0")
    assert row.x.tolist() == [*range(40)] and row.distance[-1] < 1e-6


@pytest.mark.parametrize("name", ["srtmgl3_colorado.asc", "HI_topo_02.nc"])
def test_real_files_without_a_crs_look_like_degrees(open_dem, name):
    assert open_dem(shared_file(name)).looks_like_degrees


def test_a_real_srtm_row_has_its_length_on_the_ground(open_dem):
    (row,) = Rows(open_dem(shared_file("N44W072.hgt")), "600")
    assert row.distance[-1] == pytest.approx(100 * geodesic((0, 44.5), (0.01, 44.5)), rel=1e-6)
    assert row.axes.even
