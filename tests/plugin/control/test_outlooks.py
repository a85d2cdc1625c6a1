"""The panel on bent and long lines: what it chooses, previews, marks and keeps."""

import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from visibility_index.kernels import viewshed
from visibility_index.plugin.control import outlooks
from visibility_index.processing_provider.profiles import across
from visibility_index.scripts.mouse import LEFT, RIGHT, move
from visibility_index.tests.plugin.user import cell, hills, values
from visibility_index.tests.real_data import ROOT
from visibility_index.tests.support import write_dem

HAIRPIN = cell(4, 5), cell(52, 9), cell(10, 22), cell(48, 35)


def truly_seen(shown, vertex):
    profile = shown.profile
    rows = ((5_000_000 - profile.map_y) / 10 + 1e-6).astype(int)
    columns = ((profile.map_x - 500_000) / 10 + 1e-6).astype(int)
    height = shown.sight.observer_height
    seen = viewshed(hills(), (rows[vertex], columns[vertex]), 10, observer_height=height)
    return np.flatnonzero(seen[rows, columns]).tolist()


def point_on_plot(user, vertex):
    user.wait()  # Losing a DEM lets go of the point, once the window is idle.
    move(user.plot, user.plot_pixel(vertex))
    user.wait()
    return user.outlook


def marks(user, kind):
    shapes = (band.asGeometry() for band in user.bands)
    return [shape for shape in shapes if not shape.isEmpty() and shape.type() == kind]


def lines_on_map(user):
    return marks(user, QgsWkbTypes.GeometryType.LineGeometry)


def toolbox_layer(user, toolbox, name="transects", **options):
    dem, lines = user.add_dem(), user.add_lines(HAIRPIN)
    layer = toolbox(name, DEM=dem, INPUT=lines, **{"SIGHT": 2, **options})
    user.find("ShowDock").trigger()
    user.activate(layer)
    return dem, layer


def test_a_bent_line_is_counted_across_the_dem_and_pointing_marks_what_is_truly_seen(user):
    user.add_dem()
    user.enter("ObserverHeight", 2)
    user.draw(*HAIRPIN)
    shown = user.shown
    assert user.message.endswith("across the DEM, as the line is bent.")
    assert "sight across the DEM" in user.text("Readout")
    assert values(user.layer, "vis_index") == [len(truly_seen(shown, k)) for k in shown.ground]

    outlook = point_on_plot(user, shown.best[0])
    assert outlook.seen.tolist() == truly_seen(shown, outlook.vertex)
    assert user.text("Readout").startswith(f"Sees {shown.index[outlook.vertex]} of")
    dots = marks(user, QgsWkbTypes.GeometryType.PointGeometry)
    assert sorted(one.constGet().nCoordinates() for one in dots) == [1, len(outlook.seen)]
    assert not lines_on_map(user) and outlook.horizons == (-1, -1)

    user.point_at(QgsPointXY(shown.profile.map_x[70], shown.profile.map_y[70]))
    user.wait()
    assert (user.outlook.vertex, user.outlook.seen.tolist()) == (70, truly_seen(shown, 70))

    user.choose("SightMode", "Along the profile")
    assert user.message.startswith("Bent") and not user.shown.across


def test_a_slow_answer_does_not_hold_the_window_and_only_the_last_one_shows(user, monkeypatch):
    user.add_dem()
    user.draw(*HAIRPIN)
    gate, outlook = threading.Event(), outlooks._Lookout.outlook
    monkeypatch.setattr(outlooks._Lookout, "outlook", lambda *a: gate.wait(60) and outlook(*a))
    for vertex in (10, 50, 90):
        move(user.plot, user.plot_pixel(vertex))
    vertex = user.outlook.vertex
    assert vertex > 80 and user.outlook.seen.tolist() == [vertex]
    assert user.text("Readout").startswith(f"Sees {user.shown.index[vertex]} of")
    gate.set()
    user.wait()
    assert user.outlook.seen.tolist() == truly_seen(user.shown, vertex)


def test_a_count_that_will_take_minutes_says_so_while_it_runs(user, monkeypatch):
    monkeypatch.setattr(across, "_FEW_PAIRS", 0)
    monkeypatch.setattr(across, "_LONG_SECONDS", 0)
    stages = []
    user.wiring.jobs.stage_changed.connect(stages.append)
    user.add_dem()
    user.draw(*HAIRPIN)
    assert any(stage.startswith("This may take about") for stage in stages)
    assert "may take" not in user.message


