"""The floor: pricing rows in Python and writing them, with nothing that a real bill needs."""

import os
import sys
import time
from datetime import date
from decimal import Decimal
from functools import cache

import django
from django.db import connection, transaction

from wholesale.running.memory import favour_throughput
from wholesale.values.money import round_money, to_cents


@cache
def _price(product: int, days: int) -> int:
    return to_cents(round_money(Decimal("4.90") * (product + 1) * days / 31))


def measure_floor(rows: int) -> float:
    """Seconds to write that many into a table with a primary key and two indexes."""
    first, last = date(2017, 1, 1), date(2017, 1, 31)
    priced = (
        (n, n % 10, n, "rental", n % 20, first, last, _price(n % 20, 31 - n % 50 // 49 * (n % 30)))
        for n in range(rows)
    )
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE TABLE floor (id bigint PRIMARY KEY, invoice bigint, service bigint, kind text,"
            " product bigint, first_day date, last_day date, cents bigint)"
        )
        cursor.execute("CREATE INDEX floor_invoice ON floor (invoice)")
        cursor.execute("CREATE INDEX floor_service ON floor (service)")
        start = time.perf_counter()
        with transaction.atomic():
            if connection.vendor == "postgresql":
                with cursor.copy("COPY floor FROM STDIN") as copy:
                    for row in priced:
                        copy.write_row(row)
            else:
                cursor.executemany(f"INSERT INTO floor VALUES ({', '.join(['%s'] * 8)})", priced)
        seconds = time.perf_counter() - start
        cursor.execute("DROP TABLE floor")
    return seconds


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")
    favour_throughput()
    django.setup()
    print(measure_floor(int(sys.argv[1])))
