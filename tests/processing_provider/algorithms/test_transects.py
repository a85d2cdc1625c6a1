import numpy as np
import pytest
from qgis.core import (
    NULL,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QDate

from ..toolbox import Log, brute_force, centre, column, hills, line_layer, opened, row_line, run

pytestmark = pytest.mark.usefixtures("provider")


def test_a_line_along_a_row_gives_that_rows_indices(dem):
    points = run("transects", DEM=dem, INPUT=line_layer(row_line(2), row_line(4)))["OUTPUT"]
    assert column(points, "vis_index") == brute_force(hills()[2]) + brute_force(hills()[4])
    assert column(points, "profile_id") == column(points, "source_id") == [1] * 40 + [2] * 40


@pytest.mark.parametrize("options", [{}, {"RESAMPLING": 1}, {"SPACING": 5}])
def test_a_slanting_line_agrees_with_brute_force_on_its_samples(dem, options):
    line = line_layer(f"LineString({centre(0, 0)}, {centre(12, 5)})")  # 130 m
    points = run("transects", DEM=dem, INPUT=line, **options)["OUTPUT"]
    heights = column(points, "elevation")
    assert len(heights) == (27 if "SPACING" in options else 14)
    assert all(height.is_integer() for height in heights) == ("RESAMPLING" in options)
    assert column(points, "vis_index") == brute_force(heights)


def test_points_are_in_the_crs_of_the_lines(dem):
    line = line_layer("LineString(15.0005 45.1533, 15.004 45.1531)", crs="EPSG:4326")
    points = run("transects", DEM=dem, INPUT=line)["OUTPUT"]
    first = next(points.getFeatures()).geometry().vertexAt(0)
    assert points.crs().authid() == "EPSG:4326"
    assert (first.x(), first.y()) == pytest.approx((15.0005, 45.1533), abs=1e-9)


@pytest.mark.parametrize("output", ["points.gpkg", "points.shp"])
@pytest.mark.parametrize(
    "kind, value", [("string", "it's <b>Å</b>"), ("double", 2.5), ("date", QDate(2020, 2, 29))]
)
def test_the_id_field_keeps_its_type_and_its_nulls(dem, tmp_path, output, kind, value):
    lines = line_layer((row_line(0, 1), value), (row_line(1, 1), None), fields=f"field=n:{kind}")
    result = run("transects", DEM=dem, INPUT=lines, ID_FIELD="n", OUTPUT=str(tmp_path / output))
    assert column(result["OUTPUT"], "source_id") == [value, value, NULL, NULL]


def test_an_unknown_id_field_is_named_with_those_that_exist(dem):
    lines = line_layer((row_line(0), "a"), fields="field=name:string")
    with pytest.raises(QgsProcessingException, match="no field “nome”.*: name"):
        run("transects", DEM=dem, INPUT=lines, ID_FIELD="nome")


def test_only_the_selected_lines_are_used_when_asked(dem, qgis_new_project):
    lines = QgsProject.instance().addMapLayer(line_layer(row_line(0), row_line(1)))
    lines.selectByIds([2])
    selection = QgsProcessingFeatureSourceDefinition(lines.id(), selectedFeaturesOnly=True)
    assert set(column(run("transects", DEM=dem, INPUT=selection)["OUTPUT"], "source_id")) == {2}


def test_the_summary_has_each_usable_line_with_its_statistics(dem):
    two_parts = f"MultiLineString(({centre(0, 0)}, {centre(5, 0)}), {row_line(3)[10:]})"
    zero_length = f"MultiLineString(({centre(1, 1)}, {centre(1, 1)}))"
    lines = line_layer(
        (zero_length, "a"), (two_parts, "b"), fields="field=name:string", kind="MultiLineString"
    )
    log = Log()
    summary = run("transects", log, DEM=dem, INPUT=lines, SUMMARY="TEMPORARY_OUTPUT")["SUMMARY"]

    short, long = brute_force(hills()[0, :6]), brute_force(hills()[3])
    (line,) = summary.getFeatures()
    assert line.geometry().equals(lines.getFeature(2).geometry())
    assert dict(zip(summary.fields().names(), line.attributes())) == {
        "name": "b",
        "source_id": 2,
        "vis_points": 46,
        "vis_min": min(short + long),
        "vis_mean": pytest.approx(np.mean(short + long)),
        "vis_max": max(long),
        "best_dist": 10 * np.argmax(long),
        "profile_id": 2,
    }
    assert any("feature 1" in warning for warning in log.warnings)


def test_fields_named_like_the_key_or_an_output_field_lose_nothing(dem, tmp_path):
    fields = "field=fid:string&field=VIS_MAX:string&field=src_fid:int&field=geom:string"
    lines = line_layer(*[(row_line(row), "same", "x", 7, "g") for row in (0, 1)], fields=fields)
    result = run(
        "transects",
        DEM=dem,
        INPUT=lines,
        ID_FIELD="fid",
        OUTPUT=str(tmp_path / "points.gpkg"),
        SUMMARY=str(tmp_path / "summary.gpkg"),
    )
    assert column(result["OUTPUT"], "source_id") == ["same"] * 80
    summary = opened(result["SUMMARY"])
    assert summary.fields().names()[1:5] == ["src_src_fid", "src_VIS_MAX", "src_fid", "src_geom"]
    assert [line.attributes()[1:5] for line in summary.getFeatures()] == [["same", "x", 7, "g"]] * 2


def test_splitting_at_bends_makes_a_profile_of_each_leg(dem):
    bent = line_layer(f"LineString({centre(0, 0)}, {centre(20, 0)}, {centre(20, 5)})")
    points = run("transects", DEM=dem, INPUT=bent, SPLIT_AT_BENDS=True)["OUTPUT"]
    expected = brute_force(hills()[0, :21]) + brute_force(hills()[:, 20])
    assert column(points, "vis_index") == expected
