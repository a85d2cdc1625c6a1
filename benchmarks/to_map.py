"""From Run to a drawn map in the desktop QGIS, against its own *Raster pixels to points*.

To time some formats alone: python -m visibility_index.benchmarks.to_map csv sqlite --side 400
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, Callable

import numpy as np
from osgeo import gdal, gdal_array

from ..scripts import real_qgis
from ..tests.headless import start_qgis
from ..tests.real_data import data_file
from .desktop import write_long_rows
from .harness import Report, duration, status_bytes
from .processing import MEMORY_TARGET, random_lines
from .terrains import srtm_rows

# Our time over QGIS's own: the floor and the goal.
TO_MAP_TARGETS, REDRAW_TARGETS = (1.5, 0.75), (1.0, 0.5)
TILE_SIDE, PART_SIDE, QUICK_SIDE = 1201, 200, 200
# The cells along a side, by extension. With GeoJSON, the whole tile would take minutes.
SIDES = {
    **dict.fromkeys(("temporary", "gpkg", "shp", "fgb", "sqlite", "csv"), TILE_SIDE),
    **dict.fromkeys(("geojson", "geojsonl"), PART_SIDE),
}
REDRAWS = 3
# The lines take so short a time that one run says little.
LINE_ROUNDS = 5
# Zoomed in, the map shows this share of the width and of the height.
CLOSE_UP = 1 / 20
TEMPORARY = "TEMPORARY_OUTPUT"


def run(report: Report) -> None:
    report.heading("From Run to the map")
    if not real_qgis.AVAILABLE:
        report.text("Skipped: it needs the desktop QGIS, Xvfb and xdotool.")
        return
    sides = dict.fromkeys(SIDES, QUICK_SIDE) if report.quick else SIDES
    with tempfile.TemporaryDirectory() as folder:
        dem = corner(folder, sides["temporary"])
        long_rows = write_long_rows(Path(folder, "long.tif"), 2**15 if report.quick else 2**20)
        lines, limit = (300, 400) if report.quick else (1000, 1800)
        cases = real_qgis.play(scene, folder, sides, [dem, lines, long_rows], timeout=limit)
        show(report, cases)
        if Path("/proc/self/status").exists():
            memory(report, dem)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time all rows of a DEM to some formats.")
    parser.add_argument("formats", nargs="+", choices=SIDES)
    parser.add_argument("--side", type=int, default=PART_SIDE, help="of the DEM, in cells")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sides = dict.fromkeys(arguments.formats, min(arguments.side, TILE_SIDE))
        show(Report(False, Path(folder)), real_qgis.play(scene, folder, sides, None, timeout=1800))


def corner(folder: str, side: int) -> str:
    """Of the SRTM tile."""
    path = f"{folder}/srtm_{side}.tif"
    gdal.Translate(path, str(data_file("N44W072.hgt")), srcWin=[0, 0, side, side])
    return path


def show(report: Report, cases: list) -> None:
    for name, ours, theirs in cases:
        report.check(0 <= theirs["points"] - ours["points"] < TILE_SIDE, f"the points of {name}")
        report.check(ours["inked"] != 0, f"the map of {name}")
    report.text(
        "Each job runs, is loaded and is drawn whole in the desktop QGIS under Xvfb, with the "
        "kernels compiled. `native:pixelstopoints` then does the same with as many cells and "
        "the same format: a GeoPackage for the panel. It writes one field in place of nine, "
        "and draws one symbol. *Processor* is the ratio of the processor time on all threads. "
        "GeoJSON gets a corner of the tile, since all of it would take minutes. A CSV file "
        "loads as a table, so its time ends there, and it has no redraw."
    )
    compare(report, "Until the map is drawn", cases, "to map", TO_MAP_TARGETS)
    jobs = [case for case in cases if "loaded" in case[1]]
    compare(report, "Of that, until the layer is loaded", jobs, "loaded", None)
    drawn = [case for case in cases if case[1]["inked"]]
    compare(report, f"A redraw, median of {REDRAWS}", drawn, "redraw", REDRAW_TARGETS)
    compare(report, f"A redraw of {CLOSE_UP:.0%} of the width", drawn, "close up", None)


def compare(report: Report, title: str, cases: list, step: str, targets: tuple | None) -> None:
    def rows() -> Iterator[list[str]]:
        for name, ours, theirs in cases:
            wall, processor = np.divide(ours[step], theirs[step])
            row = [name, f"{ours['points']:,}", duration(ours[step][0]), duration(theirs[step][0])]
            row += [f"{wall:.2f}×", f"{processor:.2f}×"]
            if targets:
                row += [report.verdict(wall <= targets[0]), "met" if wall <= targets[1] else "no"]
            yield row

    limits = [f"{kind} {limit}×" for kind, limit in zip(("Floor", "Goal"), targets or ())]
    header = [title, "Points", "This plugin", "`pixelstopoints`", "Ratio", "Processor", *limits]
    report.table(header, rows())


def scene(iface: Any, folder: str, sides: dict[str, int], others: list | None) -> Iterator:
    """Runs inside QGIS. `others` is a DEM, a number of lines across it, and a DEM of long rows."""
    import processing
    from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
    from qgis.PyQt.QtTest import QTest
    from qgis.utils import plugins

    from ..scripts.mouse import LEFT, NO_KEY

    wiring, canvas = plugins["visibility_index"].wiring, iface.mapCanvas()
    project, cases, drawings = QgsProject.instance(), [], []

    def points() -> Any:
        layers = [one for one in canvas.layers() if isinstance(one, QgsVectorLayer)]
        return layers[0] if layers else None

    def table() -> Any:
        layers = project.mapLayers().values()
        return next((one for one in layers if not one.isSpatial()), None)

    def now() -> tuple[float, float]:
        return time.perf_counter(), time.process_time()

    def note_drawing() -> None:
        if points() is not None and not wiring.jobs.busy and wiring.store.settled:
            drawings.append(now())

    def until_drawn(action: Callable[[], object]) -> Iterator:
        """The seconds on the clock and on the processor, until it returns and until it is drawn."""
        drawings.clear()
        start = now()
        action()
        returned = now()
        yield lambda: drawings or table() is not None
        yield from real_qgis.settle(iface)
        return np.subtract([returned, drawings[-1] if drawings else returned], start).tolist()

    def redraws() -> Iterator:
        times = []
        for _ in range(REDRAWS):
            times.append((yield from until_drawn(points().triggerRepaint))[1])
        return list(map(median, zip(*times)))

    def measure(
        raster: str, action: Callable[[], object], prepare: Callable | None = None
    ) -> Iterator:
        """With `prepare`, the raster is on the map too."""
        layer = QgsRasterLayer(raster)
        project.setCrs(layer.crs())
        whole = layer.extent()
        if prepare is not None:
            project.addMapLayer(layer)
            yield from real_qgis.settle(iface)
            prepare()
            yield from real_qgis.settle(iface)
        canvas.setExtent(whole)
        figures = dict(zip(("loaded", "to map"), (yield from until_drawn(action))))
        if table() is not None:
            figures.update(points=table().featureCount(), inked=None)
        else:
            figures.update(points=points().featureCount(), redraw=(yield from redraws()))
            figures["inked"] = inked(canvas.mapSettings(), points())
            first = next(points().getFeatures()).geometry().asPoint()
            yield from until_drawn(lambda: canvas.zoomByFactor(CLOSE_UP, first))
            figures["close up"] = yield from redraws()
        project.removeAllMapLayers()
        yield 0.2
        return figures

    def job(algorithm: str, **parameters: Any) -> Callable[[], object]:
        return lambda: processing.runAndLoadResults(algorithm, dict(parameters))

    def native(raster: str, output: str) -> Callable[[], object]:
        given = {"INPUT_RASTER": raster, "RASTER_BAND": 1, "FIELD_NAME": "z", "OUTPUT": output}
        return job("native:pixelstopoints", **given)

    def first_cells(raster: str, count: int) -> str:
        """Its first rows, which hold that many cells."""
        path, width = f"{folder}/first_{count}.tif", QgsRasterLayer(raster).width()
        gdal.Translate(path, raster, srcWin=[0, 0, width, math.ceil(count / width)])
        return path

    def take_row_tool() -> None:
        if not wiring.actions.pick.isChecked():
            wiring.actions.pick.trigger()

    def pick_row() -> None:
        at = canvas.getCoordinateTransform().transform(QgsPointXY(505_000, 4_999_500))
        QTest.mouseClick(canvas.viewport(), LEFT, NO_KEY, at.toQPointF().toPoint())

    # The tiles around the map would be drawn while the next step is timed.
    canvas.setPreviewJobsEnabled(False)
    canvas.mapCanvasRefreshed.connect(note_drawing)
    rows, dem = partial(job, "visibilityindex:demrows"), corner(folder, QUICK_SIDE)
    yield from measure(dem, rows(DEM=dem, OUTPUT=TEMPORARY))

    for kind, side in sides.items():
        dem, is_file = corner(folder, side), kind != "temporary"
        paths = [f"{folder}/{name}.{kind}" if is_file else TEMPORARY for name in ("ours", "theirs")]
        ours = yield from measure(dem, rows(DEM=dem, OUTPUT=paths[0]))
        theirs = yield from measure(dem, native(dem, paths[1]))
        part = "All rows" if side == TILE_SIDE else f"{side} × {side} cells"
        cases.append((f"{part}, to {f'.{kind}' if is_file else 'a temporary layer'}", ours, theirs))
    if others is None:
        return cases

    dem, line_count, long_rows = others
    lines = partial(job, "visibilityindex:transects", DEM=dem, OUTPUT=TEMPORARY)
    yield from measure(dem, lines(INPUT=random_lines(dem, 3)))
    rounds = []
    for _ in range(LINE_ROUNDS):
        ours = yield from measure(dem, lines(INPUT=random_lines(dem, line_count)))
        theirs = yield from measure(dem, native(first_cells(dem, ours["points"]), TEMPORARY))
        rounds.append((ours, theirs))
    rounds.sort(key=lambda pair: pair[0]["to map"][0] / pair[1]["to map"][0])
    name = f"{line_count:,} lines, to a temporary layer: the median of {LINE_ROUNDS} pairs"
    cases.append((name, *rounds[LINE_ROUNDS // 2]))

    # The first is for the panel to load what it needs.
    for raster in (write_long_rows(Path(folder, "short.tif"), 2**10), long_rows):
        ours = yield from measure(raster, pick_row, take_row_tool)
    del ours["loaded"]  # A click returns before the work is done.
    row = first_cells(long_rows, ours["points"])
    theirs = yield from measure(long_rows, native(row, f"{folder}/row.gpkg"), lambda: None)
    cases.append(("One long row, picked in the panel", ours, theirs))
    return cases


def inked(settings: Any, layer: Any) -> int:
    """How many pixels the layer alone covers."""
    from qgis.core import QgsMapRendererParallelJob

    settings.setLayers([layer])
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    return int(np.count_nonzero(pixels != settings.backgroundColor().rgba()))


def memory(report: Report, dem: str) -> None:
    report.text(
        "Peak memory of a fresh process, QGIS included, that puts rows of 1,201 cells in a "
        f"temporary layer, loads it and draws it. The target is at most {MEMORY_TARGET}× the peak "
        "for the fewest rows."
    )
    counts, peaks = [20, 40] if report.quick else [2000, 8000], []
    tall = str(Path(dem).with_name("tall.tif"))
    for count in counts:
        heights = np.resize(srtm_rows(), (count, 1201)).astype(np.int16)
        gdal.Translate(tall, gdal_array.OpenArray(heights, dem))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peaks.append(fresh.submit(peak_mebibytes, tall).result())
    verdicts = "", report.verdict(peaks[1] <= MEMORY_TARGET * peaks[0])
    report.table(
        ["Rows", "Points", "Peak", "Ratio", ""],
        (
            (f"{count:,}", f"{count * 1201:,}", f"{peak:.0f} MiB", f"{peak / peaks[0]:.2f}×", said)
            for count, peak, said in zip(counts, peaks, verdicts)
        ),
    )


def peak_mebibytes(dem: str) -> float:
    from qgis.core import (
        QgsMapSettings,
        QgsProcessingContext,
        QgsProcessingOutputLayerDefinition,
        QgsProject,
    )
    from qgis.PyQt.QtCore import QSize

    from ..plugin.drawing.large_layers import draw_in_bulk

    processing, context, project = start_qgis(), QgsProcessingContext(), QgsProject.instance()
    parameters = {"DEM": dem, "OUTPUT": QgsProcessingOutputLayerDefinition(TEMPORARY, project)}
    results = processing.run(
        "visibilityindex:demrows", parameters, context=context, is_child_algorithm=True
    )
    layer = project.addMapLayer(context.takeResultLayer(results["OUTPUT"]))
    draw_in_bulk(layer)
    settings = QgsMapSettings()
    settings.setOutputSize(QSize(*real_qgis.SCREEN))
    settings.setExtent(layer.extent())
    if not inked(settings, layer):
        raise RuntimeError("Nothing was drawn")
    project.clear()
    return status_bytes("VmHWM") / 2**20


if __name__ == "__main__":
    main()
