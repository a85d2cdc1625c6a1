"""One terrain, stored in many ways, has the same indices."""

import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal

from visibility_index.kernels.sight import Sight
from visibility_index.processing_provider.terrain import Dem, DemSource, Rows

from ...support import write_dem
from .scenes import along, centres, hills, indices, through

# Driver, suffix, creation options, and whether it can hold a grid that is not north up.
FORMATS = [
    ("GTiff", "tif", (), True),
    ("GTiff", "tif", ("TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16", "COMPRESS=LZW"), True),
    ("GTiff", "tif", ("BLOCKYSIZE=1", "ENDIANNESS=BIG"), True),
    ("HFA", "img", (), False),
    ("netCDF", "nc", (), False),
    ("ENVI", "dat", (), False),
]
SIGHTS = [Sight(), Sight(grazing=True, gaps_block=True), Sight(2, 1, max_distance=150)]


def reoriented(z, transform, flip_columns, flip_rows, transposed):
    """The same cells at the same places, in another order."""
    x, x_by_column, _, y, _, y_by_row = transform
    if flip_columns:
        z, x, x_by_column = z[:, ::-1], x + x_by_column * z.shape[1], -x_by_column
    if flip_rows:
        z, y, y_by_row = z[::-1], y + y_by_row * z.shape[0], -y_by_row
    if transposed:
        return z.T.copy(), (x, 0, x_by_column, y, y_by_row, 0)
    return z.copy(), (x, x_by_column, 0, y, 0, y_by_row)


def wrapped(path, wrapper):
    if wrapper == "vrt":
        gdal.Translate(f"{path}.vrt", path, format="VRT").FlushCache()
        return f"{path}.vrt"
    if wrapper == "zip" and path.endswith(".tif"):
        with zipfile.ZipFile(f"{path}.zip", "w") as archive:
            for file in Path(path).parent.glob("stored.tif*"):
                if file.suffix != ".zip":
                    archive.write(file, file.name)
        return f"/vsizip/{path}.zip/stored.tif"
    return path


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    place=st.sampled_from(
        [
            ("EPSG:32633", (500_000, 10, 0, 5_000_000, 0, -10)),
            ("EPSG:32633", (431_250.5, 12.5, 0, 5_100_007, 0, -30)),
            ("EPSG:4326", (-72 - 1 / 2400, 1 / 1200, 0, 45 + 1 / 2400, 0, -1 / 1200)),
        ]
    ),
    dtype=st.sampled_from(["u1", "i2", "u2", "i4", "u4", "f4", "f8"]),
    # The stored value is the height times the first, plus the second.
    coding=st.sampled_from([(1, 0), (2, 0), (1, 100), (-1, 200), (10, 0), (100, 7)]),
    form=st.sampled_from(FORMATS),
    order=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    wrapper=st.sampled_from([None, "vrt", "zip"]),
)
def test_one_terrain_stored_in_many_ways_has_the_same_indices(
    seed, place, dtype, coding, form, order, wrapper
):
    (crs, transform), (driver, suffix, options, any_order) = place, form
    factor, shift = (2, 0) if dtype == "u1" and coding[0] > 2 else coding
    if driver == "netCDF" and dtype in ("u1", "u2", "u4"):
        dtype = "i4"
    order = order if any_order else (False, False, False)
    random = np.random.default_rng(seed)
    z, void = hills(seed=seed), random.random((24, 40)) < 0.03
    values = np.where(void, 255, z * factor + shift).astype(dtype)
    void = values == 255
    values, stored_transform = reoriented(values, transform, *order)

    with tempfile.TemporaryDirectory() as folder:
        clean = write_dem(
            f"{folder}/clean.tif", np.where(void, np.nan, z), crs=crs, transform=transform
        )
        stored = write_dem(
            f"{folder}/stored.{suffix}",
            values,
            crs=crs,
            transform=stored_transform,
            nodata=255,
            scale=1 / factor,
            offset=-shift / factor,
            driver=driver,
            options=options,
        )
        with Dem(DemSource(clean)) as plain, Dem(DemSource(wrapped(stored, wrapper))) as other:
            (row,) = Rows(plain, "5")
            (same_row,) = Rows(other, "18" if order[1] else "5", columns=order[2])
            assert indices(same_row)[:: -1 if order[0] else 1] == indices(row)

            corners = centres(plain, *random.random((3, 2)) * (39, 23))
            # Interpolation rounds alike only if the stored values differ by a power of two, and
            # only if the format keeps the cell size to the last digit.
            alike = shift == 0 and factor <= 2 and (driver == "GTiff" or crs != "EPSG:4326")
            (expected,), (profile,) = (
                along(dem, corners, nearest=not alike) for dem in (plain, other)
            )
    np.testing.assert_allclose(profile.elevation, expected.elevation, atol=1e-9)
    for sight in SIGHTS:
        assert indices(profile, sight) == indices(expected, sight)


def test_a_grid_rotated_by_any_angle_has_the_same_profiles(make_dem):
    plain = make_dem(hills())
    for angle in np.radians([17, 45, 100, 200, 315]):
        cosine, sine = 10 * np.cos(angle), 10 * np.sin(angle)
        turned = make_dem(hills(), transform=(500_000, cosine, sine, 5_000_000, sine, -cosine))
        (row,), (expected,) = Rows(turned, "5"), Rows(plain, "5")
        assert row.distance == pytest.approx(expected.distance)
        for profile in (row, through(turned, (0, 5), (39, 5))):
            assert indices(profile, SIGHTS[2]) == indices(expected, SIGHTS[2])
        assert through(turned, (1, 2), (37, 21)).z == pytest.approx(
            through(plain, (1, 2), (37, 21)).z
        )
