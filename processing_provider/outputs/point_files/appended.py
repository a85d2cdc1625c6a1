"""What the writers of points share: an empty file from QGIS, to which blocks are added."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateTransformContext

from ....kernels.parallel import Runner
from ..faults import file_faults
from ..vector import PointBlock, Schema
from ..vector_file import VectorFile


class Appended(VectorFile):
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
