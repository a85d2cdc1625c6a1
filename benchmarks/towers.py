"""How the tower kernels scale, and `relays` against a scan of all pairs."""

from __future__ import annotations

import numba
import numpy as np

from ..kernels.towers import relays, tower_height
from . import terrains
from .harness import Report, duration, timed

HEIGHT = 10.0
MAX_HOPS = 2
PROFILES = {"SRTM": terrains.srtm, "Bowl with spikes": terrains.spiked_bowl}
KERNELS = {
    "`relays`": lambda z: relays(z, height=HEIGHT),
    "`tower_height`": lambda z: tower_height(z, max_hops=MAX_HOPS),
}


@numba.njit
def count_links(z: np.ndarray, height: float) -> int:
    """One horizon scan from each site, without a division. Exact on these whole numbers."""
    links = 0
    for site in range(len(z) - 1):
        tip, ahead = z[site] + height, z[site + 1 :]
        rise, run, distance = ahead[0] - tip, 1.0, 0.0
        for ground in ahead:
            distance += 1.0
            needed = rise * distance
            links += (ground + height - tip) * run >= needed
            if (ground - tip) * run > needed:
                rise, run = ground - tip, distance
    return links


def run(report: Report) -> None:
    sizes = (100, 1_000, 10_000) if report.quick else (1_000, 10_000, 100_000)
    report.heading("Towers")
    report.text(
        f"Every vertex is a site, on one thread. `relays` has masts of {HEIGHT:g} and finds all "
        f"results; `tower_height` links the first and last site within {MAX_HOPS} hops. "
        "Target: ten times the sites cost at most 25× the time."
    )
    report.table(
        ["Kernel", "Profile", *(f"{size:,} sites" for size in sizes), "Steps", "Target"],
        (_scaling(report, kernel, profile, sizes) for kernel in KERNELS for profile in PROFILES),
    )
    _against_scan(report, terrains.spiked_bowl(sizes[-1]))


def _scaling(report: Report, kernel: str, profile: str, sizes: tuple[int, ...]) -> list[str]:
    times = []
    KERNELS[kernel](PROFILES[profile](sizes[0]))
    for z in map(PROFILES[profile], sizes):
        seconds, result = timed(lambda z=z: KERNELS[kernel](z), repeats=5, budget=2.0)
        times.append(seconds)
        if hasattr(result, "height"):
            report.check(_links_ends(z, result.height), f"too low on {profile}")
            lower = result.height - 2 * np.spacing(z.max() + result.height)
            report.check(lower < 0 or not _links_ends(z, lower), f"too high on {profile}")
    steps = [after / before for before, after in zip(times, times[1:])]
    ratios = ", ".join(f"{step:.1f}×" for step in steps)
    return [kernel, profile, *map(duration, times), ratios, report.verdict(max(steps) <= 25)]


def _links_ends(z: np.ndarray, height: float) -> bool:
    return 0 < relays(z, height=height).hops[-1] <= MAX_HOPS


def _against_scan(report: Report, z: np.ndarray) -> None:
    count_links(z[:10], HEIGHT)
    scan, links = timed(lambda: count_links(z, HEIGHT))
    ours, _ = timed(lambda: relays(z, height=HEIGHT))
    report.text(
        "Against a compiled O(m²) scan that only counts the links, on the bowl with spikes:"
    )
    cells = [f"{len(z):,}", f"{links:,}", duration(scan), duration(ours), f"{scan / ours:.1f}×"]
    report.table(
        ["Sites", "Links", "Scan", "`relays`", "Speed-up", "Target: 10×"],
        [[*cells, report.verdict(scan >= 10 * ours)]],
    )
