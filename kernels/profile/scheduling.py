"""Sharing jobs of very different sizes among threads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from ..parallel import Runner

# A job up to the first size is not worth sharing. One over the second takes too much memory to run
# beside others, and too long to run without progress.
UNSHARED, ALWAYS_SHARED = 1 << 17, 1 << 20


def share_out(jobs: Sequence[tuple[Callable[[Runner], None], int]], runner: Runner) -> None:
    """Run (job, size in vertices) pairs: small ones side by side, large ones on all threads."""
    if len(jobs) == 1:
        jobs[0][0](runner)
        return
    total = sum(size for _, size in jobs) or 1
    large = min(max(total // (8 * runner.threads), UNSHARED), ALWAYS_SHARED)
    small = [job for job, size in jobs if size <= large]
    done = sum(size for _, size in jobs if size <= large)
    runner.part(0.0, done / total).map(lambda job: job(runner.serial()), small)
    for job, size in jobs:
        if size > large:
            job(runner.part(done / total, (done + size) / total))
            done += size
