"""What the log says about lines, gathered so that a thousand of them give a few messages."""

from __future__ import annotations

from collections import defaultdict

from .log import Log

OFF_THE_DEM = "off the DEM"
#: How the log's notes begin when the automatic choice of sight leaves a line's own profile.
ACROSS_AS_BENT = "Sight goes straight across the DEM, as the line is bent"
ALONG_GEODESIC = "The profile follows the geodesic, as the line is long"
DRAWN_LINE = "the drawn line"


class LineWarnings:
    """Names of lines, by what is to be said of them.

    Without `of_sight`, nothing is said that matters only to sight along the lines.
    """

    def __init__(self, log: Log, of_sight: bool = True) -> None:
        self._log, self._of_sight = log, of_sight
        #: By a reason that follows the words "Skipped as".
        self.skipped: dict[str, list[str]] = defaultdict(list)
        #: Bent lines on which sight was to stay along the profile, by their `Shape`.
        self.bent: list[str] = []
        self.off_geodesic: list[str] = []
        #: What the automatic choice of sight made of lines.
        self.straight: list[str] = []
        self.along_geodesic: list[str] = []
        self.across_as_bent: list[str] = []
        #: Lines on which sight across the DEM was asked for.
        self.across: list[str] = []
        self.crossing: list[str] = []
        self.partly_off: list[str] = []
        #: The metres that a line takes to cross a cell, if it samples the nearest cell more often.
        self.staircase_cell = 0.0
        #: The same, if it is for masts and samples less often than once for each cell.
        self.skipped_cell = 0.0

    def report(self) -> None:
        """Log, and forget, all that has been gathered."""
        self._report_sight()
        if self.crossing:
            self._log.info(
                f"Taken the short way, across the antimeridian: {listed(self.crossing, 10)}."
            )
        for note in _sentences((self.partly_off, "Only the part on the DEM is used of: {0}.")):
            self._log.info(note)
        if self.staircase_cell and self._of_sight:
            self._log.warn(
                "The spacing is finer than the DEM's cells, which are up to "
                f"{self.staircase_cell:.3g} m along the lines. With heights from the nearest cell "
                "the ground becomes a staircase, whose steps hide most of it. Use bilinear "
                "heights, or a spacing of 0."
            )
            self.staircase_cell = 0.0
        if self.skipped_cell:
            self._log.warn(
                f"The spacing is coarser than the DEM's cells, which are {self.skipped_cell:.3g} m "
                "along the lines. The points can step over a crest, so masts may come out too low "
                "and links may be false. With a spacing of 0, every crest counts."
            )
            self.skipped_cell = 0.0
        for message in self.on_skipped(200):
            self._log.warn(message)
        for gathered in (self.crossing, self.skipped):
            gathered.clear()

    def _report_sight(self) -> None:
        off = "so long that it leaves the geodesic, which a line of sight follows"
        faults = _sentences(
            (self.bent, "Bent: {0}."), (self.off_geodesic, f"Bent, being {off}: {{0}}.")
        )
        if faults:
            self._log.warn(
                f"{' '.join(faults)} Sight is taken along the profile, which is not the ground "
                "between the points of a bent line, so the results may be far from true. For true "
                "lines of sight, set “Lines of sight” to Automatic (SIGHT=2)."
            )
        for choice in _sentences(
            (self.across_as_bent, ACROSS_AS_BENT + ": {0}."),
            (self.along_geodesic, ALONG_GEODESIC + ": {0}."),
            (self.straight, "Sight goes along the profile, as the line is straight: {0}."),
            (self.across, "Sight goes straight across the DEM: {0}."),
        ):
            self._log.info(choice)

    def on_skipped(self, most_named: int) -> list[str]:
        return [
            f"Skipped as {why}: {listed(names, most_named)}." for why, names in self.skipped.items()
        ]


def _sentences(*kinds: tuple[list[str], str]) -> list[str]:
    """Each text that has names, with them filled in. The lists of names are emptied."""
    sentences = [text.format(listed(names, 10)) for names, text in kinds if names]
    for names, _ in kinds:
        names.clear()
    return sentences


def listed(names: list[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
