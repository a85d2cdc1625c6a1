"""Points appended to a CSV file as bytes."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np

from ..faults import file_faults, incomplete
from ..spreadsheets import csv_text
from ..vector import PointBlock, make_fields
from .appended import Appended

# What would split a cell of a CSV file, or be taken for a number.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *$', re.ASCII)
_BYTES_PER_READ = 2**20


class CsvPoints(Appended):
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
