"""The divide and conquer that all fast methods share (Afshani et al., Algorithm 1).

Leaves are scanned pair by pair. The methods differ only in how they count a batch of merges.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ..parallel import Runner, require_memory
from ..sight import Sight
from .exact import Rule
from .horizons import LEAF, find_horizons
from .merges import PIECE, Batch, gather, hand_back, pieces, side_sizes
from .persistent import count_linpar, count_paraot
from .redblue import count_redblue
from .scan import count_pairs, scan_leaves
from .stretches import Stretches
from .sweep import count_sweep

# A chunk is the block that one thread finishes on its own, with all the merges within it.
SMALLEST_CHUNK, LARGEST_CHUNK = 1 << 13, 1 << 16


class Method(NamedTuple):
    count: Callable[[Batch, Rule, Runner], None]
    # What a vertex in a merge takes: bytes in all, and bytes for each level of a tree.
    flat_bytes: float
    level_bytes: float
    # Merges with at most this many pairs for each of their vertices are scanned like leaves.
    scan_limit: int = 0


METHODS = {
    "auto": Method(count_linpar, 45, 0.25, scan_limit=256),
    "linpar": Method(count_linpar, 45, 0.25),
    "paraot": Method(count_paraot, 45, 4),
    "sweep": Method(count_sweep, 57, 0),
    "redblue": Method(count_redblue, 73, 0),
}


def count_ground(
    ground: Stretches,
    sight: Sight,
    method: str,
    runner: Runner,
    counts: tuple[np.ndarray, np.ndarray],
    bytes_in_use: int,
) -> None:
    """Add how many each vertex sees, back and ahead, to `counts`. O(n log² n)."""
    size = len(ground.z)
    share = size if runner.threads == 1 else size // (4 * runner.threads)
    chunk = min(max(1 << share.bit_length(), SMALLEST_CHUNK), LARGEST_CHUNK)
    rule = Rule.of(sight)
    horizons, slacks, slack = find_horizons(ground, rule, chunk, runner.part(0.0, 0.1))
    counter = METHODS[method]
    handing_back = threading.Lock()

    def merge(dividers: np.ndarray, sizes: np.ndarray, slack: float, runner: Runner) -> None:
        left, right = sizes.T
        small = left * right <= counter.scan_limit * (left + right)
        for chosen, count in ((small & (left > 0), count_pairs), (~small, counter.count)):
            if not chosen.any():
                continue
            batch = gather(
                ground, horizons, dividers[chosen], sizes[chosen], rule.reach, runner.part(0.0, 0.1)
            )
            count(batch, rule._replace(slack=slack), runner.part(0.1, 0.95))
            with handing_back:
                runner.part(0.95, 1.0).map(
                    lambda piece, batch=batch: hand_back(batch, *counts, *piece),
                    pieces(len(batch.seen)),
                )

    def finish_chunk(number: int) -> None:
        start, stop = number * chunk, min((number + 1) * chunk, size)
        scan_leaves(ground, start, stop, rule._replace(slack=slacks[number]), *counts)
        dividers = np.arange(start + LEAF, stop, LEAF)
        sizes = side_sizes(ground, horizons, dividers, rule.reach)
        merge(dividers, sizes, slacks[number], runner.serial())

    top = np.arange(chunk, size, chunk)
    top_sizes = side_sizes(ground, horizons, top, rule.reach)
    totals = top_sizes.sum(axis=1)
    largest = int(totals.max(initial=0))
    if largest > PIECE:
        advice = "Shorten the profile, widen its spacing, or set a maximum distance."
        if method not in ("auto", "linpar"):
            advice = f"The method linpar needs less than {method}."
        each = counter.flat_bytes + counter.level_bytes * largest.bit_length()
        require_memory(bytes_in_use + each * largest, advice)

    # Progress is counted in vertices merged. The lowest top merges tell what the chunks hold.
    done = size + (chunk // LEAF).bit_length() * int(totals[::2].sum())
    work = done + int(totals.sum())
    runner = runner.part(0.1, 1.0)
    runner.part(0.0, done / work).map(finish_chunk, range(len(slacks)))

    groups = list(_groups(totals))
    grouped = sum(int(totals[group].sum()) for group in groups)
    runner.part(done / work, (done + grouped) / work).map(
        lambda group: merge(top[group], top_sizes[group], slack, runner.serial()), groups
    )
    done += grouped
    for k in np.flatnonzero(totals > 2 * PIECE):
        part = runner.part(done / work, (done + totals[k]) / work)
        merge(top[k : k + 1], top_sizes[k : k + 1], slack, part)
        done += totals[k]


def _groups(totals: np.ndarray) -> Iterator[list[int]]:
    """The merges that are too small to share among threads, in groups worth a thread's while."""
    group, size = [], 0
    for k in np.argsort(-totals).tolist():
        if 0 < totals[k] <= 2 * PIECE:
            group.append(k)
            size += totals[k]
            if size >= PIECE // 8:
                yield group
                group, size = [], 0
    if group:
        yield group
