"""Files are written in a hidden folder beside their destination, and renamed once complete."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from pathlib import Path
from typing import Callable

from ..terrain.log import ignore
from ..translation import tr
from .guard import InputFiles, dataset_files
from .styling import keep_other_kind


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
            if not target.parent.exists():
                raise OSError(errno.ENOENT, tr("its folder does not exist. Create that first."))
            if target.is_dir():
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if target.exists() and not os.access(target, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            self.folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        except OSError as error:
            raise write_error(target, error.strerror or str(error)) from error
        self.path = self.folder / target.name

    def publish(self, warn: Callable[[str], object] = ignore) -> None:
        self._share_style_file(warn)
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

    def _share_style_file(self, warn: Callable[[str], object]) -> None:
        """All files of one name, whatever their extension, open with the same .qml file."""
        staged, shared = self.path.with_suffix(".qml"), self.target.with_suffix(".qml")
        if not staged.exists():
            return
        layer = self._inputs.styled_by(shared)
        if layer is not None:
            staged.unlink()
            text = tr(
                "No style is saved with “{0}”, since it would restyle the input “{1}” too. "
                "To keep the style, give the output another name."
            )
            warn(text.format(self.target, layer))
        elif shared.is_file():
            keep_other_kind(staged, shared)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
