"""Checks against what is known without this project: the sea's horizon, and GDAL's viewshed."""

import numpy as np
import pytest
from osgeo import gdal

from visibility_index.kernels import visibility_index
from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.profile import count_visible, view_from
from visibility_index.kernels.sight import Sight

from ....support import shared_file, write_dem

EARTH = 6_371_000


@pytest.mark.parametrize(
    ("options", "kilometres"),
    [
        ({"observer_height": 2}, 5.41),
        ({"observer_height": 2, "refraction": 0}, 5.05),
        ({"target_height": 2}, 5.41),
        ({"observer_height": 2, "target_height": 2}, 10.82),
    ],
)
def test_the_sea_has_its_horizon_where_the_formula_puts_it(options, kilometres):
    sea = np.zeros(30_000)
    counts = count_visible(sea, None, Sight(earth_radius=EARTH, **options), "auto", Runner())
    for metres in (counts.ahead[:19_000], counts.back[-19_000:]):
        assert set(np.round(metres / 1000, 2)) == {kilometres}


def test_a_sea_without_curvature_has_no_horizon():
    assert (visibility_index(np.zeros(30_000), observer_height=2) == 30_000).all()


def gdal_marks(dem, column, row, sight):
    """The cells of its own row that `gdal_viewshed` marks as visible from a cell's centre."""
    x, y = gdal.ApplyGeoTransform(dem.GetGeoTransform(), column + 0.5, row + 0.5)
    viewshed = gdal.ViewshedGenerate(
        srcBand=dem.GetRasterBand(1),
        driverName="MEM",
        targetRasterName="",
        creationOptions=[],
        observerX=x,
        observerY=y,
        observerHeight=sight.observer_height,
        targetHeight=sight.target_height,
        visibleVal=1,
        invisibleVal=0,
        outOfRangeVal=0,
        noDataVal=-1,
        dfCurvCoeff=0,
        mode=gdal.GVM_Edge,
        maxDistance=0,
    )
    return viewshed.ReadAsArray()[row] == 1


@pytest.mark.parametrize("target", [0, 10])
@pytest.mark.parametrize("row", [1, 400, 877])
def test_a_vertex_sees_along_its_row_what_gdal_viewshed_marks(tmp_path, row, target):
    strip = gdal.Open(str(shared_file("N44W072.hgt"))).ReadAsArray(0, row - 1, 1201, 3)
    dem, z = gdal.Open(write_dem(tmp_path / "strip.tif", strip)), strip[1]
    index = visibility_index(z, observer_height=1.6, target_height=target)

    columns, without_ties = range(0, len(z), 10), 0
    for column in columns:
        marked = gdal_marks(dem, column, 1, Sight(1.6, target))
        # GDAL rounds, so a cell that a micrometre of eye height decides may go either way.
        fewest, most = (
            view_from(z, None, Sight(eye, target), column).visible for eye in (1.599999, 1.600001)
        )
        assert (marked >= fewest).all() and (marked <= most).all()
        assert fewest.sum() <= index[column] <= most.sum()
        without_ties += fewest.sum() == most.sum()
    assert without_ties > 0.9 * len(columns)
