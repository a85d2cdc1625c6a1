"""A small corridor that can be worked out by hand, and points to put on it."""

import numpy as np
from qgis.core import NULL, QgsRenderContext

from ...support import write_dem
from ..toolbox import centre, column, line_layer, row_line

#: Level ground with a 5 m wall at vertex 5 and a 20 m wall at vertex 15.
WALLS = np.array([100 + {5: 5, 15: 20}.get(vertex, 0) for vertex in range(21)], np.int16)


def points(*places, fields="", kind="Point", crs="EPSG:32633"):
    """Each place is a column of row 0, or WKT, or a tuple of either and the attributes."""
    rows = [place if isinstance(place, tuple) else (place,) for place in places]
    rows = [(at if isinstance(at, str) else point(at, 0), *values) for at, *values in rows]
    return line_layer(*rows, fields=fields, kind=kind, crs=crs)


def point(column, row):
    return f"Point({centre(column, row)})"


def corridor(folder, ground=WALLS, **dem_options):
    """The DEM, the line along its first row, and sites at vertices 0, 10 and 20."""
    ground = np.atleast_2d(ground)
    return {
        "DEM": write_dem(folder / "dem.tif", ground, **dem_options),
        "INPUT": line_layer(row_line(0, ground.shape[1] - 1)),
        "SITES": points(0, 10, 20),
    }


def values(result, *names):
    """One field's values, or rows of several, with None for NULL."""
    columns = [[None if one == NULL else one for one in column(result, name)] for name in names]
    return columns[0] if len(names) == 1 else list(zip(*columns))


def legend_of_features(layer):
    """The label of the one rule that draws each feature."""
    renderer, context = layer.renderer(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    labels = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (rule,) = [
            one for one in renderer.rootRule().children() if one.isFilterOK(feature, context)
        ]
        labels.append(rule.label())
    renderer.stopRender(context)
    return labels
