"""The masts on the profile that is shown."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..kernels.parallel import Runner
from ..processing_provider.towers.masts import Masts, link_masts, lowest_masts
from ..processing_provider.translation import tr
from .jobs import Job, Jobs
from .mast_form import MastForm, MastOptions
from .section import Section
from .text import height

_SNAP = 0.008  # of the stretch in view; a click this near a mast takes it down


class MastPlanner(QObject):
    """Masts start at both ends and on the best viewpoints, or where a layer of towers has them."""

    changed = pyqtSignal()

    def __init__(self, form: MastForm, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self.masts: Masts | None = None
        self._form, self._jobs = form, jobs
        self._section: Section | None = None
        self._sites = np.empty(0, np.int64)
        form.changed.connect(self._plan)

    def set_section(self, section: Section | None) -> None:
        before, self._section = self._section, section
        self._jobs.cancel(self)
        self.masts = None if section is None else section.masts
        if section is None:
            return
        if section.masts is not None:
            self._sites = section.masts.sites
            return
        if before is not None and section.follows(before) and self._form.options().show_masts:
            self._sites = section.ground_near(before.distance[self._sites])
        else:
            self._sites = np.unique([*section.ground[[0, -1]], *section.best])
        self._plan()

    def toggle(self, vertex: int, stretch: float) -> None:
        """Put up a mast, or take down the one that is there. `stretch` is the length in view."""
        section, show = self._section, self._form.controls["show_masts"]
        if section is None or vertex < 0 or not (show.get() or self.masts):
            return
        apart = np.abs(section.distance[self._sites] - section.distance[vertex])
        if apart.min() > _SNAP * stretch:
            self._sites = np.union1d(self._sites, [vertex])
        elif len(self._sites) > 1:
            self._sites = np.delete(self._sites, apart.argmin())
        if show.get():
            self._plan()
        else:
            show.set(True)

    def summary(self) -> str:
        if self.masts is None or self._section is None:
            return ""
        low, high = (
            height(float(extreme(self.masts.heights)), self._section.in_metres)
            for extreme in (np.min, np.max)
        )
        hops = self.masts.hops
        return tr("{0:,} masts of {1}: {2:,} reached, the farthest by hop {3:,}").format(
            len(hops), low if low == high else f"{low} – {high}", (hops >= 0).sum(), hops.max()
        )

    def _plan(self) -> None:
        section, sites, options = self._section, self._sites, self._form.options()
        if section is not None and options.show_masts:
            self._jobs.submit(
                Job(
                    lambda runner, _: _masts(section, sites, options, runner),
                    self._take,
                    self,
                    tr("Linking masts…"),
                )
            )
        elif self.masts is not None or self._jobs.busy:
            self._jobs.cancel(self)
            self._take(None)

    def _take(self, masts: Masts | None) -> None:
        self.masts = masts
        self.changed.emit()


def _masts(section: Section, sites: np.ndarray, options: MastOptions, runner: Runner) -> Masts:
    profile, sight = section.profile, section.sight
    if options.mast_goal:
        return lowest_masts(profile, sites, options.mast_goal, int(options.max_hops), sight, runner)
    return link_masts(profile, sites, options.mast_height, sight, runner)
