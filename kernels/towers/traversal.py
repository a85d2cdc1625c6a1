"""Breadth-first search, depth-first search and the search for a cycle.

A site's neighbours are taken in one order everywhere: those ahead, nearest first, then those
behind, nearest first. Each search uses up the graph that it is given.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import borrowing
from ..parallel import Runner
from .graph import Graph
from .hulls import remains, remove
from .neighbours import next_seen

# Sites to a piece of work, between two looks at the cancel button.
_PIECE = 4096


class Tree(NamedTuple):
    """By site, and -1 where there is none: hops from the start, and the site before."""

    hops: np.ndarray
    parent: np.ndarray


class Forest(NamedTuple):
    """By site: its place in the order of visits, its parent or -1, and its tree's number."""

    order: np.ndarray
    parent: np.ndarray
    component: np.ndarray


def breadth_first(graph: Graph, start: int, max_hops: int, runner: Runner) -> Tree:
    sites = len(graph.vertex)
    tree = Tree(np.full(sites, -1), np.full(sites, -1))
    queue = np.empty(sites, np.int64)
    queue[0], tree.hops[start] = start, 0
    remove(graph.tips.nodes, start)
    head, tail = 0, 1
    while head < tail < sites and tree.hops[queue[head]] < max_hops:
        runner.check()
        head, tail = _spread(graph, tree, queue, head, tail, max_hops)
        runner.report(head / sites)
    return tree


@borrowing
def _spread(
    graph: Graph, tree: Tree, queue: np.ndarray, head: int, tail: int, max_hops: int
) -> tuple[int, int]:
    stop = head + _PIECE
    while head < min(tail, stop) and tree.hops[queue[head]] < max_hops:
        site = queue[head]
        head += 1
        for side in (1, -1):
            other = next_seen(graph, site, site, side)
            while other >= 0:
                remove(graph.tips.nodes, other)
                tree.hops[other], tree.parent[other] = tree.hops[site] + 1, site
                queue[tail] = other
                tail += 1
                other = next_seen(graph, site, other, side)
    return head, tail


def depth_first(graph: Graph, start: int, runner: Runner) -> Forest:
    """The tree of `start`, then that of the first site not yet visited, and so on."""
    sites = len(graph.vertex)
    forest = Forest(np.full(sites, -1), np.full(sites, -1), np.full(sites, -1))
    forest.order[start] = forest.component[start] = 0
    remove(graph.tips.nodes, start)
    last_child = np.arange(sites)
    state = (start, 0, 1)
    while state[2] < sites:
        runner.check()
        state = _descend(graph, forest, last_child, *state)
        runner.report(state[2] / sites)
    return forest


@borrowing
def _descend(
    graph: Graph, forest: Forest, last_child: np.ndarray, site: int, root: int, visited: int
) -> tuple[int, int, int]:
    """Go on from `site`. All sites before `root` have been visited."""
    for _ in range(_PIECE):
        if visited == len(last_child):
            break
        other = -1
        for side in (1, -1):
            if other < 0 and (side < 0 or last_child[site] >= site):
                after = min(last_child[site], site) if side < 0 else last_child[site]
                other = next_seen(graph, site, after, side)
        if other >= 0:
            last_child[site] = other
            forest.parent[other], forest.component[other] = site, forest.component[site]
        elif forest.parent[site] >= 0:
            site = forest.parent[site]
            continue
        else:
            while not remains(graph.tips.nodes, root):
                root += 1
            other = root
            forest.component[other] = forest.component[site] + 1
        remove(graph.tips.nodes, other)
        forest.order[other] = visited
        site, visited = other, visited + 1
    return site, root, visited


def first_links(graph: Graph, most: int, runner: Runner) -> tuple[np.ndarray, bool]:
    """Links in order of their left ends, until there are `most` or one closes a cycle.

    Also whether one did. Fewer links than sites can be free of cycles, so no more are listed.
    """
    sites = len(graph.vertex)
    links = np.empty((most, 2), np.int64)
    leader = np.arange(sites)
    count, closed = 0, False
    for start in range(0, sites, _PIECE):
        runner.check()
        count, closed = _list_links(graph, start, leader, links, count)
        if closed or count == most:
            break
        runner.report(start / sites)
    return links[:count], closed


@borrowing
def _list_links(
    graph: Graph, start: int, leader: np.ndarray, links: np.ndarray, count: int
) -> tuple[int, bool]:
    for site in range(start, min(start + _PIECE, len(leader))):
        other = site
        while True:
            other = next_seen(graph, site, other, np.int64(1))
            if other < 0:
                break
            links[count, 0], links[count, 1] = site, other
            count += 1
            ours, theirs = _find(leader, site), _find(leader, other)
            if ours == theirs or count == len(links):
                return count, ours == theirs
            leader[theirs] = ours
    return count, False


@borrowing
def _find(leader: np.ndarray, site: int) -> int:
    """The site that stands for all those joined to `site` so far."""
    while leader[site] != site:
        leader[site] = leader[leader[site]]
        site = leader[site]
    return site
