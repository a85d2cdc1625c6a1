"""Points straight into a GeoPackage's table, several times as fast as feature by feature.

QGIS creates the file and its empty table, so the schema and the CRS are those of any other output.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from qgis.core import QgsFields

from .rtree import PackedRTree, can_pack, quoted
from .staging import write_error
from .vector import PointBlock, VectorOutput, make_fields

# The GeoPackage header without an envelope, and then ISO WKB, both little-endian.
_GEOMETRY = np.dtype(
    [("magic", "S4"), ("srs_id", "<i4"), ("order", "u1"), ("type", "<u4"), ("xyz", "<f8", 3)]
)
_POINT_Z = 1001
# The most that every SQLite takes in one statement.
_VALUES_PER_STATEMENT = 999


def takes_directly(fields: QgsFields) -> bool:
    """Numbers and text go to SQLite as they are; dates and the like need QGIS."""
    text = make_fields(text=str).at(0).type()
    return can_pack() and all(field.isNumeric() or field.type() == text for field in fields)


class GeoPackagePoints(VectorOutput):
    """For a new file only: it is written without a journal."""

    _table: _Table | None = None

    def add_points(self, block: PointBlock) -> None:
        self._runner.check()
        with self._faults_raised():
            if self._table is None:
                self._table = _Table(super().finish().partition("|layername=")[0])
            self._table.insert(block)
        self.count += len(block.x)

    def finish(self) -> str:
        if self._table is not None:
            with self._faults_raised():
                self._table.finish()
        return super().finish()

    def close(self) -> None:
        if self._table is not None:
            self._table.close()
        super().close()

    @contextmanager
    def _faults_raised(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise write_error(self._destination, str(error)) from None


class _Table:
    def __init__(self, path: str) -> None:
        database = self._database = sqlite3.connect(path)
        database.execute("PRAGMA journal_mode = OFF")
        self._name, geometry, self._srs_id = database.execute(
            "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
        ).fetchone()
        # The triggers call functions that only GDAL has. `finish` does their work.
        self._triggers = database.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            (self._name,),
        ).fetchall()
        for trigger, _ in self._triggers:
            database.execute(f"DROP TRIGGER {quoted(trigger)}")
        self._tree = PackedRTree(database, f"rtree_{self._name}_{geometry}")
        self._count = 0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def insert(self, block: PointBlock) -> None:
        rows = np.empty((len(block.x), 1 + len(block.values)), object)
        rows[:, 0] = self._geometries(block)
        for column, values in enumerate(block.values, 1):
            rows[:, column] = values
        # Many rows to a statement, since each statement has a fixed cost.
        width = rows.shape[1]
        together = _VALUES_PER_STATEMENT // width
        split = len(rows) - len(rows) % together
        for part, count in ((rows[:split], together), (rows[split:], 1)):
            marks = ", ".join([f"(NULL{', ?' * width})"] * count)
            self._database.executemany(
                f"INSERT INTO {quoted(self._name)} VALUES {marks}",
                part.reshape(-1, count * width).tolist(),
            )
        self._tree.add(self._count + 1, block.x, block.y)
        self._count += len(rows)
        self._low = np.minimum(self._low, [block.x.min(), block.y.min()])
        self._high = np.maximum(self._high, [block.x.max(), block.y.max()])

    def _geometries(self, block: PointBlock) -> np.ndarray:
        blobs = np.empty(len(block.x), _GEOMETRY)
        blobs[...] = b"GP\x00\x01", self._srs_id, 1, _POINT_Z, 0
        blobs["xyz"] = np.column_stack([block.x, block.y, block.z])
        return blobs.view(f"V{_GEOMETRY.itemsize}").astype(object)

    def finish(self) -> None:
        self._tree.finish()
        self._database.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?",
            [*self._low.tolist(), *self._high.tolist()],
        )
        self._database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", (self._count,))
        for _, definition in self._triggers:
            self._database.execute(definition)
        self._database.commit()

    def close(self) -> None:
        self._database.close()
