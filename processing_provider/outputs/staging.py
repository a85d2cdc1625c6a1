"""Files are written in a hidden folder beside their destination, and renamed once complete."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from pathlib import Path

from ..translation import tr
from .guard import InputFiles, dataset_files


def write_error(destination: object, cause: str) -> OSError:
    return OSError(tr("Could not write “{0}”: {1}").format(destination, cause))


class Stage:
    """Write to `path`; `publish` then moves everything in its folder beside `target`.

    Making one proves that the destination is writable, before any work is spent.
    """

    def __init__(self, target: Path, inputs: InputFiles) -> None:
        self.target = target
        self._inputs = inputs
        inputs.refuse_files(dataset_files(target))
        try:
            if target.is_dir():
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if target.exists() and not os.access(target, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            self.folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        except OSError as error:
            raise write_error(target, error.strerror or str(error)) from error
        self.path = self.folder / target.name

    def publish(self) -> None:
        written = {self.target.with_name(file.name): file for file in self.folder.iterdir()}
        # A driver may write side files that could not be foreseen.
        self._inputs.refuse_files(written)
        try:
            # The main file first: if another program holds it, nothing has changed yet.
            for target in sorted(written, key=lambda target: target != self.target):
                os.replace(written[target], target)
            for stale in set(dataset_files(self.target)) - {self.target, *written}:
                stale.unlink(missing_ok=True)
        except OSError as error:
            raise write_error(self.target, error.strerror or str(error)) from error

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
