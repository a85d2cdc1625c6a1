"""The measurements that need a fresh process: peak memory, and the time to a first result."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any

from . import terrains
from .harness import Report, duration, status_bytes, timed


def at_scale(small: int, large: int, threads: int) -> list[float]:
    """The times for two sizes of random heights, and the peak bytes that the larger added."""
    return _in_new_process("_measure_scale", [small, large, threads], {})


def first_result(report: Report) -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, *cached = (
            _in_new_process("_measure_start", [], {"NUMBA_CACHE_DIR": cache}) for _ in range(4)
        )
    report.text(
        "### The first result\n\nIn a new process, from importing numba to the first counts. The "
        "code for large merges is compiled only when a profile has one."
    )
    rows = [
        ("After installing: an SRTM row", cold[0], 15),
        ("After installing: that and a bowl, which has large merges", cold[1], 15),
        ("Later: an SRTM row", min(times[0] for times in cached), 1),
        ("Later: both", min(times[1] for times in cached), 1),
    ]
    report.table(
        ["Run", "Time", "Target", ""],
        (
            [name, duration(seconds), f"{target} s", report.verdict(seconds <= target)]
            for name, seconds, target in rows
        ),
    )


def _in_new_process(function: str, arguments: list[int], environment: dict[str, str]) -> Any:
    code = f"import {__name__} as module; print(module.{function}(*{arguments}))"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **environment}
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=environment))


def _measure_scale(small: int, large: int, threads: int) -> list[float]:
    from ..kernels.profile import visibility_index

    z = terrains.random(small)
    short, _ = timed(lambda: visibility_index(z, threads=threads), repeats=9)
    before = status_bytes("VmRSS")
    z = terrains.random(large)
    # Only one count is kept, so that one run's result does not add to the next one's peak.
    long, _ = timed(lambda: visibility_index(z, threads=threads)[0], budget=15.0)
    return [short, long, status_bytes("VmHWM") - before]


def _measure_start() -> list[float]:
    profiles = terrains.srtm_rows()[600], terrains.bowl(2**14)
    started = time.perf_counter()
    from ..kernels.profile import visibility_index

    times = []
    for z in profiles:
        visibility_index(z)
        times.append(time.perf_counter() - started)
    return times
