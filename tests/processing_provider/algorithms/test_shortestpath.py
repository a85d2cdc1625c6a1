import heapq

import pytest
from qgis.core import QgsProcessingException

from ..planar.layers import EAST, NORTH, at, box, buildings, polygon, town
from ..toolbox import Log, column, line_layer, run

pytestmark = pytest.mark.usefixtures("provider")

YARD = polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [(3, 3), (6, 3), (6, 6), (3, 6)])


def test_the_path_goes_round_the_nearer_side_and_arrives_styled():
    result = run(
        "shortestpath", OBSTACLES=buildings(box(0, -9, 2, 4)), START=at(-3, 0), END=at(5, 0)
    )
    [route] = result["OUTPUT"].getFeatures()
    places = [(p.x() - EAST, p.y() - NORTH) for p in route.geometry().asPolyline()]
    assert places == [(-3, 0), (0, 4), (2, 4), (5, 0)]
    assert result["LENGTH"] == route["length"] == 12
    assert result["OUTPUT"].renderer().symbol().symbolLayerCount() == 2


def test_in_a_real_town_it_is_the_shortest_way_through_the_whole_graph():
    ends = ["1603000 6463850", "1603600 6464400"]
    extra = line_layer(*(f"Point({xy})" for xy in ends), kind="Point", crs="EPSG:3857")
    graph = run("visibilitygraph", OBSTACLES=town(), POINTS=extra, VERTICES="TEMPORARY_OUTPUT")
    links = {}
    for edge in graph["OUTPUT"].getFeatures():
        a, b, length = edge.attributes()
        links.setdefault(a, []).append((length, b))
        links.setdefault(b, []).append((length, a))
    start, end = column(graph["VERTICES"], "vertex")[-2:]
    queue, reached = [(0, start)], {}
    while end not in reached:
        travelled, vertex = heapq.heappop(queue)
        if vertex not in reached:
            reached[vertex] = travelled
            for length, other in links[vertex]:
                heapq.heappush(queue, (travelled + length, other))
    start_text, end_text = (xy.replace(" ", ",") for xy in ends)
    result = run("shortestpath", OBSTACLES=town(), START=start_text, END=end_text)
    assert result["LENGTH"] == pytest.approx(reached[end], rel=1e-12)


def test_the_ends_may_be_in_another_crs():
    ends = {"START": "15,45.2 [EPSG:4326]", "END": "15,45.21 [EPSG:4326]"}
    result = run("shortestpath", OBSTACLES=buildings(box(0, 0, 9000, 9)), **ends)
    assert result["LENGTH"] == pytest.approx(1111, abs=1)


def test_degrees_given_without_their_crs_get_a_warning():
    log = Log()
    run("shortestpath", log, OBSTACLES=buildings(YARD), START="15,45.2", END="15,45.21")
    assert "far from the obstacles" in log.warnings[0]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (at(1, 1), at(20, 20), "The start .* is inside a building"),
        (at(20, 20), at(1, 1), "The end .* is inside a building"),
        (at(20, 20), at(4, 4), "cannot be reached"),
        ("15,95 [EPSG:4326]", at(20, 20), "START is no point on the input's map"),
    ],
)
def test_an_impossible_path_says_why_and_writes_nothing(tmp_path, start, end, message):
    path = str(tmp_path / "path.gpkg")
    with pytest.raises(QgsProcessingException, match=message):
        run("shortestpath", OBSTACLES=buildings(YARD), START=start, END=end, OUTPUT=path)
    assert list(tmp_path.iterdir()) == []
