"""Merges with so few vertices that testing every pair beats any search structure.

Each scan moves the critical rays on for the merge above it, so these merges go from the bottom up,
and one above a merge that was too large is left too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import borrowing, inner
from ...lanes import spread, store
from ..stretches import Stretches
from . import scan
from .exact import Rule
from .horizons import LEAF, Horizons
from .intrinsics import WIDTH, index_type, signed, unsigned
from .merges import list_side
from .scan import MOST_TARGETS, LaneBuffers, look, tally

# Measured: up to this many pairs for each of a merge's vertices, the scan wins.
PAIRS_A_VERTEX = 120


class Tallies(NamedTuple):
    """What the pair test knows so far, after the leaves and the merges that it has counted."""

    origin: int  # the chunk's first vertex
    feet: np.ndarray  # (2, chunk) uint32, from `origin` on: the critical rays' feet, back and ahead
    counts: tuple[np.ndarray, np.ndarray]  # back and ahead, each (n,) int32
    together: bool  # whether those are one array, which is to hold the index
    undone: np.ndarray  # (leaves,) bool: cleared at divider // LEAF for each merge that is counted


@borrowing
def scan_merges(
    ground: Stretches, horizons: Horizons, tallies: Tallies,
    start: int, longest: int, rule: Rule, buffers: LaneBuffers,
) -> None:  # fmt: skip
    """Count the merges whose left block begins at `start`, if they are small. Writes to `tallies`.

    Those are taken whose block is up to `longest` vertices long. All other merges below them must
    have had their turn.
    """
    x, z, _ = ground
    floats, integers = buffers
    origin, feet, counts, _, undone = tallies
    middle = scan.LISTS + MOST_TARGETS
    lists = integers[scan.LISTS : middle], integers[middle : middle + MOST_TARGETS]
    length = signed(LEAF)
    while length <= longest and not start & (2 * length - 1) and start + length < len(x):
        divider, length = start + length, 2 * length
        if _rests_on_undone(undone, divider // LEAF):
            return
        lefts = list_side(ground, horizons, divider, 0, rule.reach, lists[0], 0, 1)
        rights = list_side(ground, horizons, divider, 1, rule.reach, lists[1], 0, 1)
        if max(lefts, rights) > MOST_TARGETS or lefts * rights > PAIRS_A_VERTEX * (lefts + rights):
            return
        undone[divider // LEAF] = False
        # The eyes are on the side that leaves fewer lanes empty.
        ahead = signed(-(-lefts // WIDTH) * rights <= -(-rights // WIDTH) * lefts)
        facing, eyes, targets = 2.0 * ahead - 1.0, lists[1 - ahead], lists[ahead]
        eye_count, target_count = (lefts, rights) if ahead else (rights, lefts)
        for k in range(target_count):
            target = integers[unsigned(scan.TARGET + k)] = targets[unsigned(k)]
            floats[unsigned(scan.TARGET_X + k)] = facing * x[target]
            floats[unsigned(scan.TARGET_Z + k)] = z[target]
        for k in range(0, target_count, WIDTH):
            store(integers, scan.TARGET_FOOT + k, spread(index_type(eye_count), WIDTH))
            store(integers, scan.TARGET_SEEN + k, spread(index_type(0), WIDTH))

        # Eyes are numbered from the farthest, as `tally` needs. `eye_count` stands for none.
        foot, count = feet[ahead], counts[ahead]
        for done in range(0, eye_count, WIDTH):
            lanes = min(WIDTH, eye_count - done)
            farthest = done + lanes - 1
            for lane in range(lanes):
                eye = eyes[unsigned(farthest - lane)]
                floats[unsigned(scan.EYE_X + lane)] = facing * x[eye]
                floats[unsigned(scan.EYE_Z + lane)] = z[eye]
                integers[unsigned(scan.EYE_FOOT + lane)] = foot[unsigned(eye - origin)]
            stop = target_count
            look(x, z, buffers, lanes, 0, stop, stop, facing, rule, True)
            tally(buffers, eye_count - 1 - farthest, lanes, 0, stop, rule.reach)
            for lane in range(lanes):
                eye = eyes[unsigned(farthest - lane)]
                foot[unsigned(eye - origin)] = integers[unsigned(scan.EYE_FOOT + lane)]
                count[eye] += integers[unsigned(scan.EYE_SEEN + lane)]

        foot, count = feet[1 - ahead], counts[1 - ahead]
        for k in range(target_count):
            target, number = targets[unsigned(k)], integers[unsigned(scan.TARGET_FOOT + k)]
            if number < eye_count:
                foot[unsigned(target - origin)] = eyes[unsigned(eye_count - 1 - number)]
            count[target] += integers[unsigned(scan.TARGET_SEEN + k)]


@inner
def _rests_on_undone(undone: np.ndarray, leaf: int) -> bool:
    """Whether one of the two merges just below the one before `leaf` was left uncounted."""
    below = (leaf & -leaf) >> 1
    if below and undone[leaf - below]:
        return True
    # Where the profile ends early, the merge below on the right is a lower one.
    while below and leaf + below >= len(undone):
        below >>= 1
    return below > 0 and undone[leaf + below]
