"""Points that are written in blocks give the file that QGIS would write feature by feature."""

import re
from contextlib import closing

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from visibility_index.kernels.parallel import Cancelled, Runner
from visibility_index.processing_provider.outputs.faults import WriteError
from visibility_index.processing_provider.outputs.point_files import block_writer, csv_file
from visibility_index.processing_provider.outputs.vector import PointBlock, Schema, make_fields
from visibility_index.processing_provider.outputs.vector_file import VectorFile

from ..toolbox import opened

TEXTS = ["", "é ü", None, "=1", "a,b", "ß" * 100, 'a "b"', "two\nlines", "a;b", "12", "-0.5", " x "]
NOT_SHAPEFILES = ["csv", "sqlite", "fgb", "geojson", "geojsonl"]
SIZES = pytest.mark.parametrize("sizes", [(), (1,), (300, 0, 41, 500)], ids=str)
CUSTOM_CRS = "PROJ:+proj=tmerc +lon_0=11.5 +ellps=GRS80 +units=m"


def blocks(sizes, odd_numbers=()):
    random = np.random.default_rng(1)
    for number, size in enumerate(sizes):
        reals = random.normal(size=size) * 10.0 ** random.integers(-9, 5 + 3 * number, size)
        reals[1 : 1 + len(odd_numbers)] = odd_numbers
        values = [random.integers(-(2**40), 2**40, size), reals]
        values.append(random.choice(np.array([7, None if number else -8], object), size))
        values.append(random.choice(np.array(TEXTS, object), size))
        yield PointBlock(*random.uniform(-80, 80, (3, size)), values)


def schema_of(crs="EPSG:4269", third=None):
    fields = make_fields(whole=int, real=float)
    given = third and QgsVectorLayer(f"None?field={third}", "", "memory").fields()
    fields.extend(given or make_fields(maybe=int))
    fields.extend(make_fields(**{"Some text": str}))
    return Schema(fields, QgsWkbTypes.Type.PointZ, QgsCoordinateReferenceSystem(crs))


def started(path, schema, options, writer=None, runner=None):
    path.parent.mkdir(exist_ok=True)
    writer = writer or block_writer(path, schema, options)
    transforms = QgsCoordinateTransformContext()
    return closing(writer(path, "it", schema, runner or Runner(1), options, transforms))


@pytest.fixture
def both_ways(qgis_app, tmp_path):
    def write(extension, sizes=(40,), odd_numbers=(), options=None, **schema):
        paths = []
        for way, writer in (("blocks", None), ("features", VectorFile)):
            path = tmp_path / way / f"It's é.1.{extension}"
            with started(path, schema_of(**schema), options or {}, writer) as output:
                assert options or (type(output) is VectorFile) == (way == "features")
                output.style = lambda layer: layer.setOpacity(0.5)
                for block in blocks(sizes, odd_numbers):
                    output.add_points(block)
                output.finish()
            paths.append(output.path)
        ours, theirs = (sorted(file.name for file in path.parent.iterdir()) for path in paths)
        assert ours == theirs
        return paths

    return write


def as_read(path):
    layer = opened(path)
    # The width of a number is lost on the way to FlatGeobuf, where it limits nothing.
    sized = [f for f in layer.fields() if not (path.suffix == ".fgb" and f.isNumeric())]
    return {
        "layers": layer.dataProvider().subLayers(),
        "fields": [(f.name(), f.typeName()) for f in layer.fields()],
        "widths": [(f.length(), f.precision()) for f in sized],
        "kind": (layer.crs().toWkt(), layer.wkbType(), layer.extent(), layer.opacity()),
        "features": [
            (f.id(), f.geometry().asWkb(), repr(f.attributes())) for f in layer.getFeatures()
        ],
        "near": [f.id() for f in layer.getFeatures(QgsRectangle(0, 0, 30, 30))],
    }


def assert_same(ours, theirs):
    if theirs.stat().st_size == 0:  # GeoJSON lines without a feature, which nothing opens.
        assert ours.stat().st_size == 0
        return
    read, expected = as_read(ours), as_read(theirs)
    for part in expected:
        assert read[part] == expected[part], part
    if "json" in ours.suffix:
        assert ours.read_bytes() == theirs.read_bytes()


