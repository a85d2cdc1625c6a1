"""After the warm-up's exercises, real work needs no kernel or signature that they left out.

It takes a new QGIS, since this one has loaded kernels for other tests. It compares signatures, so
it holds whatever the cache has, and compiles nothing that other tests do not.
"""

import sys

import numpy as np

from visibility_index.scripts import real_qgis
from visibility_index.scripts.real_qgis import find, settle

from ..support import write_dem
from .test_real_qgis import needs_desktop
from .user import User, cell, hills


class DesktopUser(User):
    def load(self):
        from qgis.utils import plugins

        self.plugin = plugins["visibility_index"]


def signatures():
    from numba.core.dispatcher import Dispatcher

    return {
        f"{kernel.__module__}.{kernel.__name__}{signature}"
        for name, module in list(sys.modules.items())
        if name.startswith("visibility_index.kernels")
        for kernel in vars(module).values()
        if isinstance(kernel, Dispatcher)
        for signature in kernel.signatures
    }


def use_panel(iface, dem):
    user = DesktopUser(iface, None)
    iface.addRasterLayer(dem)
    yield from settle(iface)
    for corners in ([(3, 3), (50, 30)], [(3, 3), (30, 35), (55, 5)]):
        user.draw(*(cell(*corner) for corner in corners))
        for on in (True, False):
            for name in ("ShowMasts", "Curvature"):
                find(iface, name).setChecked(on)
            find(iface, "ObserverHeight").setValue(1.6 * on)
            yield from settle(iface)
            user.wiring.hover.hold(5)
    assert find(iface, "Profile").count() == 2
    user.take_tool("Viewshed")
    user.point_at(cell(20, 20))
    yield lambda: user.text("Readout").startswith("Viewshed")
    user.click(cell(20, 20))
    yield from settle(iface)


def use_toolbox(folder, dem):
    from ..processing_provider.toolbox import centre, line_layer, row_line, run
    from ..released.record import interface

    list(interface())  # It runs each algorithm that has a vector output.
    bowl = write_dem(f"{folder}/bowl.tif", (np.arange(-5000, 5000)[None] // 10) ** 2)
    rows = {"DEM": bowl, "OUTPUT": None, "OUTPUT_RASTER": "TEMPORARY_OUTPUT"}
    run("demrows", **rows, OBSERVER_HEIGHT=2)
    for method in range(6):
        run("demrows", **rows, METHOD=method)
    long = write_dem(f"{folder}/long.tif", (np.arange(-150_000, 150_000)[None] // 100) ** 2)
    run("demrows", **{**rows, "DEM": long})
    line = {"DEM": dem, "INPUT": line_layer(row_line(5))}
    for sight in (0, 1):
        run("transects", **line, SIGHT=sight, NODATA=2, MAX_DISTANCE=100, TARGET_HEIGHT=1)
        run("relays", **line, SIGHT=sight, LINKS="memory:")
        for goal in range(4):
            run("towerheight", **line, SIGHT=sight, GOAL=goal, MAX_HOPS=3)
    points = line_layer(*(f"Point({centre(k, k)})" for k in (5, 20)), kind="Point")
    run("viewshed", DEM=dem, INPUT=points, SURFACE=dem, SNAP=20, HEIGHT_NEEDED="TEMPORARY_OUTPUT")
    run("intervisibility", DEM=dem, INPUT=points, SURFACE=dem, FREQUENCY=900)
    for directions in (16, 0):
        run("surface", DEM=dem, DIRECTIONS=directions, RADIUS=100, CURVATURE=True)


def work_after_the_exercises(iface, folder):
    """Runs inside QGIS."""
    from visibility_index.kernels.warm_up.exercises import EXERCISES

    for exercise in EXERCISES:
        exercise()
    ready, heights = signatures(), hills()
    heights[5, 7] = -1
    dem = write_dem(f"{folder}/dem.tif", heights, nodata=-1)
    yield from use_panel(iface, dem)
    use_toolbox(folder, dem)
    return len(ready), sorted(signatures() - ready)


@needs_desktop
def test_the_panel_and_the_toolbox_need_no_other_code(tmp_path):
    ready, lacking = real_qgis.play(work_after_the_exercises, str(tmp_path), timeout=1800)
    assert ready and not lacking, "Add a case for these to kernels/warm_up/exercises.py"
