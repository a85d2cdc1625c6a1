"""Running the surface algorithm, and reading its raster back."""

from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingFeedback, QgsProject, QgsRasterLayer


class Feedback(QgsProcessingFeedback):
    def __init__(self, on_progress=None):
        super().__init__()
        self.infos, self.warnings = [], []
        if on_progress:
            self.progressChanged.connect(lambda percent: on_progress(self, percent))

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


class Result(NamedTuple):
    path: str
    values: np.ndarray
    log: Feedback


def run_surface(dem, output, feedback=None, **parameters):
    """`values` has NaN for NoData."""
    import processing

    feedback = feedback or Feedback()
    parameters = {"DEM": dem, "OUTPUT": str(output), **parameters}
    path = processing.run("visibilityindex:surface", parameters, feedback=feedback)["OUTPUT"]
    raster = gdal.Open(path)
    values = raster.ReadAsArray()
    assert not np.isnan(values).any()
    values[values == raster.GetRasterBand(1).GetNoDataValue()] = np.nan
    return Result(path, values, feedback)


@contextmanager
def project_layer(path):
    """A failed run keeps its layer alive, and one that outlives QGIS crashes Python's exit."""
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "DEM"))
    try:
        yield layer
    finally:
        QgsProject.instance().removeMapLayer(layer)
