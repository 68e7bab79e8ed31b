from datetime import date

import pytest

from tests.metering import holds_besides_usage
from tests.shorthand import orders, services
from wholesale.values.periods import add_months


@pytest.fixture
def line_on(office):
    """Start alder and birch on the first of a day's month, alder perhaps with a line in place."""

    def start(day, product=None, since="2005-01-01"):
        office.operators("alder", "birch", start=f"{day[:7]}-01")
        if product:
            code, _, facts = product.partition(" ")
            office.load("services", services(f"alder {code} {since} {facts}"))

    return start


@pytest.fixture
def one_offs(office):
    """What some orders pay, rentals aside, by the bill after the last of them."""

    def pay(*phrases, by=None):
        office.load("orders", orders(*phrases))
        last = date.fromisoformat(phrases[-1].split()[3])
        office.bill(by or f"{add_months(last, 1):%Y-%m}")
        assert holds_besides_usage(office) == []
        rows = office.charges().exclude(kind="rental")
        named = rows.values_list("invoice__operator__code", "kind", "amount")
        return sorted(f"{operator} {kind} {amount}" for operator, kind, amount in named)

    return pay
