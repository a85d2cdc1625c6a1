"""Points into the usual formats of file without a feature for each.

QGIS creates the empty file, so the fields and the CRS are those of any other output.
"""

from __future__ import annotations

import re
import sqlite3
import struct
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsField, QgsWkbTypes

from ...kernels.parallel import Runner
from .faults import (
    close_dataset,
    file_faults,
    gdal_faults,
    gdal_option,
    gdal_progress,
    incomplete,
    sqlite_faults,
)
from .geopackage import GeoPackagePoints, as_blobs, insert_rows
from .spreadsheets import csv_text
from .vector import PointBlock, Schema, make_fields
from .vector_file import VectorFile

# From ESRI's description of the format. Lengths and offsets count words of two bytes.
_SHAPE = np.dtype([("number", ">i4"), ("length", ">i4"), ("type", "<i4"), ("xyz", "<f8", 3)])
_SHAPE_WORDS, _HEADER_WORDS, _RECORD_HEADER_WORDS = _SHAPE.itemsize // 2, 50, 4
_LENGTH_AT, _BOUNDS_AT, _POINT_Z = 24, 36, 11
# The table beside it: the number of rows, the header's length, and then each field.
_ROW_COUNT_AT, _HEADER_LENGTH_AT, _FIELDS_AT = 4, 8, 32
_FIELD = struct.Struct("<11xc4xBB14x")
_END_OF_TABLE = b"\x1a"
# WKB as GDAL writes it to a SQLite file: little-endian, and with the top bit of the type for Z.
_WKB = np.dtype([("order", "u1"), ("type", "<u4"), ("xyz", "<f8", 3)])
_WKB_POINT_Z = 0x8000_0001
# What would split a cell of a CSV file, or be taken for a number.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *$', re.ASCII)
_BYTES_PER_READ = 2**20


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


class _Appended(VectorFile):
    """Filled by `add_points` alone, once QGIS has closed the empty file."""

    def __init__(
        self,
        path: Path,
        label: str,
        schema: Schema,
        runner: Runner,
        options: Mapping[str, Any],
        transforms: QgsCoordinateTransformContext,
    ) -> None:
        super().__init__(path, label, schema, runner, options, transforms)
        super()._complete()
        self._transforms = transforms
        try:
            with file_faults(label):
                self._find_file()
                self._begin()
        except OSError:
            self.close()
            raise

    def add_points(self, block: PointBlock) -> None:
        self._runner.check()
        if len(block.x):
            with file_faults(self.label):
                self._append(block)
            self.count += len(block.x)

    def _begin(self) -> None:
        raise NotImplementedError

    def _append(self, block: PointBlock) -> None:
        raise NotImplementedError


