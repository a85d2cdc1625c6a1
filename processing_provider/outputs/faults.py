"""Noticing that a write has failed, and waiting for a lock."""

from __future__ import annotations

import sqlite3
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

from osgeo import gdal

from ...kernels.parallel import Cancelled, Runner
from ..translation import tr

#: How long a finished run waits for a database that another program has locked.
LOCK_WAIT_SECONDS = 30.0
#: How long one attempt at a lock may block, and so how soon a cancel is noticed.
LOCK_ATTEMPT_MILLISECONDS = 200


class WriteError(OSError):
    """Its text names the destination and the cause."""


def write_error(destination: object, cause: str) -> WriteError:
    return WriteError(tr("Could not write “{0}”: {1}").format(destination, cause.strip()))


def incomplete(destination: object) -> WriteError:
    return write_error(destination, tr("it does not read back whole. Is the disk full?"))


def release_locals(error: BaseException) -> None:
    """Free what the functions that `error` has left were holding. Its traceback still prints.

    A dataset that waited for the garbage collector would keep its file open, and would crash a
    script that has closed QGIS by then.
    """
    traceback.clear_frames(error.__traceback__)


@contextmanager
def file_faults(destination: object) -> Iterator[None]:
    """Name the destination in the file system's errors, and not the place where it is staged."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise write_error(destination, error.strerror or str(error)) from None


@contextmanager
def sqlite_faults(destination: object) -> Iterator[None]:
    """For Python's own SQLite."""
    try:
        yield
    except sqlite3.Error as error:
        raise write_error(destination, str(error)) from None


@contextmanager
def gdal_faults(destination: object) -> Iterator[None]:
    """Raise the first failure that GDAL reports on this thread, also to QGIS or while closing.

    GDAL raises or only reports, as another plugin may have chosen; this always raises.
    """
    faults: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            faults.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        faults.append(str(error))
        release_locals(error)
    finally:
        gdal.PopErrorHandler()
    if faults:
        raise write_error(destination, faults[0])


def close_dataset(dataset: Any) -> None:
    """Then drop the last reference, which is the only way to close before GDAL 3.8.

    A failure to close would otherwise be raised where nothing can catch it.
    """
    if hasattr(dataset, "Close"):
        try:
            dataset.Close()
        except RuntimeError:
            # The dataset is freed all the same, and Python must not free it again.
            # Not beforehand: a newer GDAL then never frees it, and some formats stay unfinished.
            if dataset.this is not None:
                dataset.thisown = False
            raise


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    """Set for this thread alone, so that other plugins keep their own."""
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


def gdal_progress(runner: Runner) -> Callable[..., int]:
    """A callback that stops GDAL on a cancel. Call `runner.check` afterwards to raise it."""

    def carry_on(*_: object) -> int:
        try:
            runner.check()
        except Cancelled:
            return 0
        return 1

    return carry_on


def wait_for_lock(attempt: Callable[[], bool], destination: object, runner: Runner) -> None:
    """Call `attempt` until it has the lock, the time is up or the user cancels."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while not attempt():
        runner.check()
        if time.monotonic() > deadline:
            cause = tr(
                "it is locked. Save or stop any edits to it, close it in other programs, and run "
                "again."
            )
            raise write_error(destination, cause)
        time.sleep(0.05)
