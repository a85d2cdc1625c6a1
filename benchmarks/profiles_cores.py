"""The ground-level kernels on more cores than the machine has, by simulation."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

from ..kernels.profile import visibility_index
from . import terrains
from .harness import Report, duration, timed
from .profiles import NAMES, size
from .simulation import simulated_time

SHAPES = {
    "Fractal": terrains.fractal,
    "Terraced bowl": terrains.terraced_bowl,
    "Random": terrains.random,
}
METHODS = ("linpar", "auto")
CORES, TARGET = 16, 12
# How far the simulation of two cores may be from the real two.
TOLERANCE = 0.15
ROUNDS = 5


def run(report: Report) -> None:
    for method in METHODS:
        visibility_index(terrains.terraced_bowl(2**18), method=method, threads=CORES)
    report.heading("Profiles on more cores")
    many_cores(report)
    two_cores(report)


def cases(n: int) -> Iterator[tuple[list[str], partial]]:
    """The labels of each row, and its work."""
    for name, shape in SHAPES.items():
        z = shape(n)
        for method in METHODS:
            yield [name, NAMES[method]], partial(visibility_index, z, method=method)


def simulated_round(report: Report, count: partial, cores: int) -> tuple[float, float]:
    """The processor time on one thread, and the speed-up over that on `cores`."""
    started = time.process_time()
    alone = count(threads=1)
    on_one = time.process_time() - started
    seconds, shared = simulated_time(partial(count, threads=cores))
    report.check(np.array_equal(alone, shared), f"{cores} threads differ from one")
    return on_one, on_one / seconds


def many_cores(report: Report) -> None:
    def rows() -> Iterator[list[object]]:
        for labels, count in cases(size(report, 2**24)):
            rounds = [simulated_round(report, count, CORES) for _ in range(ROUNDS)]
            seconds, speedup = map(median, zip(*rounds))
            verdict = report.verdict(speedup >= TARGET)
            yield [*labels, duration(seconds), f"{speedup:.1f}×", f"{TARGET}×", verdict]

    report.text(
        f"### {CORES} cores, simulated\n\n2²⁴ vertices, the median of {ROUNDS} runs. The work is "
        f"cut for {CORES} threads, and each piece is timed on one. Waiting for memory, for locks "
        "and for Python's interpreter is not simulated, so real cores will gain less."
    )
    report.table(["Profile", "Method", "One thread", "Simulated speed-up", "Target", ""], rows())


def two_cores(report: Report) -> None:
    def rows() -> Iterator[list[object]]:
        for labels, count in cases(size(report, 2**22)):
            rounds = []
            # In turns, as the machine's speed drifts.
            for _ in range(ROUNDS):
                seconds, speedup = simulated_round(report, count, 2)
                rounds.append((speedup, seconds / timed(partial(count, threads=2), repeats=1)[0]))
            simulated, real = map(median, zip(*rounds))
            verdict = report.verdict(abs(simulated / real - 1) <= TOLERANCE)
            yield [*labels, f"{simulated:.2f}×", f"{real:.2f}×", verdict]

    report.text(
        "### The simulation against two real cores\n\n2²² vertices, speed-ups over one thread. "
        f"Target: the simulated one is within {TOLERANCE:.0%} of the real one."
    )
    report.table(["Profile", "Method", "Simulated", "Real", ""], rows())
