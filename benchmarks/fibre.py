"""Offers and minimums against plain lines: `python -m benchmarks.fibre`. It exits 1 on a miss.

Two Example Fibre networks have the same lines and orders. In one, a fifth of the lines came with
an offer, and every operator has both minimums and the order mix.
"""

import argparse
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

from benchmarks.installation import Cost, Installation, installation
from benchmarks.network import OPERATORS, Network
from benchmarks.report import MOST_MEGABYTES, Report
from wholesale.values.periods import Period, add_months, month_of

MOST_TIMES_PLAIN = 1.5
UNDER_OFFER = 0.2
OFFERS = ("three-free", "half-year", "sign-up")
# The offers' lines are provided before go-live, on these days, so all three are running on the
# bill that is measured.
SOLD = Period(date(2025, 8, 2), date(2025, 10, 1))
FIRST_MONTH = SOLD.end
ROWS_A_FILE = 100_000


class FibreNetwork(Network):
    products = {"fibre-100": 55, "fibre-1000": 30, "copper": 15}
    regrades = {"fibre-100": "fibre-1000"}
    first_month = FIRST_MONTH
    fact = "offer"

    def __init__(self, folder: Path, lines: int, *, is_plain: bool) -> None:
        super().__init__(folder, lines)
        # Dice of its own, so that both networks throw the same with the others.
        self._is_plain, self._offer_dice = is_plain, random.Random(2)
        self._sold = int(lines * UNDER_OFFER)

    def services(self) -> Path:
        return self._services(self.lines[self._sold :])

    def sales(self) -> Iterator[Path]:
        header = "order,operator,type,service,product,offer,completed"
        for first in range(0, self._sold, ROWS_A_FILE):
            rows = (
                f"S{number},{operator},provide,0{number},{product},{self._offer()},"
                f"{SOLD.start + timedelta(days=self._dice.randrange(SOLD.days))}"
                for number, operator, product in self.lines[first : self._sold][:ROWS_A_FILE]
            )
            yield self._write("sales", header, rows)

    def terms(self) -> Path:
        """Nobody quite reaches a minimum, so each has a shortfall to bill."""
        rows = (
            f"{operator},{term},{value},{FIRST_MONTH.year}-01-01"
            for operator, share in OPERATORS.items()
            for term, value in {
                "monthly-minimum": self.size * share // 4,
                "yearly-minimum": self.size * share * 4,
                "mix-offer": "yes",
            }.items()
        )
        return self._write("terms", "operator,term,value,from", rows)

    def _fact_of_provide(self) -> str:
        return self._offer() if self._offer_dice.random() < UNDER_OFFER else ""

    def _offer(self) -> str:
        return "" if self._is_plain else self._offer_dice.choice(OFFERS)


def go_live(scratch: Installation, lines: int, *, is_plain: bool) -> FibreNetwork:
    network = FibreNetwork(scratch.home, lines, is_plain=is_plain)
    scratch.run("load", "pricebook", "example-fibre")
    scratch.run("load", "operators", network.operators())
    if not is_plain:
        scratch.run("load", "terms", network.terms())
    scratch.run("load", "services", network.services())
    for file in network.sales():
        scratch.run("load", "orders", file)
    bill(scratch, FIRST_MONTH)
    return network


def bill(scratch: Installation, month: date) -> Cost:
    return scratch.run("bill", f"{month:%Y-%m}", "--issue", "--replay")


def compare(report: Report, lines: int, months: int = 1) -> None:
    """Each month's two bills are made one after the other, as a shared CPU changes its speed."""
    with ExitStack() as stack:
        sides = [
            (
                scratch := stack.enter_context(installation()),
                go_live(scratch, lines, is_plain=plain),
            )
            for plain in (True, False)
        ]
        for number in range(months):
            past = month_of(add_months(FIRST_MONTH, number))
            for scratch, network in sides:
                scratch.run("load", "orders", network.orders(past))
            plain, offers = (bill(scratch, past.end) for scratch, _ in sides)
            what = f"Offers and minimums against plain, {past.end:%Y-%m}"
            report.growth(what, offers, plain, MOST_TIMES_PLAIN)
            ratio = offers.cpu_seconds / plain.cpu_seconds
            figure = f"{offers.cpu_seconds:6.1f} s / {plain.cpu_seconds:.1f} s = {ratio:.2f}"
            report.line("  in CPU time", figure)
            peak = offers.megabytes
            report.line("  most memory in a process", f"{peak:6.0f} MB", peak, MOST_MEGABYTES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument(
        "--months", type=int, default=1, help="the third also ends a quarter and a year"
    )
    options, report = parser.parse_args(), Report()
    compare(report, options.lines, options.months)
    sys.exit(1 if report.missed else 0)


if __name__ == "__main__":
    main()
