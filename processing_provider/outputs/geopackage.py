"""Points or segments straight into a GeoPackage, several times as fast as feature by feature.

QGIS creates the file and its empty table, so the schema and the CRS are those of any other output.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsFields

from ...kernels.parallel import Runner
from .faults import gdal_faults, incomplete, sqlite_faults
from .sql import literal, query, quoted
from .vector import PointBlock, Schema, SegmentBlock, make_fields
from .vector_file import VectorFile

# The GeoPackage header without an envelope, and then ISO WKB, both little-endian.
_GEOMETRY = np.dtype(
    [("magic", "S4"), ("srs_id", "<i4"), ("order", "u1"), ("type", "<u4"), ("xyz", "<f8", 3)]
)
# A line has an envelope in its header, as GDAL writes it: the least and greatest x, and then y.
_SEGMENT = np.dtype(
    [
        *_GEOMETRY.descr[:2],
        ("envelope", "<f8", 4),
        *_GEOMETRY.descr[2:4],
        ("count", "<u4"),
        ("xyz", "<f8", (2, 3)),
    ]
)
_POINT_Z, _LINE_STRING_Z = 1001, 1002
# The most that every SQLite takes in one statement.
_VALUES_PER_STATEMENT = 999
# The spatial index keeps going back to its pages.
_CACHE_KIBIBYTES = 2**14


def takes_directly(fields: QgsFields) -> bool:
    """Numbers and text go to SQLite as they are; dates and the like need QGIS."""
    text = make_fields(text=str).at(0).type()
    return all(field.isNumeric() or field.type() == text for field in fields)


@cache
def indexes_at_end() -> bool:
    """Whether to leave the spatial index to GDAL, which from 3.8 on builds one quickly.

    Before that it takes SQLite's time for each point and cannot be cancelled, so the points go to
    SQLite's index as they come, provided that Python's SQLite has R-trees.
    """
    if int(gdal.VersionInfo()) >= 3_08_00_00:
        return True
    with closing(sqlite3.connect(":memory:")) as database:
        return ("ENABLE_RTREE",) not in database.execute("PRAGMA compile_options").fetchall()


def create_index(dataset: gdal.Dataset, table: str, geometry: str, label: str) -> None:
    """In a GeoPackage or a SpatiaLite file, which have one name for it."""
    with gdal_faults(label):
        done = query(dataset, f"SELECT CreateSpatialIndex({literal(table)}, {literal(geometry)})")
    if done != [[1]]:
        raise incomplete(label)


class GeoPackagePoints(VectorFile):
    """Filled by `add_points` alone. For a new file only: it is written without a journal."""

    _table: _Table | None = None

    def __init__(
        self,
        path: Path,
        label: str,
        schema: Schema,
        runner: Runner,
        options: Mapping[str, Any],
        transforms: QgsCoordinateTransformContext,
    ) -> None:
        given = options.get("layerOptions", ())
        self._index_at_end = indexes_at_end() and "SPATIAL_INDEX=NO" not in given
        if self._index_at_end:
            options = {**options, "layerOptions": [*given, "SPATIAL_INDEX=NO"]}
        super().__init__(path, label, schema, runner, options, transforms)
        super()._complete()
        with sqlite_faults(self.label):
            self._table = _Table(path)

    def add_points(self, block: PointBlock) -> None:
        self._runner.check()
        if self._table is not None and len(block.x):
            with sqlite_faults(self.label):
                self._table.insert(block)
            self.count += len(block.x)

    def _complete(self) -> None:
        if self._table is None:
            return
        with sqlite_faults(self.label):
            self._table.finish()
        if self._index_at_end:
            with gdal_faults(self.label):
                dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_UPDATE)
                if dataset is None:
                    raise incomplete(self.label)
                try:
                    create_index(dataset, self._table.name, self._table.geometry, self.label)
                finally:
                    del dataset

    def close(self) -> None:
        if self._table is not None:
            self._table.close()
        super().close()


def insert_rows(
    database: sqlite3.Connection, table: str, first_values: str, columns: list[np.ndarray]
) -> None:
    """`first_values` is SQL that comes before the columns in each row, such as "NULL, "."""
    width = len(columns)
    rows = np.empty((len(columns[0]), width), object)
    for number, values in enumerate(columns):
        rows[:, number] = values
    # Many rows to a statement, since each statement has a fixed cost.
    together = max(_VALUES_PER_STATEMENT // width, 1)
    split = len(rows) - len(rows) % together
    for part, count in ((rows[:split], together), (rows[split:], 1)):
        marks = ", ".join([f"({first_values}{', '.join('?' * width)})"] * count)
        database.executemany(
            f"INSERT INTO {quoted(table)} VALUES {marks}",
            part.reshape(-1, count * width).tolist(),
        )


def geometry_blobs(block: PointBlock, srs_id: int) -> np.ndarray:
    if isinstance(block, SegmentBlock):
        blobs = np.empty(len(block.x), _SEGMENT)
        blobs[...] = b"GP\x00\x03", srs_id, 0, 1, _LINE_STRING_Z, 2, 0
        blobs["envelope"] = np.column_stack(_envelopes(block))
    else:
        blobs = np.empty(len(block.x), _GEOMETRY)
        blobs[...] = b"GP\x00\x01", srs_id, 1, _POINT_Z, 0
    blobs["xyz"] = np.stack([block.x, block.y, block.z], axis=-1)
    return as_blobs(blobs)


def as_blobs(records: np.ndarray) -> np.ndarray:
    """For `bytes`, Python's SQLite would first look for an adapter each time."""
    return np.frompyfunc(bytearray, 1, 1)(records.view(f"V{records.itemsize}"))


def _envelopes(block: PointBlock) -> list[np.ndarray]:
    """Each feature's least and greatest x, and then y."""
    columns = (each.reshape(len(each), -1) for each in (block.x, block.y))
    return [bound for each in columns for bound in (each.min(axis=1), each.max(axis=1))]


class _Table:
    def __init__(self, path: Path) -> None:
        database = self._database = sqlite3.connect(path)
        database.execute("PRAGMA journal_mode = OFF")
        database.execute(f"PRAGMA cache_size = -{_CACHE_KIBIBYTES}")
        self.name, self.geometry, self._srs_id = database.execute(
            "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
        ).fetchone()
        # The triggers call functions that only GDAL has. `insert` and `finish` do their work.
        self._triggers = database.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            (self.name,),
        ).fetchall()
        for trigger, _ in self._triggers:
            database.execute(f"DROP TRIGGER {quoted(trigger)}")
        self._index = database.execute(
            "SELECT name FROM sqlite_master WHERE name = ?", (f"rtree_{self.name}_{self.geometry}",)
        ).fetchone()
        self._count = 0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def insert(self, block: PointBlock) -> None:
        ids = np.arange(self._count + 1, self._count + 1 + len(block.x))
        shapes = geometry_blobs(block, self._srs_id)
        insert_rows(self._database, self.name, "NULL, ", [shapes, *block.values])
        if self._index is not None:
            insert_rows(self._database, self._index[0], "", [ids, *_envelopes(block)])
        self._count += len(ids)
        self._low = np.minimum(self._low, [block.x.min(), block.y.min()])
        self._high = np.maximum(self._high, [block.x.max(), block.y.max()])

    def finish(self) -> None:
        if self._count:
            self._database.execute(
                "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?",
                [*self._low.tolist(), *self._high.tolist()],
            )
        self._database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", (self._count,))
        for _, definition in self._triggers:
            self._database.execute(definition)
        self._database.commit()
        self.close()

    def close(self) -> None:
        self._database.close()
