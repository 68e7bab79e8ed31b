"""Orders, go-live lines and terms, and the service history that follows from them."""

import pytest

from orders.models import Order, ServicePeriod
from tests.shorthand import LINE, orders, services, terms
from wholesale.models import Change


@pytest.fixture
def office(office):
    office.operators("alder", "birch", start="2018-07-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    return office


def life(service=LINE):
    periods = ServicePeriod.objects.filter(service__reference=service).order_by("start")
    return [f"{p.start} {p.end or '-'} {p.operator.code} {p.product.code}" for p in periods]


def test_orders_apply_by_effective_date_whatever_their_place_in_the_file(office):
    file = orders(
        "birch cease - 20/09/2018",
        "birch XB - 2018-07-05 appointment=2018-08-10",
        "alder UB mb-8 2018-07-20 appointment=2018-07-10",
    )
    office.load("orders", file)
    assert life() == [
        "2017-01-01 2018-07-20 alder rapid-ip",
        "2018-07-20 2018-08-10 alder mb-8",
        "2018-08-10 2018-09-20 birch mb-8",
    ]


def test_orders_of_one_day_apply_in_the_order_loaded(office):
    cease, provide = "alder cease - 2018-07-10", "birch provide connect 2018-07-10"
    assert "already in service" in office.refusal("orders", orders(provide, cease))
    office.load("orders", orders(cease, provide))
    assert life()[-1] == "2018-07-10 - birch connect"


@pytest.mark.parametrize(
    "order",
    [
        "alder cease - - ordered=2018-07-10",
        "alder cease - 2018-07-10 void=yes",
        "alder cancel mb-8 2018-07-10",
        "alder reschedule - 2018-07-10 appointment=2018-07-20",
    ],
)
def test_an_order_that_changes_nothing_leaves_the_line_and_the_bill_alone(office, order):
    office.load("orders", orders(order))
    office.bill("2018-08")
    assert (life(), office.totals()) == (["2017-01-01 - alder rapid-ip"], {"rental": "28.00"})


def test_a_service_keeps_its_quantity_and_facts_but_not_those_of_the_work(office):
    file = orders(
        "alder provide bp-fttc-pots 2018-07-05 service=007 quantity=2 region=West ntu=yes",
        "birch transfer - 2018-07-10 service=007",
    )
    office.load("orders", file)
    period = ServicePeriod.objects.get(service__reference="007", end=None)
    assert (period.quantity, period.facts) == (2, {"region": "West"})


@pytest.mark.parametrize(
    ("order", "column", "cause"),
    [
        ("birch cease - 2018-07-10", "operator", "belongs to another operator"),
        ("birch migrate bp-fttc-pots 2018-07-10", "operator", "belongs to another operator"),
        ("alder transfer - 2018-07-10", "operator", "already has"),
        ("birch provide connect 2018-07-10", "service", "already in service"),
        ("alder migrate mb-8 2018-07-10 from_product=ulmp", "service", "already in service"),
        ("alder cease - 2016-12-31", "service", "not in service"),
        ("alder cease - 2018-07-10 service=", "service", "needs a service"),
        ("alder provide - 2018-07-10 service=2", "product", "needs a product"),
        ("alder provide warp-ip 2018-07-10 service=2", "product", "warp-ip"),
        ("alder charge rapid-ip 2018-07-10", "product", "not a one-off"),
        ("alder charge callout 2018-07-10 quantity=0", "quantity", "above 0"),
        ("alder upgrade mb-8 2018-07-10 quantity=1.5", "quantity", "whole number"),
        ("alder cease - 2018-07-10 ordered=2018-07-11", "completed", "before it was ordered"),
        ("alder cease - 2018-02-30", "completed", "2018-02-30"),
        ("alder provide mb-8-sa 2018-07-10 service=2 access=aerial", "access", "in-situ"),
        ("cedar cease - 2018-07-10", "operator", "cedar"),
    ],
)
def test_a_bad_order_is_named_and_nothing_is_stored(office, order, column, cause):
    file = orders("alder provide connect 2018-07-10 service=9", f"{order} order=BAD")
    message = office.refusal("orders", file)
    assert [word for word in ("row 3", "BAD", column, cause) if word not in message] == []
    assert (Order.objects.count(), life("9")) == (0, [])


def test_every_bad_row_is_named_at_once(office):
    file = orders(
        "alder provide warp-ip 2018-07-10 service=2",
        "alder provide kronos 2018-07-10 service=3",
        "birch cease - 2018-07-10",
    )
    message = office.refusal("orders", file)
    assert all(reference in message for reference in ("O1", "O2", "O3"))


def test_an_order_cannot_be_taken_from_under_a_later_one(office):
    transfer, cease = "birch transfer - 2018-07-10", "birch cease - 2018-08-10"
    office.load("orders", orders(transfer, cease))
    assert "O2 impossible" in office.refusal("orders", orders(f"{transfer} void=yes"))
    office.load("orders", orders(f"{transfer} void=yes", f"{cease} void=yes"))
    assert life() == ["2017-01-01 - alder rapid-ip"]


def test_an_amendment_is_kept_in_the_orders_history(office):
    office.load("orders", orders("alder cease - 2018-07-10"))
    office.load("orders", orders("alder cease - 2018-07-20"))
    days = Order.objects.get().history.order_by("history_id").values_list("completed", flat=True)
    assert list(map(str, days)) == ["2018-07-10", "2018-07-20"]


@pytest.mark.parametrize(
    ("kind", "file"),
    [
        ("orders", orders("alder charge onsite 2018-07-10T10:30 quantity=1.50")),
        (
            "orders",
            orders(
                "alder provide becs-weil 2018-07-02 service=2", "alder cease - 2018-07-10 service=2"
            ),
        ),
        ("services", services("alder bcs-45m-csh 2015-01-01 service=2 distance_km=3.20")),
        ("terms", terms("alder minimum-months 6 2018-01-01")),
    ],
    ids=["charge", "notice", "services", "terms"],
)
def test_loading_a_file_again_changes_nothing(office, kind, file):
    office.load(kind, file)
    before = Change.objects.count(), Order.history.count(), life("2")
    office.load(kind, file)
    assert (Change.objects.count(), Order.history.count(), life("2")) == before


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["alder contract forever 2018-01-01"], "cease-fee"),
        (["alder becs-regions 14 2018-01-01"], "over 13"),
        (["alder colour blue 2018-01-01"], "colour"),
        (["alder becs-regions 1 2018-01-01", "alder becs-regions 2 2018-01-01"], "another value"),
    ],
)
def test_a_bad_term_is_refused(office, rows, cause):
    assert cause in office.refusal("terms", terms(*rows))
    assert not office.operator("alder").terms.exists()


def test_a_cease_of_part_of_a_service_is_refused(office):
    office.operators("part", start="2018-07-01")
    office.load("services", "service,operator,product,since,quantity\nX,part,bpe,2017-01-01,5")
    cease = "order,operator,type,service,completed,quantity\nC,part,cease,X,2018-07-09,2"
    assert "column quantity: a cease ends all 5 of X" in office.refusal("orders", cease)
