import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsWkbTypes

from ...support import shared_file, write_dem
from ..toolbox import CELL, LEFT, TOP, Log, brute_force, column, hills, run

pytestmark = pytest.mark.usefixtures("provider")


def raster(path):
    dataset = gdal.Open(str(path))
    return dataset.ReadAsArray(), dataset.GetGeoTransform()


def test_each_cell_becomes_a_point_with_the_documented_fields(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", [[9, 9, 9, 9], [5, 1, 2, 0]])
    points = run("demrows", DEM=dem, ROWS="1")["OUTPUT"]

    assert points.wkbType() == QgsWkbTypes.Type.PointZ
    assert points.crs().authid() == "EPSG:32633"
    assert {name: column(points, name) for name in points.fields().names()} == {
        "profile_id": [1, 1, 1, 1],
        "source_id": [1, 1, 1, 1],
        "vertex": [0, 1, 2, 3],
        "distance": [0, 10, 20, 30],
        "elevation": [5, 1, 2, 0],
        "vis_index": [3, 3, 4, 2],
        "vis_back": [0, 1, 2, 1],
        "vis_ahead": [2, 1, 1, 0],
        "vis_share": [0.75, 0.75, 1, 0.5],
    }
    first = next(points.getFeatures()).geometry().vertexAt(0)
    assert (first.x(), first.y(), first.z()) == (LEFT + 5, TOP - 15, 5)


@pytest.mark.parametrize("axis", [0, 1])
def test_points_and_raster_agree_with_brute_force(tmp_path, axis):
    heights = hills(260, 9)  # More rows than one tile has.
    result = run(
        "demrows",
        DEM=write_dem(tmp_path / "dem.tif", heights.T if axis else heights),
        AXIS=axis,
        OUTPUT_RASTER=str(tmp_path / "index.tif"),
    )
    expected = np.array([brute_force(row) for row in heights])
    values, transform = raster(result["OUTPUT_RASTER"])
    assert column(result["OUTPUT"], "vis_index") == expected.ravel().tolist()
    assert np.array_equal(values, expected.T if axis else expected)
    assert transform == (LEFT, CELL, 0, TOP, 0, -CELL)


def test_a_row_wider_than_one_write_reaches_the_raster_whole(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", np.zeros((1, 4200), np.int16))
    result = run("demrows", DEM=dem, OUTPUT=None, OUTPUT_RASTER=str(tmp_path / "index.tif"))
    assert raster(result["OUTPUT_RASTER"])[0].tolist() == [[2] + [3] * 4198 + [2]]


def test_voids_and_rows_left_out_are_nodata_in_the_raster(tmp_path):
    heights = np.array([[1, -1, 3], [1, 2, 3], [-1, -1, -1]], np.int16)
    dem = write_dem(tmp_path / "dem.tif", heights, nodata=-1)
    result = run("demrows", DEM=dem, ROWS="0, 2", OUTPUT_RASTER=str(tmp_path / "index.tif"))

    dataset = gdal.Open(result["OUTPUT_RASTER"])
    assert dataset.GetRasterBand(1).GetNoDataValue() == 0
    assert dataset.ReadAsArray().tolist() == [[2, 0, 2], [0, 0, 0], [0, 0, 0]]
    assert column(result["OUTPUT"], "vertex") == [0, 2]
    assert column(result["OUTPUT"], "vis_share") == [1, 1]


def test_an_extent_cuts_the_profiles_and_the_raster(tmp_path):
    heights = hills()
    result = run(
        "demrows",
        DEM=write_dem(tmp_path / "dem.tif", heights),
        EXTENT=f"{LEFT + 50},{LEFT + 250},{TOP - 40},{TOP - 20} [EPSG:32633]",
        OUTPUT_RASTER=str(tmp_path / "index.tif"),
    )
    values, transform = raster(result["OUTPUT_RASTER"])
    assert values.tolist() == [brute_force(row) for row in heights[2:4, 5:25]]
    assert transform == (LEFT + 50, CELL, 0, TOP - 20, 0, -CELL)
    assert set(column(result["OUTPUT"], "source_id")) == {2, 3}


def test_either_output_may_be_skipped_but_not_both(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", hills())
    assert list(run("demrows", DEM=dem)) == ["OUTPUT"]
    only_raster = run("demrows", DEM=dem, OUTPUT=None, OUTPUT_RASTER="TEMPORARY_OUTPUT")
    assert list(only_raster) == ["OUTPUT_RASTER"]
    with pytest.raises(QgsProcessingException, match="Both outputs are skipped"):
        run("demrows", DEM=dem, OUTPUT=None)


def test_progress_rises_steadily_to_the_end(tmp_path):
    log = Log()
    dem = write_dem(tmp_path / "dem.tif", hills(1500, 100))
    run("demrows", log, DEM=dem, OUTPUT=str(tmp_path / "points.gpkg"))
    steps = np.diff([0, *log.progress_made])
    assert steps.min() >= 0 and steps.max() < 15
    assert log.progress_made[-1] == pytest.approx(100, abs=0.2)


def test_real_rows_in_degrees_agree_with_brute_force(tmp_path):
    dem = shutil.copy(shared_file("N44W072.hgt"), tmp_path)
    points = run("demrows", DEM=dem, ROWS="876")["OUTPUT"]
    assert column(points, "vis_index") == brute_force(gdal.Open(dem).ReadAsArray()[876])
    assert column(points, "distance")[-1] == pytest.approx(79_840, rel=1e-3)
