"""Timing, and the Markdown report that every benchmark writes to."""

from __future__ import annotations

import atexit
import gc
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("VISIBILITY_INDEX_DATA") or ROOT.parent / "shared" / "data")


class MissingData(Exception):
    """A real data file that the benchmark needs is absent."""


@cache
def data_file(name: str) -> Path:
    """A copy of a real data file, since QGIS writes statistics beside what it opens."""
    if not (DATA / name).exists():
        raise MissingData(f"{name} is not in {DATA}; set VISIBILITY_INDEX_DATA to its folder")
    return Path(shutil.copyfile(DATA / name, Path(_temporary_folder(), name)))


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def timed(work: Callable[[], Any], repeats: int = 3, budget: float = 3.0) -> tuple[float, Any]:
    """The best of `repeats` times in seconds, and the result. Stops repeating after `budget`.

    Compile first, on a small input.
    """
    times: list[float] = []
    while not times or (len(times) < repeats and sum(times) < budget):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def status_bytes(name: str) -> int:
    """A memory figure of this process, on Linux: "VmRSS" now, or "VmHWM" at its peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(name))


@cache
def start_qgis() -> Any:
    """Start QGIS without a window, with this provider; returns the `processing` module."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication

    from ..processing_provider.provider import VisibilityIndexProvider

    application = QgsApplication([], True, _temporary_folder())
    application.initQgis()
    atexit.register(_stop_qgis, application)
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    QgsApplication.processingRegistry().addProvider(VisibilityIndexProvider())
    return processing


def _stop_qgis(application: Any) -> None:
    # A layer that outlives QGIS crashes the interpreter as it ends.
    gc.collect()
    application.exitQgis()


class Report:
    """Prints Markdown as it goes. `quick` asks for small inputs; figures go in `folder`."""

    def __init__(self, quick: bool, folder: Path) -> None:
        self.quick = quick
        self.folder = folder
        self.missed = 0

    def heading(self, title: str) -> None:
        self.text(f"## {title}")

    def text(self, paragraph: str) -> None:
        print(f"{paragraph}\n", flush=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Rows may come from a generator, and are printed as they are measured."""
        print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
        for row in rows:
            print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
        print(flush=True)

    def verdict(self, met: bool) -> str:
        """The cell that says whether a target was met."""
        self.missed += not met
        return "met" if met else "**missed**"

    def check(self, agrees: bool, what: str) -> None:
        """A wrong answer ends the benchmark: its time would mean nothing."""
        if not agrees:
            raise SystemExit(f"Wrong answer: {what}")
