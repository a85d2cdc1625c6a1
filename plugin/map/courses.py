"""Where a drawn line will be sampled: along itself, or along the geodesic between its ends."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject

from ...processing_provider.layers.dem import crs_text
from ...processing_provider.layers.lines import transform_to_dem
from ...processing_provider.terrain import Crs, Dem, DemSource, Line, Sampling, TerrainError
from ...processing_provider.terrain.line_warnings import LineWarnings
from ...processing_provider.terrain.log import SILENT, ignore
from ...processing_provider.terrain.overlay import Overlay
from ...processing_provider.terrain.planner import Planner

#: From the corners that were clicked to those of the line that is sampled, both on the map.
Course = Callable[[list[QgsPointXY]], list[QgsPointXY]]


class Courses:
    """Asks the planner that will place the points. It reads no heights, so it is quick."""

    def __init__(self, source: DemSource, crs: QgsCoordinateReferenceSystem) -> None:
        self.source, self.crs = source, crs
        self._overlay: Overlay | None = None
        try:
            with Dem(source) as dem:
                to_dem = transform_to_dem(dem, crs, QgsProject.instance().transformContext())
                self._overlay = Overlay(dem, dem.grid, Crs(crs_text(crs)), to_dem)
        except TerrainError:
            pass  # It is reported when the line is counted.

    def of(self, corners: list[QgsPointXY], sampling: Sampling) -> list[QgsPointXY]:
        """`corners` itself, unless some of the line gives way to a geodesic."""
        if self._overlay is None or len(corners) < 2:
            return corners
        warnings, drawn = LineWarnings(SILENT), np.array([(p.x(), p.y()) for p in corners])
        planner = Planner(self._overlay, replace(sampling, spacing=0.0), warnings, ignore)
        outlines = [plan.outline for plan in planner.plan([Line([drawn])])]
        if not warnings.along_geodesic:
            return corners
        return [QgsPointXY(x, y) for x, y in np.concatenate(outlines).tolist()]
