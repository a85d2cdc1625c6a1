"""Painting in bulk gives the picture that QGIS gives."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    NULL,
    QgsFeature,
    QgsGeometry,
    QgsMapHitTest,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsRenderContext,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    edit,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from visibility_index.plugin.drawing import point_file, renderer
from visibility_index.plugin.drawing.large_layers import draw_in_bulk
from visibility_index.processing_provider.profiles.dot_sizes import Crowd, crowded_dot
from visibility_index.processing_provider.profiles.styles import style_points
from visibility_index.tests.plugin.user import hills
from visibility_index.tests.processing_provider.toolbox import run
from visibility_index.tests.support import write_dem

from .pictures import differ, picture, plain_picture, view

pytestmark = pytest.mark.skipif(
    not hasattr(ogr.Layer, "GetArrowStreamAsNumPy"), reason="needs GDAL 3.6"
)


@pytest.fixture
def points(provider, tmp_path, monkeypatch):
    monkeypatch.setattr(point_file, "_POINTS_PER_BATCH", 700)

    def make(extension="gpkg", shape=(40, 60), **options):
        dem = write_dem(tmp_path / "dem.tif", hills(shape=shape), **options)
        path = run("demrows", DEM=dem, OUTPUT=str(tmp_path / f"points.{extension}"))["OUTPUT"]
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(path))
        draw_in_bulk(layer, expected=10**6)
        return layer

    yield make
    QgsProject.instance().clear()


@pytest.fixture
def drawn(monkeypatch):
    """Draws a view both ways, checks that they agree and how it was done, and returns it."""
    paint, painted = renderer.paint, []
    monkeypatch.setattr(renderer, "paint", lambda *given: painted.append(paint(*given)))

    def draw(settings, in_bulk=True):
        painted.clear()
        ours = picture(settings)
        assert len(painted) == in_bulk
        assert (ours < 250).any() and not differ(ours, plain_picture(settings))
        return ours

    return draw


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"zoom": 0.15},
        {"zoom": 5},
        {"crs": "EPSG:4326", "zoom": 2},
        {"rotation": 33},
        {"pixel_ratio": 2},
        {"pixel_ratio": 1.5, "zoom": 3},
    ],
    ids=str,
)
def test_any_view_is_as_qgis_draws_it(points, drawn, how):
    drawn(view(points(), **how))


def test_a_dense_profile_of_full_dots_is_as_qgis_draws_it(points, drawn):
    ours = drawn(settings := view(points(shape=(1, 9000)), rotation=10))
    # QGIS puts these dots on whole pixels, so the rounding of a place cannot show at all.
    assert np.abs(ours - plain_picture(settings)).mean() < 0.05


def test_each_crowd_of_profiles_has_its_own_size(points, drawn):
    layer = points()
    style_points(
        layer, [3, 6], crowded_dot([Crowd(3, 12, 10, 900, 9e3), Crowd(20, 30, 11, 3e3, 9e3)])
    )
    draw_in_bulk(layer, expected=10**6)
    drawn(view(layer))


@pytest.mark.parametrize("extension", ["gpkg", "shp", "fgb", "sqlite"])
@pytest.mark.parametrize("zoom", [1, 3])
def test_a_filter_and_a_selection_show_at_once(points, drawn, extension, zoom):
    layer = points(extension)
    settings = view(layer, zoom)
    whole = drawn(settings)
    layer.selectByExpression("vertex = 30 and vis_index < 6")
    selected = drawn(settings)
    assert layer.setSubsetString('"vis_back" < 3 OR Vertex = 30')
    assert differ(whole, selected) and differ(selected, drawn(settings))


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
def test_an_edit_shows_at_once_and_when_saved(points, drawn, extension):
    layer = points(extension)
    settings, index = view(layer), layer.fields().lookupField("vis_index")
    before, added = drawn(settings), QgsFeature(layer.fields())
    added["vis_index"] = 500
    with edit(layer):
        layer.deleteFeatures(list(range(100, 900)))
        layer.changeAttributeValue(1000, index, NULL)
        layer.changeAttributeValue(1001, index, 500)
        layer.changeGeometry(1002, QgsGeometry())
        layer.addFeature(added)
        added.setGeometry(QgsGeometry.fromWkt("PointZ(500300 4999900 0)"))
        layer.addFeature(added)
        layer.changeGeometry(1003, QgsGeometry.fromWkt("PointZ(500200 4999800 0)"))
        layer.selectByIds([1001, 1003, 1500, *layer.editBuffer().addedFeatures()])
        assert differ(before, drawn(settings))
        layer.removeSelection()
        layer.undoStack().undo()
        drawn(settings)
    assert differ(before, drawn(settings))


@pytest.mark.parametrize("seed", range(3))
def test_random_unsaved_edits_are_drawn_as_qgis_draws_them(points, drawn, seed):
    layer, random = points(), np.random.default_rng(seed)
    layer.setSubsetString("vertex % 7 > 0" if seed else "")
    settings, index = view(layer), layer.fields().lookupField("vis_index")
    before, features = drawn(settings), list(layer.getFeatures())
    assert layer.startEditing()
    for one, other in random.integers(0, len(features), (900, 2)).tolist():
        feature, model = features[one], features[other]
        if other % 4 == 0:
            layer.deleteFeature(feature.id())
        elif other % 4 == 1:
            layer.changeAttributeValue(feature.id(), index, model["vis_index"])
        elif other % 4 == 2:
            layer.changeGeometry(feature.id(), model.geometry())
        else:
            added = QgsFeature(model)
            added.setGeometry(feature.geometry())
            layer.addFeature(added)
    assert differ(before, drawn(settings))
    layer.rollBack()
    assert not differ(before, drawn(settings))


def swap_names(layer):
    index, back = map(layer.fields().lookupField, ("vis_index", "vis_back"))
    layer.renameAttribute(index, "old")
    layer.renameAttribute(back, "vis_index")


def change_all(layer):
    for feature_id in layer.allFeatureIds():
        layer.changeAttributeValue(feature_id, layer.fields().lookupField("vis_index"), 3)


@pytest.mark.parametrize("change", [swap_names, change_all])
def test_edits_of_whole_fields_are_left_to_qgis(points, drawn, change):
    layer = points()
    layer.startEditing()
    change(layer)
    drawn(view(layer), in_bulk=False)
    layer.rollBack()


def test_a_change_by_another_program_shows(points, drawn):
    layer = points()
    before = drawn(settings := view(layer))
    dataset = gdal.OpenEx(layer.source(), gdal.OF_UPDATE)
    dataset.ExecuteSQL("UPDATE points SET vis_index = 1 WHERE vertex < 30")
    del dataset
    assert differ(before, drawn(settings))


def set_size(symbol, expression):
    size = QgsSymbolLayer.Property.PropertySize
    symbol.symbolLayer(0).setDataDefinedProperty(size, QgsProperty.fromExpression(expression))


def outline(symbol):
    symbol.symbolLayer(0).setStrokeStyle(Qt.PenStyle.SolidLine)


@pytest.mark.parametrize(
    ("change", "in_bulk"),
    [
        (lambda symbol: symbol.setColor(QColor(255, 0, 0, 90)), True),
        (lambda symbol: symbol.setOpacity(0.3), True),
        (lambda symbol: symbol.symbolLayer(0).setShape(symbol.symbolLayer(0).Shape.Triangle), True),
        (outline, False),
        (lambda symbol: set_size(symbol, "vertex / 20"), False),
    ],
)
def test_the_users_own_symbol_is_followed(points, drawn, change, in_bulk):
    layer = points()
    before, ranges = drawn(view(layer, 2)), layer.renderer().ranges()
    symbol = ranges[2].symbol().clone()
    change(symbol)
    layer.renderer().updateRangeSymbol(2, symbol)
    assert differ(before, drawn(view(layer, 2), in_bulk))


def test_a_class_that_is_switched_off_is_not_drawn(points, drawn):
    layer = points()
    before = drawn(view(layer))
    layer.renderer().updateRangeRenderState(1, False)
    assert differ(before, drawn(view(layer)))


def test_labels_are_still_drawn(points, drawn):
    layer, labels = points(), QgsPalLayerSettings()
    before, labels.fieldName = drawn(view(layer, 9)), "vertex"
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    assert differ(before, drawn(view(layer, 9), in_bulk=False))


def test_a_copy_of_the_layer_does_not_show_the_originals_points(points, drawn):
    layer = points()
    copy = QgsProject.instance().addMapLayer(QgsVectorLayer(layer.source()))
    copy.setRenderer(layer.renderer().clone())
    copy.setSubsetString("vertex < 9")
    drawn(view(copy), in_bulk=False)


def test_the_legend_and_the_map_tools_still_find_the_features(points):
    layer = points()
    in_view = QgsMapHitTest(view(layer))
    in_view.run()
    keys = [item.ruleKey() for item in layer.renderer().legendSymbolItems()]
    assert keys and all(in_view.legendKeyVisible(key, layer) for key in keys)
    # As the tools that select and identify do.
    own, context = layer.renderer().clone(), QgsRenderContext.fromMapSettings(view(layer))
    own.startRender(context, layer.fields())
    assert not own.filter(layer.fields())
    own.stopRender(context)
