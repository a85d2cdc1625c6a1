"""Points appended to a shapefile as bytes."""

from __future__ import annotations

import struct

import numpy as np

from ..faults import file_faults, incomplete
from ..vector import PointBlock
from .appended import Appended

# From ESRI's description of the format. Lengths and offsets count words of two bytes.
_SHAPE = np.dtype([("number", ">i4"), ("length", ">i4"), ("type", "<i4"), ("xyz", "<f8", 3)])
_SHAPE_WORDS, _HEADER_WORDS, _RECORD_HEADER_WORDS = _SHAPE.itemsize // 2, 50, 4
_LENGTH_AT, _BOUNDS_AT, _POINT_Z = 24, 36, 11
# The table beside it: the number of rows, the header's length, and then each field.
_ROW_COUNT_AT, _HEADER_LENGTH_AT, _FIELDS_AT = 4, 8, 32
_FIELD = struct.Struct("<11xc4xBB14x")
_END_OF_TABLE = b"\x1a"


class ShapefilePoints(Appended):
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
