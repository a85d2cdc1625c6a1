"""The divide and conquer that all fast methods share (Afshani et al., Algorithm 1).

Short blocks are scanned pair by pair. The methods differ only in how they count a batch of merges.
"""

from __future__ import annotations

import threading

import numpy as np

from ...memory import machine_memory, require_memory
from ...parallel import Runner
from ...sight import Sight
from ..pages import HUGE_PAGE, aligned
from ..scheduling import ALWAYS_SHARED, UNSHARED
from ..stretches import Stretches
from .batch import PIECE, Batch, Space
from .crossings import find_crossings
from .exact import Rule, survey
from .horizons import LEAF, Horizons, join_chunks
from .leaves import scan_chunk
from .merges import gather, hand_back, side_sizes
from .methods import METHODS
from .scan import LaneBuffers
from .small_merges import Tallies

# A chunk is the block that one thread finishes on its own, with all the merges within it.
SMALLEST_CHUNK, LARGEST_CHUNK = 1 << 15, 1 << 17
# Within blocks of this length every method tests all pairs, which beats building anything.
SCANNED = 4 * LEAF


def count_ground(
    ground: Stretches,
    sight: Sight,
    method: str,
    runner: Runner,
    counts: tuple[np.ndarray, np.ndarray],
    bytes_in_use: int,
) -> None:
    """Count how many vertices each one sees back and ahead. O(n log² n).

    Args:
        counts: Back and ahead, each (n,) int32. Written to. If both are one array, it gets the
            index: their sum, and 1 for the vertex itself.
        bytes_in_use: The memory that the caller holds already.
    """
    size = len(ground.z)
    share = size if runner.threads == 1 else (size - 1) // (16 * runner.threads)
    chunk = min(max(1 << share.bit_length(), SMALLEST_CHUNK), LARGEST_CHUNK)
    run = _Run(ground, Rule.of(sight), method, chunk, counts)
    # Neighbours share pages of memory, and would wait for each other to make them.
    chunks = sorted(range(0, size, chunk), key=lambda start: start % (HUGE_PAGE // 4))

    def finish(start: int) -> None:
        run.scan_leaves(start)
        run.merge_chunk(start, runner.serial())

    if size <= chunk:
        finish(0)
        return
    if bytes_in_use + METHODS[method].bytes_for(size) <= machine_memory():
        # In one go, while the chunk is still in the processor's cache.
        runner.part(0.0, 0.6).map(finish, chunks)
        dividers, sizes = run.join_chunks(runner.part(0.6, 0.62))
        room = min(size, runner.threads * ALWAYS_SHARED)
    else:
        # Only the horizons can tell whether the largest merge fits, so they come first.
        runner.part(0.0, 0.2).map(run.scan_leaves, chunks)
        dividers, sizes = run.join_chunks(runner.part(0.2, 0.22))
        room = int(sizes.sum(axis=(0, 2)).max())
        require_memory(bytes_in_use + METHODS[method].bytes_for(room), _advice(method))
        runner.part(0.22, 0.62).map(lambda start: run.merge_chunk(start, runner.serial()), chunks)
    run.merge_top(dividers, sizes, room, runner.part(0.62, 1.0))


class _Run:
    """What the steps of one run hand on to each other."""

    def __init__(
        self,
        ground: Stretches,
        rule: Rule,
        method: str,
        chunk: int,
        counts: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self._ground, self._rule, self._method = ground, rule, method
        self._chunk, self._counts = chunk, counts
        self._horizons = Horizons.empty(len(ground.z))
        self._longest_scanned = (chunk if method == "auto" else min(chunk, SCANNED)) // 2
        self._undone = np.ones(self._horizons.of_leaf.shape[1], np.bool_)
        self._chunk_rules: dict[int, Rule] = {}

    def scan_leaves(self, start: int) -> None:
        """Count a chunk's leaves and small merges, and find its horizons."""
        x, z, _ = self._ground
        stop = min(start + self._chunk, len(z))
        rule = self._chunk_rules[start] = self._rule._replace(slack=survey(x, z, start, stop))
        feet = aligned(2 * LEAF * ((stop - start) // LEAF + 1), np.uint32).reshape(2, -1)
        back, ahead = self._counts
        tallies = Tallies(start, feet, self._counts, back is ahead, self._undone)
        scan_chunk(
            self._ground, self._horizons, tallies,
            stop, self._longest_scanned, rule, LaneBuffers.empty(),
        )  # fmt: skip

    def merge_chunk(self, start: int, runner: Runner) -> None:
        """Count the merges within a chunk that were not scanned."""
        rule = self._chunk_rules[start]
        leaves = self._undone[start // LEAF + 1 : (start + self._chunk) // LEAF]
        dividers = start + LEAF * (np.flatnonzero(leaves).astype(np.int64) + 1)
        if not len(dividers):
            return
        sizes = self._sizes(dividers, 0, runner)
        totals = sizes.sum(axis=(0, 2))
        groups = _groups(totals, PIECE)
        space = Space(max((int(totals[group].sum()) for group in groups), default=0), runner)
        for group in groups:
            batch = self._count(dividers[group], sizes[:, group], space, rule, runner)
            hand_back(batch, self._counts, runner)

    def join_chunks(self, runner: Runner) -> tuple[np.ndarray, np.ndarray]:
        """Finish the horizons. Returns the dividers between chunks, and their `side_sizes`."""
        self._rule = self._rule.across([rule.slack for rule in self._chunk_rules.values()])
        ground, chunk = self._ground, self._chunk
        crossing = join_chunks(ground, self._horizons, chunk, self._rule, runner.part(0.0, 0.7))
        dividers = np.arange(chunk, len(ground.z), chunk, dtype=np.int64)
        # Even where few vertices cross, each leaf must be asked.
        about = crossing + len(ground.z) // (4 * LEAF)
        return dividers, self._sizes(dividers, about, runner.part(0.7, 1.0))

    def merge_top(self, dividers: np.ndarray, sizes: np.ndarray, room: int, runner: Runner) -> None:
        """Merges between chunks: the small ones side by side, then the large ones on all threads.

        Large ones are batched too, up to `room` slots, so that each step has work for all.
        """
        totals = sizes.sum(axis=(0, 2))
        whole = max(int(totals.sum()), 1)
        large = totals * (totals > _largest_unshared(totals, runner.threads))
        # Merges at different levels share vertices.
        handing_back = threading.Lock()

        def count(group: np.ndarray, parts: np.ndarray, space: Space, runner: Runner) -> None:
            batch = self._count(dividers[group], parts, space, self._rule, runner.part(0.0, 0.95))
            with handing_back:
                hand_back(batch, self._counts, runner.part(0.95, 1.0))

        def count_alone(group: np.ndarray) -> None:
            serial, one_part = runner.serial(), sizes[:, group].sum(axis=0, keepdims=True)
            count(group, one_part, Space(int(one_part.sum()), serial), serial)

        done = whole - int(large.sum())
        # A merge with few vertices still has many leaves to ask.
        work = np.where(totals > large, totals + (dividers & -dividers) // (8 * LEAF), 0)
        runner.part(0.0, done / whole).map(count_alone, _groups(work, PIECE // 8))
        groups = _filled(large, room)
        slots = [int(totals[group].sum()) for group in groups]
        space = Space(max(slots, default=0), runner.part(done / whole, 1.0))
        for group, size in zip(groups, slots):
            count(group, sizes[:, group], space, runner.part(done / whole, (done + size) / whole))
            done += size

    def _sizes(self, dividers: np.ndarray, about: int, runner: Runner) -> np.ndarray:
        return side_sizes(self._ground, self._horizons, dividers, self._rule.reach, about, runner)

    def _count(
        self, dividers: np.ndarray, sizes: np.ndarray, space: Space, rule: Rule, runner: Runner
    ) -> Batch:
        batch, crossings = space.lay_out(sizes.sum(axis=0))
        gathering = runner.part(0.0, 0.1)
        gather(self._ground, self._horizons, dividers, rule.reach, sizes, batch, gathering)
        levels = find_crossings(batch, crossings, rule, runner.part(0.1, 0.5))
        METHODS[self._method].merge(batch, crossings, levels, rule, runner.part(0.5, 1.0))
        return batch


def _largest_unshared(totals: np.ndarray, threads: int) -> int:
    """The size up to which merges are so many that they keep all threads busy, one on each."""
    rising = np.sort(totals[totals <= ALWAYS_SHARED])
    return int(rising[2 * threads * rising <= rising.cumsum()].max(initial=UNSHARED))


def _groups(totals: np.ndarray, size: int) -> list[np.ndarray]:
    """The merges that have any vertices, largest first, in groups of about `size` vertices."""
    order = np.argsort(-totals)[: np.count_nonzero(totals)]
    group = (totals[order].cumsum() - totals[order]) // size
    return np.split(order, np.flatnonzero(np.diff(group)) + 1) if len(order) else []


def _filled(totals: np.ndarray, room: int) -> list[np.ndarray]:
    """Like `_groups`, for a few merges. Only a single merge can overfill a group's `room`."""
    groups: list[list[int]] = []
    for merge in np.argsort(-totals)[: np.count_nonzero(totals)].tolist():
        if not groups or totals[groups[-1]].sum() + totals[merge] > room:
            groups.append([])
        groups[-1].append(merge)
    return [np.array(group) for group in groups]


def _advice(method: str) -> str:
    if method in ("auto", "linpar"):
        return "Shorten the profile, widen its spacing, or set a maximum distance."
    return f"Choose the method linpar, which needs less than {method}, or a shorter profile."