class ShapefilePoints(_Appended):
    def _begin(self) -> None:
        header, at = self.path.with_suffix(".dbf").read_bytes(), _FIELDS_AT
        fields = header[at : at + _FIELD.size * len(self.schema.fields)]
        if len(header) <= at + _FIELD.size * len(self.schema.fields):
            raise incomplete(self.label)
        self._columns = list(_FIELD.iter_unpack(fields))
        (length,) = struct.unpack_from("<H", header, _HEADER_LENGTH_AT)
        self.path.with_suffix(".dbf").write_bytes(header[:length])
        self._low, self._high = np.full(3, np.inf), np.full(3, -np.inf)

    def _append(self, block: PointBlock) -> None:
        numbers = self.count + np.arange(len(block.x), dtype=np.int64)
        shapes, length = np.empty(len(numbers), _SHAPE), _SHAPE_WORDS - _RECORD_HEADER_WORDS
        shapes["number"], shapes["length"], shapes["type"] = numbers + 1, length, _POINT_Z
        xyz = shapes["xyz"] = np.column_stack([block.x, block.y, block.z])
        self._low = np.minimum(self._low, xyz.min(axis=0))
        self._high = np.maximum(self._high, xyz.max(axis=0))
        index = np.column_stack([_HEADER_WORDS + numbers * _SHAPE_WORDS, shapes["length"]])
        cells = [_cells(values, *form) for values, form in zip(block.values, self._columns)]
        not_deleted = np.full((len(numbers), 1), ord(" "), np.uint8)
        rows = np.hstack([not_deleted, *cells])
        for suffix, added in ((".shp", shapes), (".shx", index.astype(">i4")), (".dbf", rows)):
            with self.path.with_suffix(suffix).open("ab") as file:
                file.write(added.tobytes())

    def _complete(self) -> None:
        with file_faults(self.label):
            with self.path.with_suffix(".dbf").open("r+b") as file:
                file.seek(_ROW_COUNT_AT)
                file.write(struct.pack("<I", self.count))
                file.seek(0, 2)
                file.write(_END_OF_TABLE)
            if not self.count:
                return
            (left, bottom, lowest), (right, top, highest) = self._low, self._high
            for suffix, words in ((".shp", _SHAPE_WORDS), (".shx", _RECORD_HEADER_WORDS)):
                with self.path.with_suffix(suffix).open("r+b") as file:
                    file.seek(_LENGTH_AT)
                    file.write(struct.pack(">i", _HEADER_WORDS + self.count * words))
                    file.seek(_BOUNDS_AT)
                    file.write(struct.pack("<6d", left, bottom, right, top, lowest, highest))


def _cells(values: np.ndarray, kind: bytes, width: int, decimals: int) -> np.ndarray:
    """(values, width): a column of the table, with NULL and what is too long as GDAL has them."""
    items = values.tolist()
    if kind == b"C":
        # Never through the middle of a letter.
        texts = ((item or "").encode()[:width].decode(errors="ignore") for item in items)
        cells = b"".join(text.encode().ljust(width) for text in texts)
    else:
        form = b"%%%d.%df" % (width, decimals) if decimals else b"%%%dd" % width
        cells = b"" if None in items else form * len(items) % tuple(items)
        if len(cells) != width * len(items):
            cells = b"".join(b"*" * width if one is None else (form % one)[:width] for one in items)
    return np.frombuffer(cells, np.uint8).reshape(-1, width)


class CsvPoints(_Appended):
    def _begin(self) -> None:
        header = self.path.read_bytes()
        if not header.endswith(b"\n"):
            raise incomplete(self.label)
        self._line_end = b"\r\n" if header.endswith(b"\r\n") else b"\n"
        real = make_fields(real=float).at(0).type()
        self._kinds = [
            float if field.type() == real else int if field.isNumeric() else str
            for field in self.schema.fields
        ]

    def _append(self, block: PointBlock) -> None:
        columns, kinds = [*block.values, block.x, block.y], [*self._kinds, float, float]
        rows, forms = np.empty((len(block.x), len(columns)), object), []
        for at, (values, kind) in enumerate(zip(columns, kinds)):
            is_whole = kind is int and values.dtype != object
            rows[:, at] = values if is_whole else _csv_cells(values, kind)
            forms.append(b"%d" if is_whole else b"%s")
        lines = (b",".join(forms) + self._line_end) * len(rows)
        with self.path.open("ab") as file:
            file.write(lines % tuple(rows.ravel().tolist()))

    def _count_written(self) -> int:
        """The ends of lines that are not in quotes. GDAL takes longer to count than we to write."""
        ends, is_quoted = 0, False
        with file_faults(self.label), self.path.open("rb") as file:
            for chunk in iter(partial(file.read, _BYTES_PER_READ), b""):
                parts = chunk.split(b'"')
                ends += b"".join(parts[is_quoted::2]).count(b"\n")
                is_quoted ^= len(parts) % 2 == 0
        return ends - 1


