"""Catching GDAL's errors, whether or not the host has turned its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from .log import TerrainError


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """Keep GDAL's messages off the console. The handler is this thread's alone."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    finally:
        gdal.PopErrorHandler()


@contextmanager
def failing_as(problem: str, advice: str) -> Iterator[None]:
    """Turn a failure of the one GDAL call inside into a `TerrainError` that quotes the cause."""
    with quiet_gdal():
        try:
            yield
            # A VRT can report a missing source, and still return zeros as if it had succeeded.
            if gdal.GetLastErrorType() >= gdal.CE_Failure:
                raise RuntimeError(gdal.GetLastErrorMsg())
        except RuntimeError as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise TerrainError(f"{problem}: {cause}. {advice}") from None
