"""The figure of the profile benchmark."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .harness import duration

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {
    "auto": "#0072B2",
    "LinPar": "#009E73",
    "ParAoT": "#E69F00",
    "Sweep": "#56B4E9",
    "RedBlue": "#CC79A7",
    "Naive": "#777777",
    "ts2vg": "#D55E00",
}
# The least distance between two labels, in powers of ten.
_LABEL_GAP = 0.2


def draw(path: Path, curves: dict[str, dict[int, float]], speedups: dict[str, float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 4.4), dpi=120, constrained_layout=True)
    lines, bars = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]})

    labels: dict[int, float] = {}
    for name, times in sorted(curves.items(), key=lambda curve: list(curve[1].values())[-1]):
        width = 2.6 if name in ("auto", "ts2vg") else 1.4
        lines.loglog(list(times), list(times.values()), color=COLOURS[name], linewidth=width)
        last = max(times)
        labels[last] = max(np.log10(times[last]), labels.get(last, -9) + _LABEL_GAP)
        lines.text(last * 1.12, 10 ** labels[last], name, color=COLOURS[name], va="center")
    lines.set_xlim(right=max(labels) * 2.8)
    lines.xaxis.set_major_formatter("{x:,.0f}")
    lines.yaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    lines.set_xlabel("Vertices")
    lines.set_title("Time to count one SRTM profile", loc="left")
    lines.grid(color="#e8e8e8")

    drawn = bars.barh(list(speedups), list(speedups.values()), 0.55, color=COLOURS["auto"])
    bars.bar_label(drawn, [f"{ratio:.0f}×" for ratio in speedups.values()], padding=4)
    bars.set_xlim(right=max(speedups.values()) * 1.15)
    bars.invert_yaxis()
    bars.set_title("Times as fast as ts2vg, with auto", loc="left")
    bars.tick_params(left=False)
    bars.xaxis.set_visible(False)

    for axes, hidden in ((lines, ["top", "right"]), (bars, ["top", "right", "bottom"])):
        axes.spines[hidden].set_visible(False)
    note = "Two threads; ts2vg uses one. Heights: NASA SRTM, tile N44W072."
    figure.supxlabel(note, x=0.995, ha="right", fontsize=8, color="#555555")
    figure.savefig(path)
