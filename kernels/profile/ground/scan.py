"""Testing every pair, `WIDTH` eyes at a time: the fastest way through leaves and small merges.

Each lane is an eye that keeps its critical ray, as in the naive method. All lanes look at the same
target, so one word says who sees it, and gives the target's count and its own critical ray.

A critical ray runs through its *foot*: the farthest vertex seen so far, or at first the vertex
itself, which stands for a ray straight down. Every x in the buffers is multiplied by `facing`, +1
or -1, so that eyes always look towards greater x. The lowest lane is farthest from the targets.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...jit import inlined, inner
from ...lanes import choose, lane_bits, load, load_some, look_up, spread, store
from ..pages import aligned
from .exact import NO_TRUST, Rule, exact_turns, lane_turns, range_end, turn, turns_left
from .intrinsics import WIDTH, choose_by_word, index_type, lowest_bit, popcount, signed, unsigned

#: The longest side of a merge that the buffers can hold.
MOST_TARGETS = 1 << 12
# A little longer, so that whole lanes fit anywhere, and rows fall in different cache sets.
_ROW = MOST_TARGETS + 3 * WIDTH

# The rows of the two buffers: first those with a value for each eye, then for each target.
EYE_X, EYE_Z, _TURN, TARGET_X = range(0, 4 * WIDTH, WIDTH)
TARGET_Z, _FLOATS = TARGET_X + _ROW, TARGET_X + 2 * _ROW
EYE_FOOT, EYE_SEEN, _LIMIT, TARGET = range(0, 4 * WIDTH, WIDTH)
TARGET_FOOT, TARGET_SEEN, _WORDS, LISTS = range(TARGET + _ROW, TARGET + 5 * _ROW, _ROW)
# Room to list the two sides of a merge.
_INTEGERS = LISTS + 2 * MOST_TARGETS


class LaneBuffers(NamedTuple):
    """Scratch space, through which single values enter and leave the vector registers."""

    floats: np.ndarray
    integers: np.ndarray  # uint32

    @classmethod
    def empty(cls) -> LaneBuffers:
        space = aligned(_FLOATS + _INTEGERS // 2, np.float64)
        # Idle lanes compute too, and would be slow on the tiny floats that old memory often holds.
        space[:TARGET_X] = 0.0
        return cls(space[:_FLOATS], space[_FLOATS:].view(np.uint32))


@inner
def look(
    x: np.ndarray, z: np.ndarray, buffers: LaneBuffers, eyes: int,
    start: int, sure: int, stop: int, facing: float, rule: Rule, aimed: bool,
) -> int:  # fmt: skip
    """Let `eyes` lanes look at the targets from `start` to `stop`, whatever their distance.

    Reads the rows EYE_X, EYE_Z, TARGET_X, TARGET_Z and TARGET, the targets' vertices. Moves
    EYE_FOOT on, and writes EYE_SEEN. Unless `aimed`, each eye's foot is the eye itself. An eye
    sees no target behind it, and itself only if grazing counts.

    From `sure` on, it ends at the first target that no eye sees. Returns where it ended.
    """
    floats, integers = buffers
    eye_x, eye_z = load(floats, EYE_X, WIDTH), load(floats, EYE_Z, WIDTH)
    run, rise = spread(0.0, WIDTH), spread(-1.0, WIDTH)
    feet, seen = load_some(integers, EYE_FOOT, eyes, WIDTH), spread(index_type(0), WIDTH)
    if aimed:
        run = look_up(x, feet) * facing - eye_x
        rise = choose(run == 0.0, -1.0, look_up(z, feet) - eye_z)
    active, k = (1 << eyes) - 1, start
    # The same loop twice: one that can never doubt, and has no grazing, is much faster.
    while k < stop and rule.slack == 0.0 and rule.floor == 0.0:
        to_x = floats[unsigned(TARGET_X + k)] - eye_x
        to_z = floats[unsigned(TARGET_Z + k)] - eye_z
        above = turns_left(run, rise, to_x, to_z)
        run, rise = choose(above, to_x, run), choose(above, to_z, rise)
        feet = choose(above, integers[unsigned(TARGET + k)], feet)
        seen = choose(above, seen + 1, seen)
        integers[unsigned(_WORDS + k)] = sees = lane_bits(above) & active
        if (sees | (k < sure)) == 0:
            stop = k
            break
        k += 1
    while k < stop:
        to_x = floats[unsigned(TARGET_X + k)] - eye_x
        to_z = floats[unsigned(TARGET_Z + k)] - eye_z
        if rule.slack == 0.0:
            turns, doubts = exact_turns(run, rise, to_x, to_z), 0
        else:
            turns, doubts = lane_turns(run, rise, to_x, to_z, rule)
        if doubts & active:
            store(floats, _TURN, turns)
            store(integers, EYE_FOOT, feet)
            _settle(x, z, buffers, doubts & active, k, facing)
            turns = load(floats, _TURN, WIDTH)
        above = turns > rule.floor
        run, rise = choose(above, to_x, run), choose(above, to_z, rise)
        feet = choose(above, integers[unsigned(TARGET + k)], feet)
        seen = choose(above, seen + 1, seen)
        integers[unsigned(_WORDS + k)] = sees = lane_bits(above) & active
        if (sees | (k < sure)) == 0:
            break
        k += 1
    store(integers, EYE_FOOT, feet)
    store(integers, EYE_SEEN, seen)
    return k


@inlined
def _settle(
    x: np.ndarray, z: np.ndarray, buffers: LaneBuffers, doubts: int, target: int, facing: float
) -> None:
    """Replace the turn in `buffers` of each lane in the word `doubts` by its exact sign."""
    floats, integers = buffers
    to_x, to_z = floats[TARGET_X + target], floats[TARGET_Z + target]
    while doubts:
        lane = lowest_bit(doubts)
        doubts &= doubts - 1
        eye_x, eye_z = floats[EYE_X + lane], floats[EYE_Z + lane]
        foot = integers[EYE_FOOT + lane]
        floats[_TURN + lane] = signed(to_x > eye_x) - signed(to_x < eye_x)
        if facing * x[foot] != eye_x:
            floats[_TURN + lane] = turn(
                eye_x, eye_z, facing * x[foot], z[foot], eye_x, eye_z, to_x, to_z, NO_TRUST
            )


@inner
def tally(buffers: LaneBuffers, first: int, eyes: int, start: int, stop: int, reach: float) -> None:
    """Hand what the last `look` saw to its targets, and leave out the pairs beyond `reach`.

    Adds to TARGET_SEEN. Where an eye sees the target, TARGET_FOOT becomes `first` plus the lowest
    such lane, so the nearest eyes must look first.
    """
    floats, integers = buffers
    for k in range(start, stop, WIDTH):
        words, foot = load(integers, _WORDS + k, WIDTH), load(integers, TARGET_FOOT + k, WIDTH)
        store(integers, TARGET_FOOT + k, choose(words != 0, lowest_bit(words) + first, foot))
    if reach < math.inf:
        for lane in range(eyes):
            origin, near = floats[EYE_X + lane], TARGET_X + start
            # In its own leaf an eye is among the targets.
            near += lane * (floats[near] <= origin)
            integers[_LIMIT + lane] = range_end(floats, origin, near, TARGET_X + stop, reach)
        limits, seen = load(integers, _LIMIT, WIDTH), spread(index_type(0), WIDTH)
        for k in range(start, stop):
            sees = integers[unsigned(_WORDS + k)] & lane_bits(limits > TARGET_X + k)
            integers[unsigned(_WORDS + k)] = sees
            seen = choose_by_word(sees, seen + 1, seen)
        store(integers, EYE_SEEN, seen)
    for k in range(start, stop, WIDTH):
        seen = popcount(load(integers, _WORDS + k, WIDTH))
        store(integers, TARGET_SEEN + k, seen + load(integers, TARGET_SEEN + k, WIDTH))