def _csv_cells(values: np.ndarray, kind: type) -> np.ndarray | list[bytes]:
    """Each distinct value is formatted once: that is the slow step, and most values repeat."""
    if kind is float and values.dtype != object:
        # By their bits, or -0 and 0 would be one.
        bits, which = np.unique(values.astype(float).view(np.int64), return_inverse=True)
        texts = b"%.15g " * len(bits) % tuple(bits.view(float).tolist())
        return np.array(texts.split(), object)[which]
    items = values.tolist()
    cells = {item: _csv_cell(item, kind) for item in set(items)}
    return list(map(cells.__getitem__, items))


def _csv_cell(value: Any, kind: type) -> bytes:
    if value is None:
        return b""
    if kind is not str:
        return (b"%d" if kind is int else b"%.15g") % value
    text = csv_text(str(value))
    return ('"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text).encode()


class SqlitePoints(_Appended):
    """QGIS makes a plain SQLite file, which has no spatial index, no triggers and no extent."""

    _database: sqlite3.Connection | None = None

    def _begin(self) -> None:
        with sqlite_faults(self.label):
            database = self._database = sqlite3.connect(self.path)
            database.execute("PRAGMA journal_mode = OFF")
            tables = database.execute(
                "SELECT f_table_name FROM geometry_columns WHERE geometry_format = 'WKB'"
            ).fetchall()
        if len(tables) != 1:
            raise incomplete(self.label)
        self._insert = partial(insert_rows, database, tables[0][0], "NULL, ")

    def _append(self, block: PointBlock) -> None:
        shapes = np.empty(len(block.x), _WKB)
        shapes["order"], shapes["type"] = 1, _WKB_POINT_Z
        shapes["xyz"] = np.column_stack([block.x, block.y, block.z])
        with sqlite_faults(self.label):
            self._insert([as_blobs(shapes), *block.values])

    def _complete(self) -> None:
        if self._database is not None:
            with sqlite_faults(self.label):
                self._database.commit()
            self._database.close()

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        super().close()


class ConvertedPoints(_Appended):
    """By way of a GeoPackage beside the file, from which GDAL then makes the file anew.

    Added to the empty file, the points of a FlatGeobuf would not be sorted for its spatial index.
    """

    _draft: GeoPackagePoints | None = None

    def _begin(self) -> None:
        options = {"layerOptions": ["SPATIAL_INDEX=NO"]}
        path = self.path.with_name(f"{self.path.name}.gpkg")
        self._draft = GeoPackagePoints(
            path, self.label, self.schema, self._runner, options, self._transforms
        )

    def _append(self, block: PointBlock) -> None:
        if self._draft is not None:
            self._draft.add_points(block)

    def _complete(self) -> None:
        if self._draft is None:
            return
        self._draft._complete()
        try:
            if self.count:
                with gdal_faults(self.label):
                    self._copy(self._draft.path)
        finally:
            self._runner.check()
        with file_faults(self.label):
            self._draft.path.unlink()

    def _copy(self, draft: Path) -> None:
        words = ["-f", self._driver, "-nln", self._layer_name(), "-unsetFid"]
        for option in self._save_options({}).layerOptions:
            words += ["-lco", option]
        if not self.schema.crs.isValid():  # A GeoPackage makes one up.
            words += ["-a_srs", "NONE"]
        self.path.unlink()
        source, progress = str(draft), gdal_progress(self._runner)
        # Feature by feature in every GDAL, as for QGIS. Arrow batches are no quicker here.
        with gdal_option("OGR2OGR_USE_ARROW_API", "NO"):
            made = gdal.VectorTranslate(str(self.path), source, options=words, callback=progress)
        close_dataset(made)

    def _layer_name(self) -> str:
        """As QGIS gave it to the empty file."""
        if self._driver == "GeoJSONSeq":  # It stores none, and cannot be opened while empty.
            return self.path.stem
        empty = gdal.OpenEx(str(self.path), gdal.OF_VECTOR)
        if empty is None or empty.GetLayerCount() != 1:
            raise incomplete(self.label)
        return empty.GetLayer(0).GetName()

    def close(self) -> None:
        if self._draft is not None:
            self._draft.close()
        super().close()
