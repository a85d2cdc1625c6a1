import itertools
from contextlib import ExitStack

import pytest
from osgeo import gdal, osr

from visibility_index.processing_provider.terrain import Dem, DemSource, Log

from ...support import write_dem


@pytest.fixture
def notes():
    return []


@pytest.fixture
def warned():
    return []


@pytest.fixture
def open_dem(notes, warned):
    """Opens a path as the DEM “hills”, logging to `notes` and `warned`."""

    log = Log(notes.append, warned.append)
    with ExitStack() as stack:
        yield lambda path, **source: stack.enter_context(
            Dem(DemSource(str(path), name="hills", **source), log)
        )


@pytest.fixture
def make_dem(tmp_path, open_dem):
    """Writes heights with the options of `write_dem`, and opens them with those in `source`."""
    numbers = itertools.count()

    def made(heights, source=None, **options):
        path = write_dem(tmp_path / f"{next(numbers)}.tif", heights, **options)
        return open_dem(path, **(source or {}))

    return made


@pytest.fixture(params=[False, True], ids=["GDAL returns errors", "GDAL raises errors"])
def either_gdal_mode(request):
    """Hosts differ in this setting, and must find it as they left it."""

    def choose(module, raises):
        if raises != bool(module.GetUseExceptions()):
            (module.UseExceptions if raises else module.DontUseExceptions)()

    before = [(module, bool(module.GetUseExceptions())) for module in (gdal, osr)]
    for module, _ in before:
        choose(module, request.param)
    yield
    after = [bool(module.GetUseExceptions()) for module, _ in before]
    for module, raises in reversed(before):
        choose(module, raises)
    assert after == [request.param] * 2
