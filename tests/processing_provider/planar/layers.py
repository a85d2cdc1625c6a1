"""Small layers of obstacles and points."""

from ...support import shared_file
from ..toolbox import line_layer, opened

#: Near the middle of UTM zone 33, where the map is true to scale.
EAST, NORTH = 500_000, 5_000_000


def town(name="buildings"):
    return opened(f"{shared_file('bubenec.gpkg')}|layername={name}")


def chain(points):
    return ", ".join(f"{EAST + x} {NORTH + y}" for x, y in points)


def at(x, y):
    return f"{EAST + x},{NORTH + y}"


def polygon(*rings):
    return "Polygon({})".format(", ".join(f"({chain([*ring, ring[0]])})" for ring in rings))


def box(west, south, east, north):
    return polygon([(west, south), (east, south), (east, north), (west, north)])


def buildings(*rows, kind="Polygon", **options):
    return line_layer(*rows, kind=kind, **options)


def fences(*lines):
    return line_layer(*(f"LineString({chain(line)})" for line in lines))


def points(*places):
    return line_layer(*(f"Point({chain([place])})" for place in places), kind="Point")


def places_of(result):
    """The points of a layer, without EAST and NORTH."""
    found = (feature.geometry().asPoint() for feature in opened(result).getFeatures())
    return [(point.x() - EAST, point.y() - NORTH) for point in found]
