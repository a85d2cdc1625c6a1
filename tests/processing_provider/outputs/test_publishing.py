"""For every destination: the whole output, or an error and the old data."""

import errno
import os
from itertools import count

import pytest
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayerCache,
)
from qgis.gui import QgsAttributeTableModel
from qgis.PyQt.QtCore import QDate

from visibility_index.kernels.parallel import Cancelled, Runner
from visibility_index.processing_provider.outputs.sqlite_connection import Connection
from visibility_index.processing_provider.outputs.sqlite_tables import SqliteTables

from ...support import write_dem
from ..framework.test_limits import Background
from ..test_provider import ROUTE, assert_best_of_each_transect, model_parameters
from ..toolbox import (
    Log,
    algorithm,
    assert_styled,
    brute_force,
    column,
    hills,
    line_layer,
    loaded,
    row_line,
    run,
    wait_for,
)
from .targets import TABLES, layer_at, sql

KINDS = ["gpkg", "shp", "sqlite", *TABLES]


def transects(dem, rows, **outputs):
    addresses = {name: output.address for name, output in outputs.items()}
    return run("transects", DEM=dem, INPUT=line_layer(*map(row_line, rows)), **addresses)


@pytest.mark.parametrize("kind", KINDS)
def test_outputs_are_made_and_then_replaced(dem, target, kind):
    outputs = {"OUTPUT": target(kind), "SUMMARY": target(kind, "Jos é-lines")}
    for rows in ([0, 1], [2]):
        results = transects(dem, rows, **outputs)
        points, summary = layer_at(results["OUTPUT"]), layer_at(results["SUMMARY"])
        assert column(points, "vis_index") == [n for row in rows for n in brute_force(hills()[row])]
        assert column(summary, "vis_points") == [40] * len(rows)
        assert (points.featureCount(), points.extent().width()) == (40 * len(rows), 390)
        assert points.crs().authid() == "EPSG:32633"
        assert points.getFeature(1).geometry().constGet().z() > 0
        if kind != "PostGIS":
            assert_styled(points)
            assert_styled(summary, "vis_mean")
        del points, summary
    assert "partial" not in str(outputs["OUTPUT"].stored().keys())


@pytest.mark.parametrize("kind", KINDS)
def test_an_output_is_loaded_with_its_style(dem, target, processing_framework, kind):
    parameters = {"DEM": dem, "ROWS": "2", "OUTPUT": target(kind).address}
    processing_framework.runAndLoadResults("visibilityindex:demrows", parameters)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert column(layer, "vis_index") == brute_force(hills()[2])
    assert_styled(layer)
    QgsProject.instance().clear()


@pytest.mark.parametrize("kind", ["gpkg", "sqlite", "geojson"])
@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_layer_of_the_old_file_shows_the_new_one(
    dem, target, processing_framework, kind, is_deleted
):
    points, project = target(kind), QgsProject.instance()
    for rows in ([1], [2, 3]):
        parameters = {"DEM": dem, "ROWS": ",".join(map(str, rows)), "OUTPUT": points.address}
        processing_framework.runAndLoadResults("visibilityindex:demrows", parameters)
        (layer,) = project.mapLayers().values()
        assert layer.featureCount() == 40 * len(rows)
        assert column(layer, "vis_index") == [n for row in rows for n in brute_force(hills()[row])]
        if is_deleted:
            points.path.unlink()
    project.clear()


@pytest.mark.parametrize("kind", TABLES)
def test_a_task_replaces_a_styled_table_without_asking(dem, target, kind):
    """A message box that is opened from a task's thread never returns."""
    points = target(kind)
    transects(dem, [1], OUTPUT=points)
    task = Background("demrows", DEM=dem, ROWS="2", OUTPUT=points.address)
    task.resume.set()
    wait_for(lambda: task.outcome)
    assert task.outcome[0], task.log.textLog()
    assert column(points.layer(), "vis_index") == brute_force(hills()[2])


