"""Sharing jobs of very different sizes among threads."""

from __future__ import annotations

from typing import Callable

from ..parallel import Runner


def share_out(jobs: list[tuple[Callable[[Runner], None], int]], large: int, runner: Runner) -> None:
    """Run (job, size) pairs: up to `large` side by side, the others in turn on all threads."""
    if len(jobs) == 1:
        jobs[0][0](runner)
        return
    total = sum(size for _, size in jobs) or 1
    small = [job for job, size in jobs if size <= large]
    done = sum(size for _, size in jobs if size <= large)
    runner.part(0.0, done / total).map(lambda job: job(runner.serial()), small)
    for job, size in jobs:
        if size > large:
            job(runner.part(done / total, (done + size) / total))
            done += size
