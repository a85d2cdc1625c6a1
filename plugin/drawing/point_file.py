"""Reading a layer's points as arrays, straight from its file and on any thread."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsProviderRegistry, QgsRectangle, QgsVectorLayer

from ...processing_provider.outputs.faults import gdal_faults

# Quick to open, and QGIS keeps no change to them to itself.
_FORMATS = ("GPKG", "ESRI Shapefile", "FlatGeobuf", "SQLite")
_PLAIN_SOURCE = {"path", "layerName", "layerId", "subset"}
_POINTS_PER_BATCH = 2**17
# WKB opens with the byte order and the type, and a point goes on with x and y.
_WKB_START = np.dtype([("order", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])


class Batch(NamedTuple):
    ids: np.ndarray
    x: np.ndarray
    y: np.ndarray
    #: A float for each field that was asked for, and NaN for NULL.
    values: list[np.ndarray]

    def only(self, kept: np.ndarray) -> Batch:
        if kept.all():
            return self
        return Batch(self.ids[kept], self.x[kept], self.y[kept], [one[kept] for one in self.values])


class PointFile(NamedTuple):
    path: str
    #: The layer's name or number in the file.
    table: str | int
    #: The layer's filter.
    where: str
    #: As QGIS knows it. GDAL might read the whole file to find it.
    extent: QgsRectangle

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> PointFile | None:
        """None unless the file holds the layer's saved points, and GDAL (3.6 on) gives arrays."""
        if layer.providerType() != "ogr" or not hasattr(ogr.Layer, "GetArrowStreamAsNumPy"):
            return None
        if not layer.isValid() or layer.storageType() not in _FORMATS:
            return None
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        parts, where = {name: part for name, part in parts.items() if part}, layer.subsetString()
        if parts.keys() - _PLAIN_SOURCE or where.lstrip().lower().startswith("select"):
            return None
        if layer.storageType() == "ESRI Shapefile" and not where.isascii():
            return None  # QGIS and GDAL may differ on its encoding.
        table = parts.get("layerName") or parts.get("layerId", 0)
        return cls(parts["path"], table, where, layer.extent())

    def batches(self, fields: Sequence[str], within: QgsRectangle) -> Generator[Batch, None, None]:
        """Raises `OSError` if they cannot be read, and `ValueError` if they are not as expected."""
        with gdal_faults(self.path):
            dataset = gdal.OpenEx(self.path, gdal.OF_VECTOR)
        layer = None if dataset is None else dataset.GetLayer(self.table)
        if layer is None:
            raise ValueError("no such layer")
        stream = None
        try:
            with gdal_faults(self.path):
                self._narrow(layer, fields, within)
                stream = layer.GetArrowStreamAsNumPy([f"MAX_FEATURES_IN_BATCH={_POINTS_PER_BATCH}"])
            names = layer.GetFIDColumn() or "OGC_FID", layer.GetGeometryColumn() or "wkb_geometry"
            while True:
                with gdal_faults(self.path):
                    columns = stream.GetNextRecordBatch()
                if columns is None:
                    return
                if not columns.keys() >= {*names, *fields}:
                    raise ValueError("a field is not in the file")
                values = [np.ma.filled(columns[name].astype(float), np.nan) for name in fields]
                batch = Batch(np.array(columns[names[0]]), *_places(columns[names[1]]), values)
                columns = None
                yield batch
        finally:
            # In this order: each points into the next, and does not keep it alive.
            columns = stream = layer = dataset = None

    def _narrow(self, layer: ogr.Layer, fields: Sequence[str], within: QgsRectangle) -> None:
        # GDAL would filter on an ignored field as if it were empty.
        others = (field.GetName() for field in layer.schema if field.GetName() not in fields)
        layer.SetIgnoredFields([name for name in others if name.lower() not in self.where.lower()])
        if self.where and layer.SetAttributeFilter(self.where):
            raise ValueError("GDAL does not take the filter")
        # Testing each point takes GDAL as long as reading it. So the extent only has to be a fair
        # guess: it decides how fast the points in view are read, and not which.
        seen = within.intersect(self.extent)
        if seen.width() < self.extent.width() / 2 or seen.height() < self.extent.height() / 2:
            layer.SetSpatialFilterRect(
                within.xMinimum(), within.yMinimum(), within.xMaximum(), within.yMaximum()
            )


def _places(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x and y of WKB points, and NaN for a feature without one."""
    size, shapes = _WKB_START.itemsize, np.ma.getdata(shapes)
    if shapes.dtype == object:  # They differ in length.
        nowhere = np.array((1, 1, np.nan, np.nan), _WKB_START).tobytes()
        starts = (nowhere if one is None or not len(one) else bytes(one)[:size] for one in shapes)
        points = np.frombuffer(b"".join(starts), _WKB_START)
    else:
        points = np.ndarray(len(shapes), _WKB_START, shapes, strides=shapes.strides)
    # The thousands and the top bits of a type tell of Z and M.
    is_point = (points["order"] == 1) & ((points["type"] & 0xFFFF) % 1000 == 1)
    if len(points) != len(shapes) or not is_point.all():
        raise ValueError("not all are points")
    return points["x"].copy(), points["y"].copy()
