"""On a real disk with less and less room, so that each write in turn is the one to fail."""

import gc
import shutil

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsRasterLayer

from ...support import write_dem
from ..toolbox import assert_styled, hills, run
from .targets import rows_of, sql

BLOCK = 4096


@pytest.fixture
def dem(provider, tmp_path):
    return write_dem(tmp_path / "dem.tif", hills(12, 100))


@pytest.fixture(autouse=True)
def nothing_of_gdals_is_left_to_the_garbage_collector():
    """It would come to it after QGIS has closed, and crash."""
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    yield
    gc.collect()
    gc.set_debug(0)
    left = [type(each) for each in gc.garbage if type(each) in (gdal.Dataset, ogr.Feature)]
    gc.garbage.clear()
    assert left == []


def squeeze(disk, output, write, check):
    """Find by halving the least room in which `write` succeeds, and try less than that too."""
    write("0")
    kept = disk.folder.with_name("kept")
    shutil.copytree(disk.folder, kept)
    before = output.stored()

    def fits(blocks):
        with disk.with_room(blocks * BLOCK):
            try:
                write("1-11")
            except QgsProcessingException as error:
                assert "Could not write" in str(error) and "Traceback" not in str(error)
                assert output.stored() == before
                return False
        check()
        assert output.stored().keys() == before.keys()
        shutil.copytree(kept, disk.folder, dirs_exist_ok=True)
        return True

    too_few, enough = 0, 1024
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if fits(middle) else (middle, enough)
    assert 1 < enough < 1024
    for blocks in {0, 1, enough // 16, enough // 8, enough // 4, max(enough - 3, 0)}:
        assert not fits(blocks)


@pytest.mark.parametrize(
    "kind",
    ["gpkg", "shp", "fgb", "geojson", "gml", "kml", "tab", "csv", "xlsx", "ods"]
    + ["sqlite", "GeoPackage table", "SpatiaLite table"],
)
def test_points_are_whole_or_the_old_ones_stay(dem, disk, target, kind):
    def write(rows, output=None):
        run("demrows", DEM=dem, ROWS=rows, OUTPUT=(output or small).address)

    def check():
        layer = small.layer()
        assert rows_of(layer) == expected
        assert layer.renderer() is None or layer.renderer().dump() == style

    if kind == "kml":  # GDAL's time for it grows as the square of the points.
        dem = write_dem(dem, hills(12, 10))
    small, roomy = target(kind, folder=disk.folder), target(kind)
    write("1-11", roomy)
    whole = roomy.layer()
    expected, style = rows_of(whole), whole.renderer() and whole.renderer().dump()
    assert len(expected) == (110 if kind == "kml" else 1100)
    squeeze(disk, small, write, check)


@pytest.mark.parametrize("kind", ["tif", "bil", "img", "asc"])
def test_a_raster_is_whole_or_the_old_one_stays(dem, disk, target, kind):
    def write(rows, output=None):
        run("demrows", DEM=dem, ROWS=rows, OUTPUT=None, OUTPUT_RASTER=(output or small).address)

    def check():
        dataset = gdal.Open(small.address)
        assert np.array_equal(dataset.ReadAsArray(), gdal.Open(roomy.address).ReadAsArray())
        assert dataset.GetSpatialRef().GetUTMZone() == 33
        assert_styled(QgsRasterLayer(small.address))

    small, roomy = target(kind, folder=disk.folder), target(kind)
    write("1-11", roomy)
    squeeze(disk, small, write, check)


def test_a_full_disk_for_one_output_leaves_the_other_on_another_disk(dem, disk, target):
    points, raster = target("GeoPackage table", folder=disk.folder), target("tif")
    outputs = {"OUTPUT": points.address, "OUTPUT_RASTER": raster.address}
    run("demrows", DEM=dem, ROWS="0", **outputs)
    before = points.stored(), raster.stored()
    with disk.with_room(8 * BLOCK), pytest.raises(QgsProcessingException, match="all.gpkg.*full"):
        run("demrows", DEM=dem, **outputs)
    assert (points.stored(), raster.stored()) == before


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
@pytest.mark.parametrize("kind", ["GeoPackage table", "SpatiaLite table"])
def test_a_table_larger_than_sqlites_cache_meets_the_full_disk_midway(
    dem, disk, target, tmp_path, kind, journal
):
    """SQLite then ends the transaction by itself, and whatever follows would be committed."""
    points, large = target(kind, folder=disk.folder), write_dem(tmp_path / "a.tif", hills(300, 100))
    run("demrows", DEM=dem, OUTPUT=points.address)
    sql(points.path, f"PRAGMA journal_mode = {journal}")
    before = points.stored()
    for room in (100_000, 1_500_000):  # Gone among the rows, and in the spatial index.
        with disk.with_room(room), pytest.raises(QgsProcessingException, match="Could not write"):
            run("demrows", DEM=large, OUTPUT=points.address)
        assert points.stored() == before
