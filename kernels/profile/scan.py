"""Testing every pair, `WIDTH` eyes at a time: the fastest way through leaves and small merges.

Each lane is an eye that keeps its horizon so far, as in the naive method. All lanes look at the
same target, so one popcount gives the target's count. A pair costs about half a clock cycle.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import borrowing, compiled
from ..parallel import Runner
from .exact import NO_TRUST, Rule, survey, turn, within
from .horizons import LEAF, trace
from .lanes import WIDTH, bits, cross, load, lowest_bit, popcount, smaller, store, where
from .merges import Batch
from .stretches import Stretches, stretch_at

# The rows of the scratch array, each with a value for every lane.
_X, _Z, _RUN, _RISE, _HORIZON, _SEEN, _TURN, _SCRATCH = range(0, 8 * WIDTH, WIDTH)


@compiled
def scan_leaves(
    ground: Stretches, start: int, stop: int, rule: Rule, back: np.ndarray, ahead: np.ndarray
) -> None:
    """Count the pairs within each leaf from `start` to `stop`."""
    x, z, starts = ground
    scratch = np.empty(_SCRATCH)
    stretch = stretch_at(starts, start)
    while start < stop:
        if starts[stretch + 1] == start:
            stretch += 1
        end = min(starts[stretch + 1], start - start % LEAF + LEAF)
        # A leaf's heights are closer together than a chunk's, so they may yet subtract exactly.
        slack = survey(x, z, start, end) if rule.slack else 0.0
        for first in range(start, end - 1, WIDTH):
            count = min(WIDTH, end - first)
            for lane in range(count):
                eye = np.uint64(first + lane)
                scratch[_X + lane], scratch[_Z + lane] = x[eye], z[eye]
                scratch[_RUN + lane], scratch[_RISE + lane] = 0.0, -1.0
                scratch[_HORIZON + lane] = eye
            leaf_rule = Rule(rule.reach, rule.floor, slack)
            _look(x, z, scratch, first, count, first + 1, end, 1.0, leaf_rule, ahead, back)
        start = end


def count_pairs(batch: Batch, rule: Rule, runner: Runner) -> None:
    """Fill `batch.seen`, in time proportional to the product of each merge's sides."""
    _scan_merges(batch, rule)


@compiled
def _scan_merges(batch: Batch, rule: Rule) -> None:
    sides, _, x, z, tangent, seen = batch
    scratch = np.empty(_SCRATCH)
    for left in range(0, len(sides) - 1, 2):
        left_size, right_size = sides[left + 1] - sides[left], sides[left + 2] - sides[left + 1]
        slack = survey(x, z, sides[left], sides[left + 2]) if rule.slack else 0.0
        merge_rule = Rule(rule.reach, rule.floor, slack)
        side = left + (_cost(right_size, left_size) < _cost(left_size, right_size))
        facing = 1.0 if side == left else -1.0
        targets, targets_end = sides[side ^ 1], sides[(side ^ 1) + 1]
        trace(x, z, tangent, sides[side], sides[side + 1], facing, rule.floor, slack)
        for first in range(sides[side], sides[side + 1], WIDTH):
            count = min(WIDTH, sides[side + 1] - first)
            for lane in range(count):
                eye = np.uint64(first + lane)
                horizon = tangent[eye]
                scratch[_X + lane], scratch[_Z + lane] = facing * x[eye], z[eye]
                scratch[_RUN + lane] = facing * (x[horizon] - x[eye])
                scratch[_RISE + lane] = z[horizon] - z[eye] if horizon != eye else -1.0
                scratch[_HORIZON + lane] = horizon
            _look(x, z, scratch, first, count, targets, targets_end, facing, merge_rule, seen, seen)


@borrowing
def _cost(eyes: int, targets: int) -> int:
    """A step of all lanes takes about as long as tracing one eye's critical ray."""
    return -(-eyes // WIDTH) * targets + eyes


@borrowing
def _look(
    x: np.ndarray, z: np.ndarray, scratch: np.ndarray, first: int, count: int,
    start: int, stop: int, facing: float, rule: Rule, by_eye: np.ndarray, by_target: np.ndarray,
) -> None:  # fmt: skip
    """Let the `count` eyes from `first` on look at the targets from `start` to `stop`, in turn.

    `scratch` holds the eyes, with x times `facing`, and their horizons. An eye that has no horizon
    yet is its own, with a ray that points straight down.
    """
    for lane in range(count, WIDTH):
        scratch[_X + lane] = math.inf  # behind no target, so the lane sees nothing
        scratch[_Z + lane] = scratch[_RUN + lane] = scratch[_RISE + lane] = 0.0
    eye_x, eye_z = load(scratch, _X), load(scratch, _Z)
    run, rise, horizon = load(scratch, _RUN), load(scratch, _RISE), load(scratch, _HORIZON)
    seen = where(eye_x == eye_x, 0.0, 0.0)
    reach, floor, slack = rule
    for k in range(start, stop):
        target = np.uint64(k)
        to_x, to_z = facing * x[target] - eye_x, z[target] - eye_z
        in_view = (to_x > 0.0) & (reach >= to_x)
        turns = cross(run, rise, to_x, to_z)
        if slack:
            doubts = bits(in_view & (smaller(turns, slack * (rise * to_x)) | (to_x == reach)))
            if doubts:
                store(scratch, _TURN, turns)
                store(scratch, _HORIZON, horizon)
                _settle(x, z, scratch, doubts, first, k, facing, reach)
                turns = load(scratch, _TURN)
        sees = in_view & (turns > floor)
        run, rise, horizon = (
            where(sees, to_x, run),
            where(sees, to_z, rise),
            where(sees, k, horizon),
        )
        seen = where(sees, seen + 1.0, seen)
        by_target[target] += popcount(bits(sees))
    store(scratch, _SEEN, seen)
    for lane in range(count):
        by_eye[np.uint64(first + lane)] += int(scratch[_SEEN + lane])


@borrowing
def _settle(
    x: np.ndarray, z: np.ndarray, scratch: np.ndarray,
    lanes: int, first: int, target: int, facing: float, reach: float,
) -> None:  # fmt: skip
    """Replace the turn of each of `lanes` by its exact sign, or by -1 if it is out of reach."""
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        eye, horizon = first + lane, int(scratch[_HORIZON + lane])
        if not within(x[eye], x[target], reach):
            scratch[_TURN + lane] = -1.0
        elif horizon == eye:
            scratch[_TURN + lane] = 1.0
        else:
            scratch[_TURN + lane] = facing * turn(
                x[eye], z[eye], x[horizon], z[horizon],
                x[eye], z[eye], x[target], z[target], NO_TRUST,
            )  # fmt: skip
