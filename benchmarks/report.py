"""Printing figures, and counting the targets that they miss."""

import os
from dataclasses import dataclass, field

from benchmarks.installation import Cost

MOST_MEGABYTES, MOST_PAGE_SECONDS = 400, 0.3


@dataclass
class Report:
    missed: int = 0
    peaks: dict[str, float] = field(default_factory=dict)

    def line(self, what: str, figure: str, ratio: float = 0, most: float = 0) -> None:
        is_judged = most and os.environ.get("DATABASE_URL")
        self.missed += bool(is_judged and ratio > most)
        verdict = "" if not is_judged else "ok" if ratio <= most else "MISSED"
        print(f"{verdict:7}{what:46}{figure}", flush=True)

    def cost(self, what: str, cost: Cost, floor: float, most: float) -> None:
        ratio, self.peaks[what] = cost.seconds / floor, cost.megabytes
        figure = f"{cost.seconds:6.1f} s {cost.megabytes:4.0f} MB  {ratio:4.1f} x {floor:.1f} s"
        self.line(what, figure + (f" (at most {most})" if most else ""), ratio, most)

    def growth(self, what: str, later: Cost, earlier: Cost, most: float) -> None:
        ratio = later.seconds / earlier.seconds
        figure = f"{later.seconds:6.1f} s / {earlier.seconds:.1f} s = {ratio:.2f} (at most {most})"
        self.line(what, figure, ratio, most)
