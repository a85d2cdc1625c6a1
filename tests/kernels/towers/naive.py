"""The explicit graph in rational arithmetic, and textbook searches on it."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def excess(z, x, left, right, heights=(0.0, 0.0), gaps_block=False):
    """How far the ground rises above the line between two tips; 0 or less if they are linked."""
    between = [k for k in range(left + 1, right) if not np.isnan(z[k])]
    if gaps_block and len(between) < right - left - 1:
        return np.inf
    x0, x1 = Fraction(x[left]), Fraction(x[right])
    z0, z1 = Fraction(z[left] + heights[0]), Fraction(z[right] + heights[1])
    slope = (z1 - z0) / (x1 - x0)
    return max((Fraction(z[k]) - z0 - slope * (Fraction(x[k]) - x0) for k in between), default=0)


def explicit_graph(z, x, sites, height, gaps_block=False):
    """Each site's neighbours: those ahead, nearest first, then those behind, nearest first."""
    sites = [int(site) for site in sites]
    mast = dict(zip(sites, np.broadcast_to(height, len(sites))))
    ahead, behind = ({site: [] for site in sites} for _ in range(2))
    for left, right in combinations(sites, 2):
        if excess(z, x, left, right, (mast[left], mast[right]), gaps_block) <= 0:
            ahead[left].append(right)
            behind[right].insert(0, left)
    return {site: ahead[site] + behind[site] for site in sites}


def whole_number_graph(z, sites, height):
    """The same for long profiles of small integers at x = 0, 1, 2, …, where division is safe."""
    tips = np.full(len(z), -np.inf)
    tips[sites] = z[sites] + height
    linked = np.zeros((len(z), len(z)), bool)
    for site in sites[:-1]:
        run = np.arange(1, len(z) - site)
        horizon = np.maximum.accumulate((z[site + 1 :] - tips[site]) / run)
        linked[site, site + 1 :] = (tips[site + 1 :] - tips[site]) / run >= horizon
    return {
        site: np.flatnonzero(linked[site]).tolist() + np.flatnonzero(linked[:, site]).tolist()[::-1]
        for site in sites.tolist()
    }


def hops_from(graph, start):
    hops, queue = {start: 0}, [start]
    for site in queue:
        for other in graph[site]:
            if other not in hops:
                hops[other] = hops[site] + 1
                queue.append(other)
    return [hops.get(site, -1) for site in graph]


def depth_first(graph, start):
    order, component, trees = {}, {}, 0
    for root in [start, *graph]:
        if root in order:
            continue
        stack = [iter([root])]
        while stack:
            site = next((other for other in stack[-1] if other not in order), None)
            if site is None:
                stack.pop()
            else:
                order[site], component[site] = len(order), trees
                stack.append(iter(graph[site]))
        trees += 1
    return [order[site] for site in graph], [component[site] for site in graph]


def components(graph):
    return max(depth_first(graph, min(graph))[1]) + 1


def has_cycle(graph):
    return sum(map(len, graph.values())) // 2 > len(graph) - components(graph)


def meets(graph, goal, max_hops):
    if goal == "link":
        return 0 < hops_from(graph, min(graph))[-1] <= max_hops
    if goal == "connect":
        return len(graph) > 1 and components(graph) == 1
    return has_cycle(graph) if goal == "cycle" else any(graph.values())


def graph_of(sites, links):
    graph = {int(site): [] for site in sites}
    for one, other in links:
        graph[one].append(other)
        graph[other].append(one)
    return graph


def critical_height(z, x, sites, goal, max_hops, gaps_block=False):
    """Add the pairs in order of the height that they need, until the goal is met."""
    pairs = combinations(map(int, sites), 2)
    needs = sorted((excess(z, x, *pair, gaps_block=gaps_block), pair) for pair in pairs)
    for count, (need, _) in enumerate(needs, 1):
        links = [pair for _, pair in needs[:count]]
        if need < np.inf and meets(graph_of(sites, links), goal, max_hops):
            return max(need, 0)
    return None


def tie_heavy(generator, n):
    """Whole heights with many collinear vertices."""
    along = np.arange(n)
    spikes = (generator.random(n) < generator.choice([0.05, 0.3])) * generator.integers(1, 9, n)
    shapes = [
        generator.integers(0, 3, n),
        np.cumsum(generator.integers(-1, 2, n)),
        np.cumsum(np.repeat(generator.integers(-2, 3, n), 4)[:n]),
        spikes,
        (along - n // 2) ** 2 + spikes * n,
        (along - n // 2) ** 2 // n + spikes,
        abs(along - n // 3) + spikes,
        -((along - n // 2) ** 2) // 4,
    ]
    return shapes[generator.integers(len(shapes))].astype(float)


def small_case(seed, longest):
    """z, x and sites, with gaps, uneven steps and inexact tenths in some."""
    generator = np.random.default_rng(seed)
    n = generator.integers(1, longest + 1)
    z = tie_heavy(generator, n) * generator.choice([1, 1, 0.1]) + generator.choice([0, 0, 1000])
    x = np.cumsum(generator.integers(1, generator.choice([2, 4]), n)) * generator.choice(
        [1, 1, 0.1]
    )
    chosen = generator.random(n) < generator.choice([0.3, 0.7, 1])
    gaps = generator.random(n) < generator.choice([0, 0, 0.15])
    kept = generator.integers(n)
    chosen[kept], gaps[kept] = True, False
    z[gaps] = np.nan
    return generator, z, x, np.flatnonzero(chosen & ~gaps)
