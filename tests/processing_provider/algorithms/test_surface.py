import itertools
import math

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterLayer

from visibility_index.kernels.surface import total_viewshed

from ...kernels.surface.twin import hills
from ...support import shared_file, write_dem
from ..surface.running import Feedback, project_layer, run_surface

FOOT = 0.3048
GROUND = np.round(hills(60, 80))


@pytest.fixture
def surface(provider, tmp_path):
    """Runs on an array, stored as `storage` says, or on a path or layer."""
    numbers = itertools.count()

    def run(dem, storage=None, **parameters):
        if isinstance(dem, np.ndarray):
            dem = write_dem(tmp_path / f"dem {next(numbers)}.tif", dem, **storage or {})
        return run_surface(dem, tmp_path / f"out {next(numbers)}.tif", **parameters)

    return run


def test_the_output_is_a_styled_tiled_compressed_geotiff_on_the_dems_grid(surface):
    result = surface(GROUND)
    np.testing.assert_array_equal(result.values, total_viewshed(GROUND, 10, radius=3000))
    raster = gdal.Open(result.path)
    assert raster.GetGeoTransform() == (500_000, 10, 0, 5_000_000, 0, -10)
    assert raster.GetSpatialRef().GetAuthorityCode(None) == "32633"
    assert raster.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    assert raster.GetRasterBand(1).GetBlockSize() == [256, 256]
    assert raster.GetRasterBand(1).GetDescription() == "Share seen"
    layer = QgsRasterLayer(result.path)
    stops = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    assert len(stops) > 6
    assert stops[0].value == pytest.approx(result.values.min())
    assert stops[-1].value == pytest.approx(result.values.max())


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"RADIUS": 0, "DIRECTIONS": 12}, {"radius": None, "directions": 12}),
        ({"TARGET_HEIGHT": 9, "VIEW": 1}, {"target_height": 9, "view": "target"}),
        ({"OBSERVER_HEIGHT": 0, "GRAZING": True}, {"observer_height": 0, "grazing": True}),
        ({"NODATA": 1, "THREADS": 3}, {"gaps_block": True}),
        ({"CURVATURE": True, "REFRACTION": -50}, {"earth_radius": 6371008.7714, "refraction": -50}),
    ],
)
def test_each_option_reaches_the_kernel(surface, parameters, options):
    z = np.round(hills(60, 80, voids=3))
    expected = total_viewshed(z, 10, **{"radius": 3000, **options})
    assert not np.allclose(expected, total_viewshed(z, 10, radius=3000), equal_nan=True)
    np.testing.assert_allclose(surface(z, **parameters).values, expected, rtol=1e-6)


def test_several_tiles_join_without_a_seam_and_an_extent_is_a_cut_of_them(surface):
    z = hills(560, 1060, voids=4)
    z[:512, 512:1024] = np.nan
    whole = surface(z, RADIUS=200, DIRECTIONS=8)
    np.testing.assert_array_equal(whole.values, total_viewshed(z, 10, radius=200, directions=8))
    assert f"{np.isnan(z).sum():,} cells are NoData, and get no value." in whole.log.infos
    part = surface(z, RADIUS=200, DIRECTIONS=8, EXTENT="500070,505900,4994500,4999970")
    np.testing.assert_array_equal(part.values, whole.values[3:550, 7:590])
    assert gdal.Open(part.path).GetGeoTransform() == (500_070, 10, 0, 4_999_970, 0, -10)


@pytest.mark.parametrize(
    ("heights", "storage", "parameters"),
    [
        (GROUND.astype(np.uint8), {}, {}),
        ((GROUND * 4 - 200).astype(np.int16), {"scale": 0.25, "offset": 50}, {}),
        (GROUND * 100, {"unit": "cm"}, {}),
        (-GROUND, {}, {"Z_FACTOR": -1}),
        (GROUND, {"transform": (500_000, 8, 6, 5_000_000, 6, -8)}, {}),
        (GROUND, {"transform": (500_000, 10, 0, 5_000_000, 0, 10)}, {}),
        (GROUND, {"crs": None}, {}),
        (
            GROUND / FOOT,
            {"crs": "EPSG:2222", "transform": (7e5, 10 / FOOT, 0, 1e6, 0, -10 / FOOT)},
            {},
        ),
    ],
    ids=["bytes", "scaled", "centimetres", "depths", "rotated", "south-up", "no CRS", "feet"],
)
def test_the_way_a_dem_is_stored_changes_nothing(surface, heights, storage, parameters):
    options = {"RADIUS": 300, "VALUE": 1, "CURVATURE": True, "REFRACTION": -20}
    clean, stored = surface(GROUND, **options), surface(heights, storage, **options, **parameters)
    # Another unit rounds differently, which may decide a few near-ties.
    assert np.isclose(stored.values, clean.values, rtol=1e-5).mean() > 0.98
    np.testing.assert_allclose(stored.values, clean.values, atol=2e-3)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", (10, 0.1, 0, 75, 0, -0.2)),
        ("EPSG:4326", (200, 0.1, 0, -70, 0, 0.2)),
        ("EPSG:4326", (10, 0.08, 0.06, 60, 0.06, -0.08)),
        ("EPSG:3857", (0, 10_000, 0, 12e6, 0, -20_000)),
        ("EPSG:3413", (-0.5e6, 10_000, 0, 0.5e6, 0, -10_000)),
        ("ESRI:54008", (6e6, 10_000, 0, 6e6, 0, -10_000)),
    ],
    ids=["degrees", "south-up", "rotated degrees", "Mercator", "over the pole", "sinusoidal"],
)
def test_on_a_plain_the_area_is_the_same_circle_all_over_the_earth(surface, crs, transform):
    storage = {"crs": crs, "transform": transform}
    area = surface(np.zeros((380, 100)), storage, RADIUS=80_000, VALUE=1, DIRECTIONS=16).values
    np.testing.assert_allclose(area[35:-35, 35:-35], math.pi * 80**2, rtol=3e-3)


