"""The next remaining site that a site sees: the one query behind every search."""

from __future__ import annotations

from ..jit import borrowing
from .envelopes import lowest_ray
from .graph import Graph, clears, critical_ray
from .hulls import highest_over, point_at


@borrowing
def next_seen(graph: Graph, site: int, after: int, side: int) -> int:
    """The first remaining site past `after` that `site` sees, or -1.

    `side` is +1 to look right and -1 to look left. Start with `after` = `site`.
    """
    nodes, leaves = graph.tips.nodes, len(graph.tips.nodes) // 2
    for level in range(graph.rays.shape[1]):
        own, passed = (leaves + site) >> level, (leaves + after) >> level
        block = own ^ 1
        if block - own != side or nodes[block]["count"] == 0:
            continue
        if passed == own:
            other = _search(graph, site, level, block)
        elif passed == block:
            other = _search(graph, site, level, _following(leaves + after, block, side))
        else:
            continue
        if other >= 0:
            return other if graph.stretch[other] == graph.stretch[site] else -1
    return -1


@borrowing
def _search(graph: Graph, site: int, level: int, node: int) -> int:
    """The first site that `site` sees in the block that it faces at `level`, from `node` on.

    A node is passed over when all its tips are below the site's ray, or all its rays above the
    site's tip. Up to where the site's ray meets the ground, any tip above it is seen. Past there,
    any site is seen whose own ray passes below. So the two tests enter one path in vain at most.
    """
    nodes, leaves = graph.tips.nodes, len(graph.tips.nodes) // 2
    block = (leaves + site) >> level ^ 1
    side = 1 if block & 1 else -1
    tip = point_at(graph.tips.points, site)
    obstacle = -1
    while node:
        is_open = nodes[node]["count"] > 0
        # An envelope is built only after the block has wasted as much time as that takes.
        if is_open and graph.misses[block] > nodes[block]["count"]:
            other = lowest_ray(graph, node, site, level)
            is_open = clears(graph, other, critical_ray(graph, other, level), site)
        if is_open:
            if obstacle < 0:
                obstacle = critical_ray(graph, site, level)
            ground = point_at(graph.ground.points, obstacle)
            is_open = highest_over(graph.tips, node, tip, ground, side) >= 0
        if is_open and node < leaves:
            node = 2 * node + (side < 0)
            continue
        if is_open:
            other = node - leaves
            obstacle = critical_ray(graph, other, level)
            if clears(graph, other, obstacle, site):
                return other
            # What hides this site is higher than the old obstacle, and takes its place.
            graph.misses[block] += 1
        node = _following(node, block, side)
    return -1


@borrowing
def _following(node: int, block: int, side: int) -> int:
    """The largest node that starts where `node` ends, or 0 at the end of the block."""
    while node != block and node & 1 == (side > 0):
        node >>= 1
    return 0 if node == block else node + side
