"""Long profiles go into the panel's layer in bulk, to the same effect as one by one."""

import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer, edit

from visibility_index.plugin.drawing.renderer import BulkRenderer
from visibility_index.plugin.profiles import bulk_table, point_writer
from visibility_index.processing_provider.outputs.sql import query
from visibility_index.processing_provider.outputs.vector import make_fields
from visibility_index.tests.plugin.user import cell, hills, values


def contents(layer):
    """Without the key."""
    points = [(f.geometry().asWkb(), f.attributes()[1:]) for f in layer.getFeatures()]
    assert layer.featureCount() == QgsVectorLayer(layer.source()).featureCount() == len(points)
    return points, layer.extent(), QgsVectorLayer(layer.source()).extent()


def work(user):
    """What the layer holds after each of several changes."""
    user.pick(3)
    with edit(user.layer):
        user.layer.addAttribute(make_fields(note=str).at(0))
    yield contents(user.layer)
    user.draw(cell(1, 8), cell(50, 30), wait=False)
    user.enter("ObserverHeight", 2)
    yield contents(user.layer)
    with edit(user.layer):
        user.layer.deleteFeature(next(user.layer.getFeatures()).id())
    user.pick(35)
    yield contents(user.layer)
    user.do("Remove")
    yield contents(user.layer)
    user.enter("ObserverHeight", 0)


@pytest.mark.parametrize("fails", [False, True])
def test_the_layer_holds_the_same_either_way(user, monkeypatch, fails):
    dem = user.add_dem(hills() / 7)
    one_by_one = list(work(user))
    user.project.removeMapLayer(user.layer)
    user.look_at(dem, dem.crs())
    add, added = bulk_table.BulkTable.add, []

    def watched(table, block):
        added.append(add(table, block))
        if fails:
            raise OSError("full")

    monkeypatch.setattr(bulk_table.BulkTable, "add", watched)
    monkeypatch.setattr(bulk_table, "_DELETED_AT_ONCE", 7)
    monkeypatch.setattr(point_writer, "MANY_POINTS", 1)
    assert list(work(user)) == one_by_one
    assert added and not user.message


def test_a_long_profile_is_drawn_in_bulk_and_changed_after_reopening(user):
    user.add_dem(hills(shape=(3, 20_000)))
    user.canvas.setCenter(cell(20, 1))
    user.canvas.zoomScale(2000)
    user.pick(1)
    assert isinstance(user.layer.renderer(), BulkRenderer)
    user.reopen()
    user.enter("ObserverHeight", 2)
    assert isinstance(user.layer.renderer(), BulkRenderer)
    assert values(user.layer, "vis_index") == user.shown.index.tolist()
    assert user.layer.featureCount() == 20_000


def test_the_points_are_not_read_for_their_extent_before_it_is_wanted(user, monkeypatch):
    user.add_dem(hills())
    user.pick(20)
    user.do("Remove")
    in_bulk, stored = point_writer.PointWriter._in_bulk, []

    def watched(writer):
        yield from in_bulk(writer)
        file = gdal.OpenEx(user.layer.source().split("|")[0])
        stored.extend(query(file, "SELECT count(min_x) FROM gpkg_contents")[0])

    monkeypatch.setattr(point_writer.PointWriter, "_in_bulk", watched)
    monkeypatch.setattr(point_writer, "MANY_POINTS", 1)
    user.pick(3)
    user.pick(9)
    assert stored == [0, 0]
    assert user.layer.extent().height() == pytest.approx(cell(0, 3).distance(cell(0, 9)))