def test_a_saved_project_reopens_with_its_sight(user):
    user.add_dem()
    user.draw(*HAIRPIN)
    user.reopen()
    outlook = point_on_plot(user, 40)
    assert outlook.seen.tolist() == truly_seen(user.shown, outlook.vertex)


def test_without_its_dem_a_layer_shows_its_counts_and_says_why_no_more(user, toolbox, tmp_path):
    dem, layer = toolbox_layer(user, toolbox, OBSERVER_HEIGHT=2)
    path = Path(dem.source())
    user.project.removeMapLayer(dem)
    outlook = point_on_plot(user, 40)
    assert outlook.seen.tolist() == truly_seen(user.shown, outlook.vertex)

    user.wiring.hover.outlooks.let_go()
    moved = shutil.move(path, tmp_path / "elsewhere.tif")
    outlook = point_on_plot(user, 60)
    assert outlook.seen.tolist() == [outlook.vertex] and not lines_on_map(user)
    assert user.text("Readout").startswith(f"Sees {values(layer, 'vis_index')[outlook.vertex]} of")
    assert "The DEM “dem” is missing" in user.text("Readout")
    user.enter("ObserverHeight", 5)
    assert "is missing" in user.message

    user.add(QgsRasterLayer(write_dem(tmp_path / "other.tif", hills(2)), "dem"))
    point_on_plot(user, 40)
    assert "no longer has this profile's heights" in user.text("Readout")

    user.add(QgsRasterLayer(str(moved), "dem"))
    user.wait()
    assert user.outlook.seen.tolist() == truly_seen(user.shown, user.outlook.vertex)
    user.enter("ObserverHeight", 6)
    assert user.shown.sight.observer_height == 6
    assert user.shown.index[40] == len(truly_seen(user.shown, 40))


def test_a_dem_that_is_repaired_in_the_project_is_found(user, tmp_path):
    dem = user.add_dem()
    user.draw(*HAIRPIN)
    moved = shutil.move(dem.source(), tmp_path / "elsewhere.tif")
    user.reopen()
    assert point_on_plot(user, 40).unknown_as
    (dem,) = user.project.mapLayersByName("dem")
    dem.setDataSource(str(moved), "dem", "gdal")
    user.wait()
    assert user.outlook.seen.tolist() == truly_seen(user.shown, user.outlook.vertex)


def test_the_copy_of_an_unrolled_profile_takes_the_panels_sight(user, toolbox):
    dem, _ = toolbox_layer(user, toolbox, SIGHT=0)
    unrolled = user.shown.index.tolist()
    user.enter("ObserverHeight", 3)
    true = [len(truly_seen(user.shown, k)) for k in user.shown.ground]
    assert values(user.layer, "vis_index") == true and "across the DEM" in user.message
    assert point_on_plot(user, 40).seen.tolist() == truly_seen(user.shown, user.outlook.vertex)

    user.choose("SightMode", "Along the profile")
    user.enter("ObserverHeight", 0)
    assert user.shown.index.tolist() == unrolled and user.message.startswith("Bent")

    user.project.removeMapLayer(dem)
    user.choose("SightMode", "Automatic")
    assert "may be far from true. The DEM “dem” is missing" in user.message
    user.choose("SightMode", "Straight across")
    assert "is missing" in user.message and user.shown.index.tolist() == unrolled


def test_the_copy_of_a_true_profile_says_that_it_cannot_be_unrolled(user, toolbox):
    toolbox_layer(user, toolbox)
    user.choose("SightMode", "Along the profile")
    assert user.shown.across and user.message.startswith("Sight still goes across")


@pytest.mark.parametrize("name", ["transects", "relays"])
def test_a_layer_of_the_first_release_shows_what_it_stored(user, tmp_path, name):
    path = shutil.copy(ROOT / "tests" / "released" / "0.1.0" / f"{name}.gpkg", tmp_path)
    layer = user.add(QgsVectorLayer(path, name))
    user.do("ShowDock")
    user.activate(layer)
    shown = user.shown
    if name == "relays":
        assert user.plot.drawing.masts.hops.tolist() == values(layer, "hops")
    else:
        assert shown.index[shown.ground].tolist() == values(layer, "vis_index")
    outlook = point_on_plot(user, 20)
    assert len(outlook.seen) == shown.index[outlook.vertex] and max(outlook.horizons) > 0
    user.enter("ObserverHeight", 3)
    assert not user.shown.across and not user.message


