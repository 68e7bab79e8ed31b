"""Bill a national network: `make bench`. It exits 1 if a target is missed.

The targets are for PostgreSQL at a million lines. On SQLite the figures are only reported.
"""

import argparse
import os
import sys
from statistics import mean

from benchmarks import fibre
from benchmarks.installation import Cost, Installation, installation
from benchmarks.network import FIRST_MONTH, Network
from benchmarks.report import MOST_MEGABYTES, MOST_PAGE_SECONDS, Report
from wholesale.values.periods import add_months, month_of


def floor(scratch: Installation, rows: int) -> float:
    return float(scratch.run(rows, module="benchmarks.floor").output)


def go_live(scratch: Installation, network: Network) -> Cost:
    scratch.run("load", "pricebook", "open-eir")
    scratch.run("load", "operators", network.operators())
    return scratch.run("load", "services", network.services())


def bill(scratch: Installation, network: Network, number: int) -> Cost:
    """The first month has no orders. Each later one has those of the month before."""
    month = add_months(FIRST_MONTH, number - 1)
    if number > 1:
        scratch.run("load", "orders", network.orders(month_of(add_months(month, -1))))
    return scratch.run("bill", f"{month:%Y-%m}", "--issue", "--replay")


def at_full_size(report: Report, lines: int, *, verify: bool) -> Cost:
    with installation() as scratch:
        network = Network(scratch.home, lines)
        floors = [floor(scratch, lines)]

        def record(what: str, cost: Cost, most: float = 0) -> None:
            # A shared CPU can halve its speed from one minute to the next, so each piece of work
            # is set against the floor as it stood just before and just after.
            floors.append(floor(scratch, lines))
            report.cost(what, cost, mean(floors[-2:]), most)

        record(f"load services, {lines:,} rows", go_live(scratch, network), 10)
        record("bill --issue, the first month", first := bill(scratch, network, 1), 5)
        record("bill --issue, with 2% of lines changed", second := bill(scratch, network, 2), 5)

        record("close, the first month", closing := scratch.run("close", f"{FIRST_MONTH:%Y-%m}"))
        report.growth("Closing a month against billing it", closing, first, 1)

        orders = network.orders(month_of(add_months(FIRST_MONTH, 1)), lines // 10)
        record(f"load orders, {lines // 10:,} rows", scratch.run("load", "orders", orders), 5)
        export = ("export", "charges", "--month", f"{FIRST_MONTH:%Y-%m}", "--output", os.devnull)
        record("export charges, one month", scratch.run(*export))
        if verify:
            record("verify", scratch.run("verify"))
        report.line(f"The floor, {lines:,} rows", f"{min(floors):6.1f} to {max(floors):.1f} s")

        pages = [
            line.split() for line in scratch.run(module="benchmarks.pages").output.splitlines()
        ]
        for seconds, queries, address in sorted(pages, key=lambda page: -float(page[0]))[:5]:
            figure = f"{float(seconds) * 1000:6.0f} ms, {queries} queries: {address}"
            report.line(
                f"Among the slowest of {len(pages)} pages",
                figure,
                float(seconds),
                MOST_PAGE_SECONDS,
            )
        what, peak = max(report.peaks.items(), key=lambda pair: pair[1])
        report.line(
            "Most memory in any one process", f"{peak:6.0f} MB: {what}", peak, MOST_MEGABYTES
        )
        return second


def months(lines: int, count: int) -> list[Cost]:
    with installation() as scratch:
        network = Network(scratch.home, lines)
        go_live(scratch, network)
        return [bill(scratch, network, number) for number in range(1, count + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument(
        "--skip", nargs="+", default=[], choices=["size", "verify", "growth", "age", "offers"]
    )
    options, report = parser.parse_args(), Report()
    lines, skipped = options.lines, options.skip
    if "size" not in skipped:
        second = at_full_size(report, lines, verify="verify" not in skipped)
        if "growth" not in skipped:
            report.growth("Ten times the lines", second, months(lines // 10, 2)[1], 12)
    if "age" not in skipped:
        year = months(lines // 5, 13)
        report.growth(f"Month 13 against month 2, {lines // 5:,} lines", year[12], year[1], 1.3)
    if "offers" not in skipped:
        fibre.compare(report, lines)
    sys.exit(1 if report.missed else 0)


if __name__ == "__main__":
    main()
