"""Changing many points of a GeoPackage that QGIS has open, in SQL and not feature by feature.

Only GDAL may open that file, as Python may have its own copy of SQLite, which would break QGIS's
locks. But GDAL takes no parameters, and SQLite may round a number that it reads as text. So Python
writes each block to a scratch file, from which GDAL copies it.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProcessingUtils, QgsProviderRegistry, QgsVectorLayer

from ...processing_provider.outputs.faults import gdal_faults, write_error
from ...processing_provider.outputs.geopackage import geometry_blobs, insert_rows
from ...processing_provider.outputs.sql import execute, literal, query, quoted
from ...processing_provider.outputs.staging import unique_name
from ...processing_provider.outputs.vector import PointBlock
from ...processing_provider.translation import tr

_DELETED_AT_ONCE = 2**13


def takes_bulk(layer: QgsVectorLayer) -> bool:
    """Not while the user edits it, when QGIS may hold its lock."""
    return layer.storageType() == "GPKG" and not layer.isEditable()


@contextmanager
def bulk_table(layer: QgsVectorLayer, fields: Sequence[str]) -> Iterator[BulkTable]:
    """Change nothing through the layer meanwhile. Each failure is an `OSError`."""
    provider, scratch = layer.dataProvider(), Path(QgsProcessingUtils.tempFolder(), unique_name())
    source = layer.source()

    def tell_qgis() -> None:
        if layer.source() == source and layer.dataProvider() is provider:
            provider.leaveUpdateMode()
            provider.reloadData()

    # QGIS then gives the file the journal with which a drawing does not hold up a change.
    provider.enterUpdateMode()
    if not provider.featureCount():
        # QGIS would put this off until the reload, and then read every new point for it.
        getattr(provider, "extent3D", provider.extent)()  # Older versions know only the latter.
    try:
        with ExitStack() as stack:
            stack.callback(tell_qgis)
            stack.callback(scratch.unlink, missing_ok=True)
            table = BulkTable(stack.enter_context(closing(sqlite3.connect(scratch))), fields)
            stack.callback(table.close)
            table.open(layer, scratch)
            yield table
    except sqlite3.Error as error:
        raise write_error(scratch, str(error)) from None


class BulkTable:
    """Each change is one statement, and so is made whole or not at all."""

    def __init__(self, scratch: sqlite3.Connection, fields: Sequence[str]) -> None:
        self._scratch, self._fields = scratch, ", ".join(map(quoted, fields))
        self._dataset: gdal.Dataset | None = None

    def open(self, layer: QgsVectorLayer, scratch: Path) -> None:
        self._label = layer.name()
        self._scratch.executescript(
            "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;"
            f"CREATE TABLE block (shape, {self._fields})"
        )
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        which = parts.get("layerName") or parts.get("layerId") or 0
        with gdal_faults(self._label):
            self._dataset = gdal.OpenEx(parts["path"], gdal.OF_VECTOR | gdal.OF_UPDATE)
        table = None if self._dataset is None else self._dataset.GetLayer(which)
        if table is None:
            raise write_error(self._label, tr("it cannot be opened."))
        self._table, self._geometry = quoted(table.GetName()), quoted(table.GetGeometryColumn())
        self._named = f"table_name = {literal(table.GetName())}"
        self._run(f"ATTACH {literal(str(scratch))} AS scratch")
        self._run("PRAGMA main.synchronous = OFF")  # As QGIS has it.
        self._srs_id = self._ask(f"SELECT srs_id FROM gpkg_geometry_columns WHERE {self._named}")

    def add(self, block: PointBlock) -> None:
        with self._scratch:
            self._scratch.execute("DELETE FROM block")
            shapes = geometry_blobs(block, self._srs_id)
            insert_rows(self._scratch, "block", "", [shapes, *block.values])
        columns = f"{self._geometry}, {self._fields}"
        self._run(f"INSERT INTO main.{self._table} ({columns}) SELECT * FROM scratch.block")
        # The extent is worked out again when it is next wanted.
        self._run(f"UPDATE gpkg_contents SET min_x = NULL WHERE {self._named}")

    def delete_some(self, profile_id: int) -> bool:
        """Whether there may be more points of that profile."""
        some = f"FROM {self._table} WHERE profile_id = {profile_id} LIMIT {_DELETED_AT_ONCE}"
        self._run(f"DELETE FROM {self._table} WHERE rowid IN (SELECT rowid {some})")
        return self._ask("SELECT changes()") == _DELETED_AT_ONCE

    def close(self) -> None:
        self._dataset = None

    def _run(self, statement: str) -> None:
        with gdal_faults(self._label):
            execute(self._dataset, statement)

    def _ask(self, question: str) -> int:
        with gdal_faults(self._label):
            rows = query(self._dataset, question)
        return rows[0][0]
