"""Load and rate a month of NGA traffic: `python -m benchmarks.usage [--circuits N]`.

It exits 1 if a target is missed, or if the percentile billed is not that of the samples written.
"""

import argparse
import json
import resource
import sys
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.scratch import scratch_home

LEAST_ROWS_A_SECOND, MOST_SECONDS_TO_RATE, MOST_MEGABYTES = 200_000, 2, 400

MONTH, BILL = datetime(2018, 1, 1, tzinfo=UTC), date(2018, 2, 1)
INTERVALS = 31 * 96
QUARTERS = {"ST": 4, "AF": 5, "EF": 6}  # the weights 1, 1.25 and 1.5
PORTS = 5_000


class Timing(NamedTuple):
    seconds: float
    cpu: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu:.2f} s of CPU)"


def timed(work: Callable[[], object]) -> Timing:
    start, cpu = time.perf_counter(), time.process_time()
    work()
    return Timing(time.perf_counter() - start, time.process_time() - cpu)


def write_traffic(path: Path, circuits: int) -> Decimal:
    """Random samples with a daily shape. Gives their 95th percentile, in Mbps."""
    random, sums = np.random.default_rng(1), np.zeros(INTERVALS, np.int64)
    times = [f"{MONTH + timedelta(minutes=15 * n):%Y-%m-%d %H:%M}" for n in range(INTERVALS)]
    shape = 1.2 + np.sin(np.arange(INTERVALS) * 2 * np.pi / 96)
    with path.open("w") as file:
        file.write("circuit,time,class,down_mbps,up_mbps\n")
        for circuit in range(circuits):
            for name, quarters in QUARTERS.items():
                kbps = (random.uniform(0, [[9000], [3000]], (2, INTERVALS)) * shape).astype(int)
                sums += kbps.max(axis=0) * quarters
                file.writelines(
                    f"BPU{circuit},{at},{name},{down},{up}\n"
                    for at, down, up in zip(times, *(kbps / 1000).tolist(), strict=True)
                )
    return Decimal(sorted(sums.tolist())[-1 - INTERVALS // 20]) / 4000


def measure(home: Path, circuits: int) -> bool:
    # Models can be imported only once Django has its scratch home.
    from django.db import connection

    from billing.invoicing.runs import start_run
    from billing.loading.kinds import load_file
    from billing.loading.load_book import load_book
    from billing.models import Charge
    from billing.tasks import carry_out
    from pricing.book_folder import find_book
    from wholesale.facts.audit import Author
    from wholesale.tables import SourceFile

    provider = load_book(find_book("open-eir"), author=Author())[0]

    def load(kind: str, *rows: str) -> None:
        if rows:
            (home / kind).write_text("\n".join(rows))
        load_file(kind, SourceFile.at(home / kind), provider=provider, author=Author())

    load("operators", "operator,name,start", f"alder,Alder Broadband,{MONTH.date()}")
    load(
        "services",
        "service,operator,product,since",
        *(f"BPU{n},alder,bpu,2017-01-01" for n in range(circuits)),
        *(f"01{n:07},alder,bp-fttc-sa,2017-01-01" for n in range(PORTS)),
    )
    percentile = write_traffic(home / "traffic", circuits)
    rows = circuits * len(QUARTERS) * INTERVALS

    loading = timed(lambda: load("traffic"))
    rating = timed(lambda: carry_out(start_run(provider, BILL, with_documents=False)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 10**6
    working = json.loads(Charge.objects.get(kind="usage").working)
    speed, billed = rows / loading.seconds, Decimal(working["mbps"])

    results = {
        f"Loaded in {loading}: {speed:,.0f} rows a second": speed >= LEAST_ROWS_A_SECOND,
        f"Bill drafted in {rating}": rating.seconds < MOST_SECONDS_TO_RATE,
        f"Peak memory {megabytes:.0f} MB": megabytes < MOST_MEGABYTES,
        f"Percentile {billed} Mbps, against {percentile} written": billed == percentile,
    }
    print(f"{circuits} circuits, {rows:,} rows and {PORTS:,} ports on {connection.display_name}")
    for text, is_met in results.items():
        print("ok    " if is_met else "MISSED", text)
    return all(results.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=int, default=500)
    circuits = parser.parse_args().circuits
    with scratch_home() as home:
        sys.exit(0 if measure(home, circuits) else 1)


if __name__ == "__main__":
    main()
