"""Running a survey's tiles on the workers of a Dask scheduler."""

from __future__ import annotations

import asyncio
import importlib
import operator
import pkgutil
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Callable

from ...kernels.parallel import Cancelled, Runner
from ...kernels.surface.grid import Box
from ...kernels.surface.survey import Survey
from ...kernels.surface.tiling import Receiver
from ..terrain import Dem
from . import worker

#: Seconds to wait for the scheduler to answer, and for a cluster without workers to get one.
CONNECT_SECONDS, WORKERLESS_SECONDS = 5.0, 60.0

# By name, since QGIS may have loaded the plugin under another than pip's.
_WORKER_MODULE = "visibility_index.processing_provider.surface.worker"
_POLL_SECONDS, _CENSUS_SECONDS = 0.1, 2.0
# Enough to keep workers busy while a tile is written, without piling up results.
_TILES_PER_THREAD = 3
_SET_UP = (
    "Every worker needs the pip package visibility-index {0}, GDAL's Python bindings, and the "
    "DEM under the same path."
)


class ClusterError(OSError):
    """The cluster cannot do the work. The message says why, and what to do."""


def run_on_cluster(
    address: str, dem: Dem, survey: Survey, tiles: Sequence[Box], receive: Receiver, runner: Runner
) -> None:
    """Like `run_tiles`. Dask gives the tiles of a worker that dies to another."""
    session = _Session(address, runner)
    try:
        session.connect()
        workers = session.check_workers()
        dem.log.info(f"Tiles run on the Dask cluster at {address}. Workers now: {workers}.")
        total, done = sum(tile.cells for tile in tiles), 0
        for tile, answer in session.answers(worker.write_order(dem, survey), tiles):
            receive(tile, worker.read_answer(answer, tile, dem.log))
            done += tile.cells
            runner.report(done / total)
    finally:
        session.close()


class _Session:
    """Dask's calls block, so they run on a thread of their own while this one can be cancelled."""

    def __init__(self, address: str, runner: Runner) -> None:
        self._address, self._runner = address, runner
        self._client: Any = None
        self._threads = 0
        self._counted_at = self._staffed_at = time.monotonic()
        self._caller = ThreadPoolExecutor(1, "visibility-index-dask")

    def connect(self) -> None:
        try:
            distributed = self._call(importlib.import_module, "distributed")
        except ImportError as error:
            raise ClusterError(
                f"A scheduler is set, but Dask does not load in QGIS's Python ({error}). Install "
                'it there with: python -m pip install "dask[distributed]". Or leave the '
                "scheduler blank to work on this machine."
            ) from error

        def connect() -> None:
            self._client = distributed.Client(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False
            )

        self._ask(
            connect,
            f"No Dask scheduler answers at “{self._address}”",
            "Check that it runs and that the address is like tcp://host:8786, or leave the "
            "scheduler blank to work on this machine.",
        )

    def check_workers(self) -> int:
        """Wait for a worker, and name any that cannot serve. Returns how many there are."""
        self._count_threads()
        while not self._threads:
            self._pause()
        versions = self._ask(
            lambda: self._client.run(
                pkgutil.resolve_name, f"{_WORKER_MODULE}:VERSION", on_error="return"
            )
        )
        for name, version in versions.items():
            # An OSError is a worker that has just left.
            if version != worker.VERSION and not isinstance(version, OSError):
                failed = isinstance(version, BaseException)
                fault = f"cannot load the package ({version})" if failed else f"has {version}"
                raise ClusterError(f"Dask worker {name} {fault}. {_SET_UP.format(worker.VERSION)}")
        return len(versions)

    def answers(self, order: str, tiles: Sequence[Box]) -> Iterator[tuple[Box, worker.Answer]]:
        waiting = deque(tiles)
        running: dict[Box, Any] = {}
        while waiting or running:
            room = min(_TILES_PER_THREAD * self._threads - len(running), len(waiting))
            if room > 0:
                batch = [waiting.popleft() for _ in range(room)]
                running.update(zip(batch, self._ask(partial(self._submit, order, batch))))
            finished = [tile for tile, future in running.items() if future.done()]
            for tile in finished:
                answer = self._fetch(running[tile])
                if answer is not None:
                    del running[tile]
                    yield tile, answer
            if not finished:
                self._pause()

    def close(self) -> None:
        """Leaving makes the scheduler drop our tiles. It follows any call that still blocks."""
        closed = self._caller.submit(lambda: self._client and self._client.close())
        self._caller.shutdown(wait=False)
        wait([closed], timeout=0.5)

    def _submit(self, order: str, tiles: Sequence[Box]) -> list[Any]:
        """Each task is of the standard library alone: look up `answer_order`, and call it."""
        lookup = (pkgutil.resolve_name, f"{_WORKER_MODULE}:answer_order")
        graph = {
            f"visibility-index-{uuid.uuid4().hex}": (
                operator.methodcaller("__call__", order, tuple(tile)),
                lookup,
            )
            for tile in tiles
        }
        return self._client.get(graph, list(graph), sync=False)

    def _fetch(self, future: Any) -> worker.Answer | None:
        """None if the worker died with the answer, which is then being computed again."""

        def fetch() -> worker.Answer | None:
            try:
                return future.result(timeout=WORKERLESS_SECONDS)
            except asyncio.TimeoutError:
                return None

        if future.status == "error":
            return self._ask(fetch, "A Dask worker failed", _SET_UP.format(worker.VERSION))
        return self._ask(fetch)

    def _pause(self) -> None:
        self._runner.check()
        time.sleep(_POLL_SECONDS)
        if time.monotonic() - self._counted_at > _CENSUS_SECONDS:
            self._count_threads()

    def _count_threads(self) -> None:
        self._threads = sum(self._ask(self._client.nthreads).values())
        self._counted_at = time.monotonic()
        if self._threads:
            self._staffed_at = self._counted_at
        elif self._counted_at - self._staffed_at > WORKERLESS_SECONDS:
            raise ClusterError(
                f"The Dask scheduler at {self._address} has had no workers for "
                f"{WORKERLESS_SECONDS:g} s. Start one with: dask worker {self._address}"
            )

    def _ask(self, call: Callable[[], Any], fault: str = "", advice: str = "") -> Any:
        """Dask raises many kinds of error, and passes on the workers'."""
        try:
            return self._call(call)
        except Cancelled:
            raise
        except Exception as error:
            fault = fault or f"The Dask scheduler at {self._address} was lost"
            cause = str(error).rstrip(".") or type(error).__name__
            raise ClusterError(f"{fault}: {cause}. {advice or 'See its log.'}") from error

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        outcome = self._caller.submit(function, *arguments)
        while not wait([outcome], timeout=_POLL_SECONDS).done:
            self._runner.check()
        self._runner.check()
        return outcome.result()