@SIZES
def test_a_shapefile_is_the_same_byte_for_byte(both_ways, sizes):
    ours, theirs = both_ways("shp", sizes)
    for file in set(ours.parent.iterdir()) - {ours.with_suffix(".qml")}:  # Its colour is random.
        # A table opens with the day's date.
        assert file.read_bytes()[4:] == theirs.with_name(file.name).read_bytes()[4:], file.name


@SIZES
@pytest.mark.parametrize("extension", NOT_SHAPEFILES)
def test_any_other_file_reads_the_same(both_ways, extension, sizes):
    assert_same(*both_ways(extension, sizes))


@pytest.mark.parametrize("extension", NOT_SHAPEFILES)
@pytest.mark.parametrize(
    "case",
    [
        {"crs": ""},
        {"crs": "EPSG:4326"},
        {"crs": "EPSG:32633"},
        {"crs": "ESRI:102003"},
        {"crs": CUSTOM_CRS},
        {"odd_numbers": [0.0, 3.0, 1e300, 1e-300, 0.1 + 0.2]},
        {"odd_numbers": [np.inf, -np.inf]},
        {"third": "id:integer(5)"},
        {"third": "ogc_fid:double(8,2)"},
        {"options": {"layerName": "Other name"}},
        {"options": {"fileEncoding": "ISO-8859-1"}},
    ],
    ids=str,
)
def test_it_reads_the_same_whatever_it_holds(both_ways, extension, case):
    assert_same(*both_ways(extension, **case))


@pytest.mark.parametrize("extension", NOT_SHAPEFILES)
def test_nan_reads_the_same_or_as_null(both_ways, extension):
    ours, theirs = (as_read(path) for path in both_ways(extension, odd_numbers=[np.nan]))
    if extension == "fgb":  # It comes by way of a GeoPackage, which has no NaN.
        theirs["features"] = [(*f[:2], f[2].replace("nan", "NULL")) for f in theirs["features"]]
    assert ours == theirs


@pytest.mark.parametrize(
    ("extension", "option", "sign"),
    [
        ("csv", "SEPARATOR=SEMICOLON", b"whole;real"),
        ("sqlite", "FORMAT=WKT", b"POINT"),
        ("geojson", "WRITE_BBOX=YES", b"bbox"),
    ],
)
def test_the_users_layer_options_are_followed(both_ways, extension, option, sign):
    ours, _ = both_ways(extension, options={"layerOptions": [option]})
    assert sign in ours.read_bytes()


@pytest.mark.parametrize("extension", ["csv", "geojson", "geojsonl"])
@pytest.mark.parametrize("in_blocks", [True, False])
def test_text_that_is_cut_short_is_noticed(qgis_app, tmp_path, monkeypatch, extension, in_blocks):
    monkeypatch.setattr(csv_file, "_BYTES_PER_READ", 7)
    writer = None if in_blocks else VectorFile
    with started(tmp_path / f"a.{extension}", schema_of(), {}, writer) as output:
        output.add_points(*blocks([90]))
        complete = type(output)._complete

        def lose_the_end(self):
            complete(self)
            (file,) = tmp_path.iterdir()
            text = file.read_bytes()
            file.write_bytes(text[: text.rindex(b"\n", 0, -9) - 9])

        monkeypatch.setattr(type(output), "_complete", lose_the_end)
        with pytest.raises(WriteError, match="read back"):
            output.finish()


def test_a_csv_file_has_the_same_lines(both_ways, monkeypatch):
    monkeypatch.setattr(csv_file, "_BYTES_PER_READ", 7)
    ours, theirs = both_ways("csv", (200,), [-0.0, 0.0, np.nan, np.inf])
    # QGIS hands GDAL the large integers, the first and third fields, as text.
    unquoted = re.sub(rb'(?m)^"(-?\d+)",([^,]*),"?(-?\d*)"?,', rb"\1,\2,\3,", theirs.read_bytes())
    assert ours.read_bytes().splitlines() == unquoted.splitlines()


@pytest.mark.parametrize("extension", ["fgb", "geojson", "geojsonl"])
def test_converting_can_be_cancelled(qgis_app, tmp_path, extension):
    asked = []
    runner = Runner(1, cancelled=lambda: asked.append(1) or len(asked) > 20)
    with started(tmp_path / f"a.{extension}", schema_of(), {}, runner=runner) as output:
        output.add_points(*blocks([500]))
        with pytest.raises(Cancelled):
            output.finish()
    assert len(asked) < 30