def test_in_degrees_a_round_wall_stands_at_its_distance_on_the_ground(surface):
    latitude, longitude = np.radians(np.ogrid[71:69:201j, -3:3:201j][0]), np.linspace(-3, 3, 201)
    home = math.radians(70)
    cosine = np.sin(latitude) * math.sin(home)
    cosine = cosine + np.cos(latitude) * math.cos(home) * np.cos(np.radians(longitude))
    z = np.where(6395 * np.arccos(np.minimum(cosine, 1)) > 60, 900.0, 0.0)
    storage = {"crs": "EPSG:4326", "transform": (-3.015, 0.03, 0, 71.005, 0, -0.01)}
    share = surface(z, storage, RADIUS=100_000).values
    assert share[100, 100] == pytest.approx(0.61**2, rel=0.02)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [("EPSG:4326", (-182, 4, 0, 92, 0, -4)), ("ESRI:54009", (-18.2e6, 4e5, 0, 9.2e6, 0, -4e5))],
)
def test_a_world_map_works_with_a_warning_about_its_poles(surface, crs, transform):
    result = surface(np.zeros((46, 91)), {"crs": crs, "transform": transform}, RADIUS=3e6)
    assert (result.values == 1).all()
    assert any("curve on the ground" in warning for warning in result.log.warnings)


def test_a_dem_far_larger_than_memory_is_read_only_near_the_extent(surface, tmp_path):
    piece = write_dem(tmp_path / "piece.tif", GROUND, nodata=-1)
    bounds = (-500_000, 4_000_000, 1_500_000, 6_000_000)
    huge = str(tmp_path / "huge.vrt")
    gdal.BuildVRT(huge, [piece], outputBounds=bounds).FlushCache()
    result = surface(huge, EXTENT="500000,500800,4999400,5000000")
    np.testing.assert_array_equal(result.values, surface(piece).values)
    with pytest.raises(QgsProcessingException, match="200,000 × 200,000 cells. Use a smaller"):
        surface(huge, RADIUS=0)


@pytest.mark.parametrize(
    ("heights", "storage", "parameters", "cause"),
    [
        (GROUND, {}, {"RADIUS": 0.03}, "does not reach the next cell.*10 × 10 m"),
        (GROUND, {}, {"EXTENT": "0,10,0,10"}, "holds no cell"),
        (GROUND * np.nan, {}, {}, "only NoData"),
        (GROUND, {"crs": None, "transform": (9, 0.001, 0, 50, 0, -0.001)}, {}, "a radius cannot"),
        (
            GROUND,
            {"crs": None, "transform": (9, 0.001, 0, 50, 0, -0.001)},
            {"RADIUS": 0, "VALUE": 1},
            "an area cannot",
        ),
    ],
)
def test_a_refused_run_says_why_and_leaves_the_old_file(
    provider, tmp_path, heights, storage, parameters, cause
):
    output = tmp_path / "old.tif"
    output.write_text("old")
    with pytest.raises(QgsProcessingException, match=cause):
        run_surface(write_dem(tmp_path / "dem.tif", heights, **storage), output, **parameters)
    assert output.read_text() == "old"


def test_poor_settings_get_a_warning_and_usual_ones_none(surface):
    assert surface(GROUND).log.warnings == []
    assert "rough" in surface(GROUND, RADIUS=30).log.warnings[0]
    assert "both on the ground" in surface(GROUND, OBSERVER_HEIGHT=0).log.warnings[0]


def test_cancelling_leaves_no_raster(surface, tmp_path):
    feedback = Feedback(lambda feedback, percent: feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        surface(np.zeros((600, 600)), RADIUS=200, feedback=feedback)
    assert 0 < feedback.progress() < 50
    assert not list(tmp_path.rglob("*out*"))


def test_from_the_real_sea_the_horizon_is_a_circle_of_4840_metres(surface):
    dem = str(shared_file("n00_e006_3arc_v2.dt1"))
    result = surface(dem, RADIUS=6000, DIRECTIONS=16, CURVATURE=True, VALUE=1)
    assert np.isnan(result.values).sum() == 4072
    horizon = np.sqrt(result.values[100:500, 100:-100] / math.pi)
    np.testing.assert_allclose(horizon, 4.84, atol=0.09)  # A cell
    assert np.ptp(horizon) < 0.002


def test_an_undeclared_fill_in_real_lidar_is_no_ground(surface):
    result = surface(str(shared_file("cole_creek_2016.tif")), RADIUS=30, DIRECTIONS=8)
    assert (~np.isnan(result.values)).sum() == 219_050
    assert "not declared as NoData" in result.log.warnings[0]


def test_a_real_grid_without_a_crs_works_once_one_is_assigned(surface):
    with project_layer(shared_file("HI_topo_02.nc")) as layer:
        with pytest.raises(QgsProcessingException, match="Assign a CRS"):
            surface(layer, RADIUS=100_000)
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        area = surface(layer, RADIUS=100_000, DIRECTIONS=8, OBSERVER_HEIGHT=1e7, VALUE=1).values
    np.testing.assert_allclose(area[20:-20, 20:-20], math.pi * 100**2, rtol=2e-3)
