"""What a common height is to achieve, and the links that prove that it does."""

from __future__ import annotations

from typing import Any, Callable, Optional

import numpy as np

from ..parallel import Runner
from .corridor import Corridor
from .graph import Graph
from .traversal import breadth_first, depth_first, first_links

#: Gives links that meet the goal in a graph, as rows of two sites, or None where none do.
Proof = Callable[[Graph, Runner], Optional[np.ndarray]]

GOALS = ("link", "connect", "cycle", "sight")


class ImpossibleGoal(ValueError):
    """No height meets the goal."""


def proof_of(goal: str, max_hops: Any, corridor: Corridor) -> Proof:
    """Raises `ImpossibleGoal` unless the goal is met when all see all that no gap hides."""
    if goal not in GOALS:
        raise ValueError(f"goal must be one of {', '.join(GOALS)}; got {goal!r}")
    if not isinstance(max_hops, (int, np.integer)) or max_hops < 1:
        raise ValueError(f"max_hops must be a whole number, 1 or more; got {max_hops!r}")
    _require_possible(goal, corridor.stretch)
    hops = min(int(max_hops), len(corridor.vertex))
    proofs: dict[str, Proof] = {
        "link": lambda graph, runner: _path(graph, hops, runner),
        "connect": _spanning_tree,
        "cycle": _cycle,
        "sight": _any_link,
    }
    return proofs[goal]


def _require_possible(goal: str, stretch: np.ndarray) -> None:
    needed, what = (3, "A cycle") if goal == "cycle" else (2, "A link")
    if len(stretch) < needed:
        present = "there is only one" if len(stretch) == 1 else "there are only two"
        raise ImpossibleGoal(f"{what} needs at least {needed} sites, and {present}.")
    if goal in ("link", "connect") and stretch[0] != stretch[-1]:
        raise ImpossibleGoal(
            "A NoData gap between the first and last site blocks the view at any height."
        )
    if not (stretch[needed - 1 :] == stretch[: 1 - needed]).any():
        raise ImpossibleGoal(
            f"{what} needs at least {needed} sites that no NoData gap parts, since gaps block "
            "the view at any height."
        )


def _path(graph: Graph, max_hops: int, runner: Runner) -> np.ndarray | None:
    parent = breadth_first(graph, 0, max_hops, runner).parent
    if parent[-1] < 0:
        return None
    path = [len(parent) - 1]
    while path[-1]:
        path.append(parent[path[-1]])
    return np.column_stack([path[:0:-1], path[-2::-1]])


def _spanning_tree(graph: Graph, runner: Runner) -> np.ndarray | None:
    # Depth first, because it links each site to a near one.
    forest = depth_first(graph, 0, runner)
    if forest.component.any():
        return None
    return np.column_stack([forest.parent, np.arange(len(forest.parent))])[1:]


def _cycle(graph: Graph, runner: Runner) -> np.ndarray | None:
    """In order round the cycle. The last link listed closes it; the others form a forest."""
    links, closed = first_links(graph, len(graph.vertex), runner)
    if not closed:
        return None
    *forest, (start, end) = links.tolist()
    neighbours: dict[int, list[int]] = {}
    for one, other in forest:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    towards_end, waiting = {end: start}, [end]
    while start not in towards_end:
        site = waiting.pop()
        found = [other for other in neighbours[site] if other not in towards_end]
        towards_end.update(dict.fromkeys(found, site))
        waiting += found
    cycle = [(start, towards_end[start])]
    while cycle[-1][1] != start:
        cycle.append((cycle[-1][1], towards_end[cycle[-1][1]]))
    return np.array(cycle)


def _any_link(graph: Graph, runner: Runner) -> np.ndarray | None:
    links, _ = first_links(graph, 1, runner)
    return links if len(links) else None
