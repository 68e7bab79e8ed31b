"""Time the audit log's page and export, over a million versions of orders.

Loading that many would take minutes, so the history of a smaller load is written many times over.
"""

import argparse
import time
from datetime import timedelta
from functools import partial
from itertools import islice

from benchmarks.network import FIRST_MONTH, Network
from benchmarks.scratch import scratch_home
from wholesale.values.periods import month_of

ORDERS = 10_000
EXPORTED = 100_000


def _fill(network: Network, versions: int) -> None:
    from django.db import connection

    from billing.loading.kinds import load_file
    from billing.loading.load_book import load_book
    from orders.models import Order
    from pricing.book_folder import find_book
    from wholesale.facts.audit import Author
    from wholesale.tables import ReadOptions, SourceFile

    provider, _ = load_book(find_book("open-eir"), author=Author())
    load = partial(load_file, provider=provider, author=Author())
    load("operators", SourceFile.at(network.operators(), ReadOptions()))
    load("services", SourceFile.at(network.services(), ReadOptions()))
    load("orders", SourceFile.at(network.orders(month_of(FIRST_MONTH), ORDERS), ReadOptions()))
    ids = list(Order.objects.values_list("pk", flat=True))
    for number in range(versions // ORDERS - 1):
        Author(reason=f"Loaded from day-{number}.csv").record_bulk(Order, ids, created=True)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")


def _time_pages() -> None:
    from django.contrib.auth.models import Group, User
    from django.test import Client
    from django.utils import timezone

    from orders.models import Order
    from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR
    from wholesale.admin.showing import audit_url
    from wholesale.models import Operator

    smallest, order = Operator.objects.latest("pk"), Order.objects.earliest("pk")
    searches = {
        "the first page": {},
        "a page near the end": {"after": "orders.order:500"},
        "all but orders": {"kind": "few"},
        "one operator": {"operator": smallest.pk},
        "one person": {"who": "reader-0"},
        "a reference": {"text": order.reference},
        "words that are nowhere": {"text": "side letter"},
        "up to yesterday": {"last_day": timezone.localdate() - timedelta(days=1)},
    }
    readers = (AUDITOR, []), (ACCOUNT_MANAGER, [smallest]), (ACCOUNT_MANAGER, [])
    for number, (role, operators) in enumerate(readers):
        user = User.objects.create(username=f"reader-{number}", is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        for operator in operators:
            operator.account_managers.add(user)
        (client := Client(SERVER_NAME="localhost")).force_login(user)
        client.get(audit_url(), secure=True)  # which compiles the templates
        for name, search in searches.items():
            start = time.perf_counter()
            assert client.get(audit_url(**search), secure=True).status_code == 200
            print(f"{time.perf_counter() - start:.2f} s  {role} of {len(operators)}: {name}")


def _time_export() -> None:
    from billing.reports.audit import AuditExport
    from wholesale.db.bulk import BATCH

    start = time.perf_counter()
    rows = sum(chunk.count("\r\n") for chunk in islice(AuditExport().csv(), EXPORTED // BATCH + 1))
    print(f"{rows / (time.perf_counter() - start):,.0f} rows exported a second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--versions", type=int, default=1_000_000)
    versions = parser.parse_args().versions
    with scratch_home() as home:
        _fill(Network(home, 2 * ORDERS), versions)
        _time_pages()
        _time_export()


if __name__ == "__main__":
    main()
