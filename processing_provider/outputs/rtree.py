"""Filling an empty SQLite R-tree a whole node at a time.

Inserting points one by one takes longer than all the rest of writing a GeoPackage. Points that
follow each other along a profile are neighbours already, so they are packed as they come.

SQLite keeps the tree in three plain tables. `_node` holds blobs: the tree's depth (in the root,
node 1), the number of cells, and the cells, each an id and a float32 box, all big-endian.
`_rowid` gives each point's leaf, and `_parent` each other node's parent.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from functools import cache

import numpy as np

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_HEADER_BYTES = 4
_ROOT = 1


def quoted(name: str) -> str:
    """A table's or column's name for SQL, which takes no parameter in its place."""
    return '"' + name.replace('"', '""') + '"'


@cache
def can_pack() -> bool:
    """False where Python's SQLite lacks R-trees, protects their tables, or lays them out anew."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute("CREATE VIRTUAL TABLE tree USING rtree(id, x0, x1, y0, y1)")
            tree = PackedRTree(database, "tree")
            tree.add(1, np.arange(3.0), np.arange(3.0))
            tree.finish()
            return database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)
    except sqlite3.Error:
        return False


class PackedRTree:
    """Keeps one box in memory for each leaf, of about 50 points."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database = database
        self._nodes, self._rowids, self._parents = (
            quoted(f"{name}_{part}") for part in ("node", "rowid", "parent")
        )
        self._node_bytes = database.execute(f"SELECT length(data) FROM {self._nodes}").fetchone()[0]
        self._capacity = (self._node_bytes - _HEADER_BYTES) // _CELL.itemsize
        self._next_node = _ROOT + 1
        self._leaves: list[np.ndarray] = []

    def add(self, first_id: int, x: np.ndarray, y: np.ndarray) -> None:
        """Index points with consecutive ids."""
        cells = np.empty(len(x), _CELL)
        cells["id"] = np.arange(first_id, first_id + len(x))
        cells["box"] = np.column_stack([*_float32_bounds(x), *_float32_bounds(y)])
        self._leaves.append(self._pack(cells, self._rowids))

    def finish(self) -> None:
        if not self._leaves:
            return
        cells, depth = np.concatenate(self._leaves), 1
        while len(cells) > self._capacity:
            cells, depth = self._pack(cells, self._parents), depth + 1
        self._next_node = _ROOT
        self._pack(cells, self._parents, depth)

    def _pack(self, cells: np.ndarray, owners: str, depth: int = 0) -> np.ndarray:
        """Write cells with consecutive ids into new nodes, and return a cell for each of those."""
        first, starts = self._next_node, np.arange(0, len(cells), self._capacity)
        self._next_node += len(starts)
        nodes = (
            (number, self._blob(cells[start : start + self._capacity], depth))
            for number, start in enumerate(starts.tolist(), first)
        )
        self._database.executemany(f"REPLACE INTO {self._nodes} VALUES (?, ?)", nodes)
        self._database.execute(
            "WITH RECURSIVE k(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k LIMIT ?) "
            f"INSERT INTO {owners} SELECT ? + n, ? + n / ? FROM k",
            (len(cells), int(cells["id"][0]), first, self._capacity),
        )
        above = np.empty(len(starts), _CELL)
        above["id"] = np.arange(first, self._next_node)
        above["box"][:, 0::2] = np.minimum.reduceat(cells["box"][:, 0::2], starts)
        above["box"][:, 1::2] = np.maximum.reduceat(cells["box"][:, 1::2], starts)
        return above

    def _blob(self, cells: np.ndarray, depth: int) -> bytes:
        header = depth.to_bytes(2, "big") + len(cells).to_bytes(2, "big")
        # numpy hands back native byte order from some operations.
        return (header + np.asarray(cells, _CELL).tobytes()).ljust(self._node_bytes, b"\0")


def _float32_bounds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    near = values.astype(np.float32)
    return np.nextafter(near, np.float32(-np.inf)), np.nextafter(near, np.float32(np.inf))