@pytest.mark.parametrize(
    "kind", ["shp", "sqlite", "geojson", "GeoPackage table", "SpatiaLite table", "PostGIS"]
)
def test_a_cancel_at_any_moment_leaves_both_old_outputs(dem, target, monkeypatch, kind):
    outputs = {"OUTPUT": target(kind), "SUMMARY": target("gpkg", "lines")}
    checks = []

    def check(runner):
        checks.append(None)
        if len(checks) > last:
            raise Cancelled

    monkeypatch.setattr(Runner, "check", check)
    last = float("inf")
    transects(dem, [1], **outputs)
    before = [output.stored() for output in outputs.values()]
    for last in range(len(checks)):  # noqa: B007
        checks.clear()
        with pytest.raises(QgsProcessingException, match="Cancelled"):
            transects(dem, [2], **outputs)
        assert [output.stored() for output in outputs.values()] == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_in_the_last_output_leaves_the_first(dem, target, kind):
    points = target(kind)
    transects(dem, [1], OUTPUT=points)
    before = points.stored()
    with pytest.raises(QgsProcessingException, match="Could not write .*lines.dxf"):
        transects(dem, [2], OUTPUT=points, SUMMARY=target("dxf", "lines"))
    assert points.stored() == before


def test_a_file_that_cannot_be_renamed_brings_back_all_the_others(dem, target, monkeypatch):
    outputs = {"OUTPUT": target("shp"), "SUMMARY": target("shp", "lines")}
    transects(dem, [1], **outputs)
    outputs["OUTPUT"].path.with_suffix(".qix").write_text("a stale index")
    outputs["OUTPUT"].path.with_suffix(".prj").unlink()
    before, replace = outputs["OUTPUT"].stored(), os.replace

    def replace_or_fail(*paths):
        if next(calls) == failing:
            raise PermissionError(errno.EACCES, "The file is in use")
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_or_fail)
    for failing in range(11):  # noqa: B007 (five files each, and the stale one)
        calls = count()
        with pytest.raises(QgsProcessingException, match="Could not write .*in use"):
            transects(dem, [2], **outputs)
        assert outputs["OUTPUT"].stored() == before
    monkeypatch.undo()
    transects(dem, [2], **outputs)
    assert before.keys() ^ outputs["OUTPUT"].stored().keys() == {"points.qix", "points.prj"}


def fail_at_commit(monkeypatch, table):
    """With a foreign key that is broken, which SQLite finds out only when it commits."""
    begin, prepare = Connection.begin, SqliteTables.prepare
    sql(table.path, "CREATE TABLE a (n INTEGER PRIMARY KEY)")
    sql(table.path, "CREATE TABLE b (n REFERENCES a DEFERRABLE INITIALLY DEFERRED)")

    def begin_checking(self):
        if self.has_table("b"):
            self.run("PRAGMA foreign_keys = ON")
        begin(self)
        self.run("PRAGMA defer_foreign_keys = ON")
        return True

    def prepare_and_break(self):
        prepare(self)
        if self.label == str(table.path):
            self._database.run("INSERT INTO b VALUES (1)")

    monkeypatch.setattr(Connection, "begin", begin_checking)
    monkeypatch.setattr(SqliteTables, "prepare", prepare_and_break)


@pytest.mark.parametrize("kind", ["shp", "GeoPackage table", "PostGIS"])
def test_a_commit_that_fails_leaves_the_other_output_too(dem, target, monkeypatch, kind):
    outputs = {"OUTPUT": target(kind), "SUMMARY": target("GeoPackage table", "lines")}
    transects(dem, [1], **outputs)
    fail_at_commit(monkeypatch, outputs["SUMMARY"])
    before = outputs["SUMMARY"].stored(), column(outputs["OUTPUT"].layer(), "vis_index")
    with pytest.raises(QgsProcessingException, match="Could not write .*COMMIT.*FOREIGN KEY"):
        transects(dem, [2], **outputs)
    assert (outputs["SUMMARY"].stored(), column(outputs["OUTPUT"].layer(), "vis_index")) == before


