"""Points into the usual formats of file without a feature for each.

QGIS creates the empty file, so the fields and the CRS are those of any other output.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsField, QgsWkbTypes

from ..geopackage import GeoPackagePoints
from ..vector import Schema, make_fields
from ..vector_file import VectorFile
from .converted import ConvertedPoints
from .csv_file import CsvPoints
from .shapefile import ShapefilePoints
from .sqlite_file import SqlitePoints


def block_writer(path: Path, schema: Schema, options: Mapping[str, Any]) -> type[VectorFile]:
    """The quickest that can write this file from blocks of numbers and text."""
    suffix, is_points = path.suffix.lower(), schema.wkb_type == QgsWkbTypes.Type.PointZ
    if options.get("layerOptions") or not (is_points or suffix == ".gpkg"):
        return VectorFile
    is_utf8 = (options.get("fileEncoding") or "UTF-8").upper() == "UTF-8"
    needs_no_codec = is_utf8 or all(field.isNumeric() for field in schema.fields)
    if path.suffix == ".shp" and needs_no_codec and all(map(_is_plain, schema.fields)):
        return ShapefilePoints
    if path.suffix == ".csv" and needs_no_codec:
        return CsvPoints
    if path.suffix == ".sqlite":
        return SqlitePoints
    if path.suffix in (".fgb", ".geojson", ".geojsonl"):
        return ConvertedPoints
    return GeoPackagePoints if suffix == ".gpkg" else VectorFile


def _is_plain(field: QgsField) -> bool:
    """Of a type that we make, and with no width that GDAL would have to enlarge."""
    ours = [each.type() for each in make_fields(whole=int, real=float, text=str)]
    return field.type() in ours and field.length() <= 0
