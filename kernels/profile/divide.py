"""The divide and conquer that all fast methods share (Afshani et al., Algorithm 1).

Leaves are scanned pair by pair. The methods differ only in how they count a batch of merges.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..parallel import Runner, require_memory
from ..sight import Sight
from .exact import Rule
from .horizons import LEAF
from .leaves import scan_leaves
from .merges import PIECE, Batch, gather, hand_back, pieces, side_sizes
from .persistent import count_linpar, count_paraot
from .redblue import count_redblue
from .sharing import share_out
from .small_merges import scan_small
from .stretches import Stretches
from .sweep import count_sweep

# A chunk is the block that one thread finishes on its own, with all the merges within it.
SMALLEST_CHUNK, LARGEST_CHUNK = 1 << 13, 1 << 16


class Method(NamedTuple):
    count: Callable[[Batch, Rule, Runner], None]
    # What a vertex in a merge takes: bytes in all, and bytes for each level of a tree.
    flat_bytes: float
    level_bytes: float


METHODS = {
    "auto": Method(count_linpar, 45, 0.25),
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
    merges = _Merges(ground, Rule.of(sight), method, chunk, counts, runner.part(0.0, 0.25))

    top = _bottom_up(0, size, chunk)
    top_sizes = merges.sizes(top, runner)
    totals = top_sizes.sum(axis=1)
    _require_room(method, int(totals.max(initial=0)), bytes_in_use)

    # Progress is counted in vertices merged. The lowest top merges tell what the chunks hold.
    in_chunks = size + (chunk // LEAF).bit_length() * int(totals[top & chunk > 0].sum())
    middle = 0.25 + 0.75 * in_chunks / (in_chunks + int(totals.sum()))
    runner.part(0.25, middle).map(
        lambda start: merges.count_chunk(start, runner.serial()), range(0, size, chunk)
    )
    merges.count_top(top, top_sizes, runner.part(middle, 1.0))


class _Merges:
    """The merges of one run, ready to be counted: the leaves are scanned on the way in."""

    def __init__(
        self,
        ground: Stretches,
        rule: Rule,
        method: str,
        chunk: int,
        counts: tuple[np.ndarray, np.ndarray],
        runner: Runner,
    ) -> None:
        self._ground, self._method, self._chunk, self._counts = ground, method, chunk, counts
        self._horizons, self._feet, self._slacks = scan_leaves(ground, rule, chunk, counts, runner)
        self._rule = rule.across(self._slacks)
        self._undone = np.zeros(self._horizons.of_leaf.shape[1], np.bool_)
        # Merges at different levels share vertices.
        self._handing_back = threading.Lock()

    def sizes(self, dividers: np.ndarray, runner: Runner) -> np.ndarray:
        return side_sizes(self._ground, self._horizons, dividers, self._rule.reach, runner)

    def count_chunk(self, start: int, runner: Runner) -> None:
        rule = self._rule._replace(slack=self._slacks[start // self._chunk])
        dividers = _bottom_up(start, min(start + self._chunk, len(self._ground.z)), LEAF)
        dividers = dividers[self._scan_small(dividers, rule, runner)]
        if len(dividers):
            self._count(dividers, self.sizes(dividers, runner), rule, runner)

    def count_top(self, dividers: np.ndarray, sizes: np.ndarray, runner: Runner) -> None:
        """Merges between chunks: most side by side, the largest one at a time on all threads."""
        totals = sizes.sum(axis=1) * self._scan_small(dividers, self._rule, runner)

        def count(chosen: list[int], runner: Runner) -> None:
            self._count(dividers[chosen], sizes[chosen], self._rule, runner)

        jobs = [(partial(count, group), int(totals[group].sum())) for group in _groups(totals)]
        share_out(jobs, 2 * PIECE, runner)

    def _scan_small(self, dividers: np.ndarray, rule: Rule, runner: Runner) -> np.ndarray:
        """Which merges are left for the method's own structure. Only `auto` spares it any."""
        if self._method != "auto":
            return np.ones(len(dividers), np.bool_)
        for start, stop in pieces(len(dividers), LARGEST_CHUNK // LEAF):
            runner.check()
            scan_small(
                self._ground, self._horizons, self._feet,
                dividers[start:stop], rule, self._counts, self._undone,
            )  # fmt: skip
        return self._undone[dividers // LEAF]

    def _count(self, dividers: np.ndarray, sizes: np.ndarray, rule: Rule, runner: Runner) -> None:
        real = sizes[:, 0] > 0
        if not real.any():
            return
        batch = gather(
            self._ground, self._horizons, dividers[real], sizes[real],
            rule.reach, runner.part(0.0, 0.1),
        )  # fmt: skip
        METHODS[self._method].count(batch, rule, runner.part(0.1, 0.95))
        with self._handing_back:
            runner.part(0.95, 1.0).map(
                lambda piece: hand_back(batch, *self._counts, *piece), pieces(len(batch.seen))
            )


def _bottom_up(start: int, stop: int, step: int) -> np.ndarray:
    """The dividers between `start` and `stop` that are multiples of `step`, level by level."""
    dividers = np.arange(start + step, stop, step, dtype=np.int64)
    return dividers[np.argsort(dividers & -dividers, kind="stable")]


def _groups(totals: np.ndarray) -> Iterator[list[int]]:
    """The merges that have any vertices, largest first, in groups worth a thread's while."""
    group, size = [], 0
    for k in np.argsort(-totals)[: np.count_nonzero(totals)].tolist():
        group.append(k)
        size += totals[k]
        if size >= PIECE // 8:
            yield group
            group, size = [], 0
    if group:
        yield group


def _require_room(method: str, largest_merge: int, bytes_in_use: int) -> None:
    if largest_merge <= PIECE:
        return
    advice = "Shorten the profile, widen its spacing, or set a maximum distance."
    if method not in ("auto", "linpar"):
        advice = f"Choose the method linpar, which needs less than {method}, or a shorter profile."
    _, flat_bytes, level_bytes = METHODS[method]
    each = flat_bytes + level_bytes * largest_merge.bit_length()
    require_memory(bytes_in_use + each * largest_merge, advice)