def test_if_the_second_of_two_databases_fails_the_error_names_the_first(
    dem, target, monkeypatch, tmp_path
):
    outputs = {"OUTPUT": target("GeoPackage table", folder=tmp_path / "first")}
    outputs["SUMMARY"] = target("GeoPackage table", "lines")
    transects(dem, [1], **outputs)
    fail_at_commit(monkeypatch, outputs["SUMMARY"])
    before = outputs["SUMMARY"].stored()
    with pytest.raises(QgsProcessingException, match="already saved, and are whole: .*first"):
        transects(dem, [2], **outputs)
    assert column(outputs["OUTPUT"].layer(), "vis_index") == brute_force(hills()[2])
    assert outputs["SUMMARY"].stored() == before


@pytest.mark.parametrize("kind", ["shp", "GeoPackage table", "PostGIS"])
def test_the_sample_model_saves_both_outputs_or_neither(dem, target, processing_framework, kind):
    def run_model(best, **options):
        model = algorithm("bestviewpoints")
        parameters = model_parameters(model, dem, line_layer(ROUTE), points.address, best.address)
        return processing_framework.run(model, {**parameters, **options})

    points, best = target(kind), target(kind, "best")
    results = run_model(best)
    assert "draft" not in str([value for value in results.values() if isinstance(value, str)])
    assert_best_of_each_transect(points.layer(), best.layer())
    if kind != "PostGIS":
        assert_styled(points.layer())
    before = points.stored()
    with pytest.raises(QgsProcessingException, match="Could not write .*dxf"):
        run_model(target("dxf"), INTERVAL=10)
    assert points.stored() == before


@pytest.mark.parametrize("crs", ["EPSG:32633", "PROJ:+proj=tmerc +lon_0=15.001 +x_0=500000"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_keeps_each_type_of_field_and_a_crs_of_its_own(
    provider, target, tmp_path, kind, crs
):
    values = {
        "string": "O'Brien \\ é",
        "long": 2**53 + 1,
        "double": 0.1,
        "date": QDate(2020, 2, 29),
        "integer": NULL,
    }
    fields = "&".join(f"field=Its {name}:{name}" for name in values)
    lines = line_layer((row_line(2), *values.values()), fields=fields)
    lines.setCrs(QgsCoordinateReferenceSystem(crs))
    dem = write_dem(tmp_path / "dem.tif", hills(), crs=lines.crs().toWkt())
    log = Log()
    result = run("transects", log, DEM=dem, INPUT=lines, SUMMARY=target(kind).address)
    layer = layer_at(result["SUMMARY"])
    assert {name: column(layer, f"Its {name}")[0] for name in values} == values
    if kind == "PostGIS" and crs.startswith("PROJ"):
        assert "gets no CRS" in log.warnings[0]
    else:
        assert ("lon_0=15.001" if crs.startswith("PROJ") else "zone=33") in layer.crs().toProj()
        assert log.warnings == []


def test_the_sample_models_files_are_loaded_with_their_styles(dem, target, processing_framework):
    model, files = (
        algorithm("bestviewpoints"),
        [target("gpkg").address, target("shp", "best").address],
    )
    processing_framework.runAndLoadResults(
        model, model_parameters(model, dem, line_layer(ROUTE), *files)
    )
    assert len(QgsProject.instance().mapLayers()) == 2
    assert_styled(loaded("points"))
    assert loaded("best").renderer().symbol().symbolLayer(0).properties()["name"] == "star"


@pytest.mark.parametrize("extension", ["csv", "xlsx", "ods", "gpkg"])
def test_an_open_table_of_the_old_file_shows_the_new_one(
    dem, tmp_path, processing_framework, extension
):
    project, table = QgsProject.instance(), None
    for rows in ([1], [2, 3]):
        output = str(tmp_path / f"points.{extension}")
        parameters = {"DEM": dem, "ROWS": ",".join(map(str, rows)), "OUTPUT": output}
        processing_framework.runAndLoadResults("visibilityindex:demrows", parameters)
        (layer,) = project.mapLayers().values()
        if table is None:
            cache = QgsVectorLayerCache(layer, 1000)
            table = QgsAttributeTableModel(cache)
            table.loadLayer()
        assert layer.featureCount() == table.rowCount() == 40 * len(rows)
        counts = [int(feature["vis_index"]) for feature in layer.getFeatures()]
        assert counts == [n for row in rows for n in brute_force(hills()[row])]
    del table, cache
    project.clear()
