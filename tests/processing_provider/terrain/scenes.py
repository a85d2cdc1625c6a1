"""Small DEMs and lines, placed by cell so that tests read without coordinates."""

import numpy as np
from osgeo import gdal

from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.profile import count_visible
from visibility_index.kernels.sight import Sight
from visibility_index.processing_provider.terrain import Line, Sampling, Transects

DEGREES = {"crs": "EPSG:4326", "transform": (10, 0.001, 0, 60, 0, -0.001)}
GROUND_LEVEL = Sight()


def hills(rows=24, columns=40, seed=1):
    """Whole heights from 0 to 120, with many level and evenly sloping runs."""
    steps = np.random.default_rng(seed).integers(-1, 2, (rows, columns))
    return np.clip(60 + steps.cumsum(axis=0) + steps.cumsum(axis=1), 0, 120).astype(np.int16)


def centres(dem, *cells):
    """The map coordinates of (column, row) cells."""
    column, row = np.array(cells, np.float64).T
    return np.column_stack(dem.grid.to_map(column + 0.5, row + 0.5))


def along(dem, corners, **sampling):
    """The profiles of one line."""
    line = Line([np.array(corners, np.float64)], 1, 1)
    return list(Transects(dem, [line], Sampling(**sampling)))


def through(dem, *cells, **sampling):
    """The one profile through the centres of (column, row) cells."""
    (profile,) = along(dem, centres(dem, *cells), **sampling)
    return profile


def indices(profile, sight=GROUND_LEVEL):
    counts = count_visible(profile.z, profile.x, profile.sight(sight), "auto", Runner(1))
    return counts.index.tolist()


def mosaic(path, width, height, pieces, size):
    """A 1 m VRT with a square file of `size` cells at each (file, column, row) of `pieces`."""
    sources = "".join(
        f"<SimpleSource><SourceFilename>{file}</SourceFilename><SourceBand>1</SourceBand>"
        f'<SourceProperties RasterXSize="{size}" RasterYSize="{size}" DataType="Int16"/>'
        f'<SrcRect xOff="0" yOff="0" xSize="{size}" ySize="{size}"/>'
        f'<DstRect xOff="{column}" yOff="{row}" xSize="{size}" ySize="{size}"/></SimpleSource>'
        for file, column, row in pieces
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}"><SRS>EPSG:32633</SRS>'
        "<GeoTransform>400000,1,0,5000000,0,-1</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return str(path)


def picture(path):
    raster = gdal.GetDriverByName("GTiff").Create(str(path), 8, 8, 3, options=["PHOTOMETRIC=RGB"])
    raster.SetGeoTransform((500_000, 10, 0, 5_000_000, 0, -10))
    raster.FlushCache()
    return str(path)
