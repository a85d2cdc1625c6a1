"""Points inserted into a SQLite file through Python's own SQLite."""

from __future__ import annotations

import sqlite3
from functools import partial

import numpy as np

from ..faults import incomplete, sqlite_faults
from ..geopackage import as_blobs, insert_rows
from ..vector import PointBlock
from .appended import Appended

# WKB as GDAL writes it to a SQLite file: little-endian, and with the top bit of the type for Z.
_WKB = np.dtype([("order", "u1"), ("type", "<u4"), ("xyz", "<f8", 3)])
_WKB_POINT_Z = 0x8000_0001


class SqlitePoints(Appended):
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
