"""Running a survey's tiles on this machine's threads, in bounded memory."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..memory import machine_memory
from ..parallel import Runner
from .grid import Box
from .relief import Reader
from .survey import Survey

#: Takes a finished tile and its values. Called by one thread at a time.
Receiver = Callable[[Box, np.ndarray], None]

# Tiles run side by side while they fit in this; larger ones share their pieces among the threads.
_BUDGET = 2**29


def run_tiles(
    survey: Survey, tiles: Sequence[Box], read: Reader, receive: Receiver, runner: Runner
) -> None:
    """Whole tiles to a thread overlap reading and writing with work, but need more of them."""
    probes = (tiles[0], tiles[len(tiles) // 2], tiles[-1])
    largest = max(probes, key=survey.tile_bytes)
    survey.require_room(largest)
    fitting = int(min(_BUDGET, machine_memory() / 4) / survey.tile_bytes(largest))
    most = max(min(fitting, len(tiles) // 4), 1)
    side_by_side = max(
        n for n in range(1, runner.threads + 1) if n <= most and runner.threads % n == 0
    )

    caller = threading.current_thread()
    total, done = sum(tile.cells for tile in tiles), 0.0
    counting, writing = threading.Lock(), threading.Lock()

    def stopped() -> bool:
        runner.check()
        return False

    def run(tile: Box) -> None:
        counted = 0.0

        def advance(fraction: float) -> None:
            nonlocal counted, done
            with counting:
                done += (fraction - counted) * tile.cells
            counted = fraction
            if threading.current_thread() is caller:
                runner.report(min(done / total, 1.0))

        values = survey.values(tile, read, Runner(runner.threads // side_by_side, advance, stopped))
        with writing:
            receive(tile, values)
        advance(1.0)

    Runner(side_by_side, None, stopped).map(run, tiles)
    runner.report(1.0)
