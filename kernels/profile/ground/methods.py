"""The ways to count a batch of merges, and what each needs."""

from __future__ import annotations

from typing import Callable, NamedTuple

from ...parallel import Runner
from .batch import Batch, Crossings
from .exact import Rule
from .persistent import count_linpar, count_paraot
from .redblue import count_redblue
from .sweep import count_sweep

# Measured: a sweep takes as long as building and asking this many levels of LinPar's tree.
_SWEEP_LEVELS = 3


class Method(NamedTuple):
    """A way to count a batch, and the memory that it needs.

    `merge` is told the levels of the tree, which are the bits in the largest key. It writes the
    counts to `batch.seen`, and may overwrite `batch.tangent` and the crossings, so a batch can be
    counted only once. A vertex takes `flat_bytes`, and `level_bytes` for each level.
    """

    merge: Callable[[Batch, Crossings, int, Rule, Runner], None]
    flat_bytes: float
    level_bytes: float

    def bytes_for(self, vertices: int) -> float:
        return vertices * (self.flat_bytes + self.level_bytes * vertices.bit_length())


def count_fastest(
    batch: Batch, crossings: Crossings, levels: int, rule: Rule, runner: Runner
) -> None:
    """Sweep, unless LinPar's tree is shallow, as in a smooth bowl."""
    count = count_linpar if levels < _SWEEP_LEVELS else count_sweep
    count(batch, crossings, levels, rule, runner)


METHODS = {
    "auto": Method(count_fastest, 46, 0),
    "linpar": Method(count_linpar, 45, 0.25),
    "paraot": Method(count_paraot, 45, 4),
    "sweep": Method(count_sweep, 45, 0),
    "redblue": Method(count_redblue, 73, 0),
}