def test_a_layer_of_masts_opens_without_its_dem_and_shows_no_made_up_count(user, toolbox):
    dem, layer = toolbox_layer(user, toolbox, "relays", HEIGHT=1)
    assert user.shown.masts.hops.tolist() == values(layer, "hops")
    assert "links cut across the DEM" in user.text("Readout")
    assert not user.find("ExportValues").isEnabled()
    outlook = point_on_plot(user, 40)
    assert outlook.seen.tolist() == truly_seen(user.shown, outlook.vertex)
    assert "layer says" not in user.text("Readout")

    path = Path(dem.source())
    path.rename(path.with_name("gone.tif"))
    user.project.removeMapLayer(dem)
    point_on_plot(user, 60)
    assert user.text("Readout").startswith("What it sees cannot be marked")


def least_height(user):
    user.enter("ShowMasts", True)
    user.choose("MastGoal", "Link the first")
    user.plot.grab()
    return user.plot.drawing.masts.heights[0]


def test_masts_on_a_bent_line_link_across_the_dem(user):
    z = np.full((40, 60), 100, np.int16)
    z[:12, 28:32] = 130
    user.add_dem(z)
    user.draw(cell(5, 5), cell(5, 30), cell(55, 30), cell(55, 5))
    assert least_height(user) == 30
    assert user.plot.drawing._masts._links.get_linestyle()[0][1], "not dashed"


@pytest.mark.parametrize("sight", [0, 1])
def test_masts_of_a_layer_keep_their_start_and_end(user, toolbox, sight):
    z = np.zeros((40, 60), np.int16)
    z[:, 30], z[:, 50] = 20, 90
    inputs = {"DEM": user.add_dem(z), "INPUT": user.add_lines((cell(0, 5), cell(59, 5)))}
    start, end = (f"{at.x()},{at.y()}" for at in (cell(40, 5), cell(10, 5)))
    layer = toolbox("towerheight", **inputs, START=start, END=end, SIGHT=sight)
    user.do("ShowDock")
    user.activate(layer)
    assert least_height(user) == 20
    user.choose("MastGoal", "Use the height")
    assert user.plot.drawing.masts.start == 40


def test_masts_do_not_step_over_a_wall_also_in_a_reopened_project(user):
    z = np.zeros((40, 60), np.int16)
    z[:, 30] = 20
    dem = user.add_dem(z)
    user.draw(cell(5.5, 5), cell(55.5, 5))
    assert np.nanmax(user.shown.elevation) < 19
    assert least_height(user) == pytest.approx(20) and not user.message
    dem_id = dem.id()
    user.reopen()
    assert user.plot.drawing.masts.heights[0] == pytest.approx(20) and not user.message

    user.enter("Spacing", 25)
    assert "step over a crest" in user.message
    user.project.removeMapLayer(dem_id)
    user.reopen()
    assert "Only the profile's points hide" in user.message


@pytest.mark.parametrize("sight", ["Automatic", "Along the profile"])
def test_the_preview_of_a_long_line_is_where_it_will_be_sampled(user, sight):
    transform = (10, 0.02, 0, 62, 0, -0.01)
    user.add_dem(hills(shape=(300, 400)), crs="EPSG:4326", transform=transform)
    user.take_tool("DrawTransect")
    user.choose("SightMode", sight)
    at = (user.canvas.getCoordinateTransform().transform(x, 60.5) for x in (10.5, 17.5))
    start, end = (QPoint(round(one.x()), round(one.y())) for one in at)
    QTest.mouseClick(user.map, LEFT, Qt.KeyboardModifier.NoModifier, start)
    move(user.map, end)
    (dashed,) = (line for line in lines_on_map(user) if line.length() > 0)
    for button in (LEFT, RIGHT):
        previews = [dashed, *(line for line in lines_on_map(user) if line.length() > 0)]
        QTest.mouseClick(user.map, button, Qt.KeyboardModifier.NoModifier, end)
    user.wait()

    profile = user.shown.profile
    points = [QgsGeometry.fromPointXY(QgsPointXY(*xy)) for xy in zip(profile.map_x, profile.map_y)]
    assert len(previews) >= 2
    assert max(line.distance(point) for line in previews for point in points) < 1e-9
    assert (np.ptp(profile.map_y) > 0.04) == (sight == "Automatic")
    assert "geodesic" in user.message and not user.shown.across
