"""Drawing styled layers as a finished map, for the demo and the pictures of the docs."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from pathlib import Path

from osgeo import gdal
from PIL import Image
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsContrastEnhancement,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCubicRasterResampler,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

# Millimetres on the page.
MAP_SIZE, MARGIN, TITLE_HEIGHT, LEGEND_WIDTH = 170, 5, 10, 52
METRES_PER_DEGREE = 111_320
EXAGGERATION = 1.5
RELIEF_PIXELS = 4000


def hillshade(path: str | Path) -> QgsRasterLayer:
    """The DEM as pale relief, to stand behind a result."""
    dem = gdal.Open(str(path))
    width, height = dem.RasterXSize, dem.RasterYSize
    shrink = max(1.0, max(width, height) / RELIEF_PIXELS)
    small = gdal.Translate(
        "", dem, format="MEM", width=round(width / shrink), height=round(height / shrink)
    )
    crs = dem.GetSpatialRef()
    in_degrees = crs.IsGeographic() if crs else abs(dem.GetGeoTransform()[1]) < 0.1
    # Shaded before it is drawn: QGIS's live hillshade shows a grid where it is reprojected.
    shaded = f"/vsimem/{uuid.uuid4()}.tif"
    scale = METRES_PER_DEGREE if in_degrees else 1
    gdal.DEMProcessing(
        shaded, small, "hillshade", zFactor=EXAGGERATION, scale=scale, computeEdges=True
    )
    layer = QgsRasterLayer(shaded, "Relief")
    layer.setContrastEnhancement(QgsContrastEnhancement.ContrastEnhancementAlgorithm.NoEnhancement)
    layer.setOpacity(0.55)
    layer.resampleFilter().setZoomedInResampler(QgsCubicRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
    return layer


def draw_map(
    path: str | Path,
    results: Sequence[QgsMapLayer],
    backdrop: Sequence[QgsMapLayer],
    title: str,
    credit: str = "",
    extent: QgsRectangle | None = None,
) -> None:
    """Save a PNG of the layers, first on top, with a legend of `results`.

    `extent` is in the CRS of the last layer, and is that layer's by default.
    """
    project = QgsProject()
    layers = [layer.clone() for layer in [*results, *backdrop]]
    project.addMapLayers(layers)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()

    crs, extent = _undistorted(layers[-1].crs(), extent or layers[-1].extent(), project)
    scale = MAP_SIZE / max(extent.width(), extent.height())
    width, height = extent.width() * scale, extent.height() * scale
    project.setCrs(crs)
    project.setEllipsoid(crs.ellipsoidAcronym())
    top, side = MARGIN + TITLE_HEIGHT, MARGIN + width + 3
    bottom = top + max(height, 90)
    page = QgsLayoutSize(max(side + LEGEND_WIDTH, MAP_SIZE), bottom + MARGIN + 4)
    layout.pageCollection().page(0).setPageSize(page)

    view = QgsLayoutItemMap(layout)
    _place(view, MARGIN, top, width, height)
    view.setCrs(crs)
    view.setLayers(layers)
    view.zoomToExtent(extent)
    _label(layout, title, 13, MARGIN)
    _label(layout, credit, 7, bottom + 1.5)

    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    for layer in layers[: len(results)]:
        node = legend.model().rootGroup().addLayer(layer)
        if isinstance(layer, QgsRasterLayer):
            # Its first entry names the band.
            entries = len(legend.model().layerLegendNodes(node))
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, entries)))
            legend.model().refreshLayerLegend(node)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, QFont("DejaVu Sans", 9))
    legend.setLinkedMap(view)
    _place(legend, side, top - 2, LEGEND_WIDTH, 70)
    if crs.isValid():
        _scale_bar(view, side + 1, bottom - 12)

    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=130).save(str(path)):
        raise OSError(f"The map could not be written to {path}")


def shrink(path: str | Path) -> None:
    """Store a picture of the docs in 256 colours, which takes a third of the space."""
    Image.open(path).convert("RGB").quantize(256, Image.MAXCOVERAGE, 2).save(path, optimize=True)


def _undistorted(
    crs: QgsCoordinateReferenceSystem, extent: QgsRectangle, project: QgsProject
) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """Degrees would stretch the map sideways, so draw those true to scale at its middle."""
    if not crs.isGeographic() or crs.ellipsoidAcronym() != "EPSG:7030":
        return crs, extent
    middle = extent.center()
    local = QgsCoordinateReferenceSystem.fromProj(
        f"+proj=eqc +lat_ts={middle.y()} +lon_0={middle.x()} +datum=WGS84"
    )
    return local, QgsCoordinateTransform(crs, local, project).transformBoundingBox(extent)


def _place(item: QgsLayoutItem, x: float, y: float, width: float, height: float) -> None:
    item.layout().addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(x, y, width, height))


def _label(layout: QgsPrintLayout, text: str, points: int, y: float) -> None:
    label = QgsLayoutItemLabel(layout)
    # A label evaluates whatever stands between [% and %].
    label.setText(text.replace("[%", "[ %"))
    label.setFont(QFont("DejaVu Sans", points))
    _place(label, MARGIN, y, layout.pageCollection().maximumPageWidth() - 2 * MARGIN, 8)


def _scale_bar(view: QgsLayoutItemMap, x: float, y: float) -> None:
    bar = QgsLayoutItemScaleBar(view.layout())
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(view)
    text = QgsTextFormat()
    text.setFont(QFont("DejaVu Sans"))
    text.setSize(8)
    bar.setTextFormat(text)
    units = QgsUnitTypes.DistanceUnit
    far = view.scale() > 50_000
    bar.setUnits(units.DistanceKilometers if far else units.DistanceMeters)
    bar.setUnitLabel("km" if far else "m")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(15)
    bar.setMaximumBarWidth(36)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    _place(bar, x, y, 45, 10)
