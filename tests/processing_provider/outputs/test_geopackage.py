import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsRectangle, edit

from visibility_index.processing_provider.outputs import collection
from visibility_index.processing_provider.outputs.rtree import PackedRTree, can_pack

from ...support import write_dem
from ..toolbox import LEFT, TOP, hills, opened, run

pytestmark = pytest.mark.skipif(not can_pack(), reason="this SQLite cannot pack R-trees")


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


@pytest.mark.parametrize("sizes", [[], [1], [51], [52], [51 * 51], [51 * 51 + 1], [7, 140_000, 3]])
def test_a_packed_tree_is_sound_and_finds_what_a_scan_finds(sizes):
    x, y = np.random.default_rng(1).normal(size=(2, sum(sizes))).cumsum(axis=1) + 0.1
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute('CREATE VIRTUAL TABLE "a ""b" USING rtree(id, x0, x1, y0, y1)')
        tree, start = PackedRTree(database, 'a "b'), 0
        for size in sizes:
            tree.add(start + 1, x[start : start + size], y[start : start + size])
            start += size
        tree.finish()
        assert database.execute("SELECT rtreecheck('a \"b')").fetchone() == ("ok",)
        for left, top in zip(x[::9001], y[::9001]):
            found = database.execute(
                'SELECT id FROM "a ""b" WHERE x1 >= ? AND y0 <= ?', (left, top)
            )
            ids = {number - 1 for (number,) in found}
            assert ids >= set(np.flatnonzero((x >= left) & (y <= top)))
            assert ids <= set(np.flatnonzero((x >= left - 1e-3) & (y <= top + 1e-3)))


@pytest.fixture
def both_ways(provider, tmp_path, monkeypatch):
    """The same points written directly, and feature by feature."""
    dem = write_dem(tmp_path / "dem.tif", hills(30, 301), unit="ft")
    (tmp_path / "qgis").mkdir()
    direct, through_qgis = tmp_path / "it's é.gpkg", tmp_path / "qgis" / "it's é.gpkg"
    run("demrows", DEM=dem, OUTPUT=str(direct))
    monkeypatch.setattr(collection, "takes_directly", lambda fields: False)
    run("demrows", DEM=dem, OUTPUT=str(through_qgis))
    return direct, through_qgis


def test_the_file_holds_what_qgis_would_have_written(both_ways):
    for sql in [
        "SELECT type, name, sql FROM sqlite_master ORDER BY name",
        'SELECT * FROM "it\'s é"',
        "SELECT table_name, min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents",
        "SELECT * FROM gpkg_ogr_contents",
        "SELECT * FROM gpkg_geometry_columns",
        "SELECT * FROM sqlite_sequence",
        "PRAGMA integrity_check",
    ]:
        assert query(both_ways[0], sql) == query(both_ways[1], sql), sql


def test_the_spatial_index_follows_later_edits(both_ways):
    layer = opened(both_ways[0])
    corner = QgsRectangle(LEFT, TOP - 20, LEFT + 20, TOP)
    assert sorted(point.id() for point in layer.getFeatures(corner)) == [1, 2, 302, 303]
    added = QgsFeature(layer.fields())
    added.setGeometry(QgsGeometry(QgsPoint(LEFT + 1, TOP - 1, 0)))
    with edit(layer):
        layer.deleteFeatures(list(range(2, 303)))
        layer.addFeature(added)
    assert sorted(point.id() for point in layer.getFeatures(corner)) == [1, 303, 9031]
    del layer
    assert query(both_ways[0], "SELECT rtreecheck('rtree_it''s é_geom')") == [("ok",)]
    dataset = gdal.OpenEx(str(both_ways[0]))
    assert dataset.GetLayer(0).GetFeatureCount() == 9030 - 301 + 1
