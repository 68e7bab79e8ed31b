"""Who pays for a connection, a day at the larger product, and TC-1. September has 30 days."""

import csv
from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command

from billing.models import Charge
from billing.ordering import place_orders
from tests.books.loaded import by_service
from tests.clerk import Clerk
from tests.shorthand import orders, services, terms
from wholesale.access.callers import Caller
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.models import PortalUser
from wholesale.values.questions import hearing_questions


@pytest.fixture(autouse=True)
def operators(office):
    office.operators("alder", "birch", start="2022-09-01")
    office.load("terms", terms("alder represents-end-user yes 2022-07-01"))
    nnis = (f"{who} opmega 2022-07-01 service=NNI-{who} state=WA" for who in ("alder", "birch"))
    office.load("services", services(*nnis))


def owed(text):
    return [(row["service"], row["item"], row["amount"]) for row in csv.DictReader(StringIO(text))]


def test_each_connection_charge_is_billed_to_the_operator_or_listed_for_its_end_user(office):
    provide = "{} provide ebs12 2022-{} state=VIC service={} service_class={} represented={}".format
    office.load(
        "orders",
        orders(
            provide("alder", "09-10", "A1", 2, ""),
            provide("alder", "09-10", "A2", 2, "no"),
            provide("birch", "09-30", "B1", 5, ""),
            provide("birch", "09-10", "B2", 5, "Y"),
            provide("birch", "09-10", "B3", 3, ""),
            provide("birch", "10-01", "B4", 2, ""),
            provide("birch", "08-31", "OLD", 2, ""),
        ),
    )
    office.bill("2022-10")
    assert by_service(office, "connection") == {
        **{"A1": "305.00", "B2": "275.00"},
        **dict.fromkeys(["A2", "B1", "B3", "B4"], "5.00"),
    }

    options = ["--provider", "opticomm", "--month", "2022-09"]
    call_command("export", "end-user-charges", *options, stdout=(out := StringIO()))
    assert owed(out.getvalue()) == [("A2", "newcon", "300.00"), ("B1", "newdev", "270.00")]
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("birch"))
    file = manager.submit(Charge, "end-users", format="csv").getvalue().decode()
    assert owed(file) == [("B1", "newdev", "270.00"), ("B4", "newcon", "300.00")]


def test_a_day_bills_at_the_largest_product_that_the_line_had_after_midnight(office):
    changes = {
        "EVENING": ["downgrade ebs50 2022-09-10T21:00"],
        "MIDNIGHT": ["downgrade ebs50 2022-09-10T00:00"],
        "UNTIMED": ["downgrade ebs50 2022-09-10"],
        "UP": ["upgrade ebs250 2022-09-10T21:00"],
        "PEAK": ["regrade ebs250 2022-09-10T09:00", "regrade ebs50 2022-09-10T10:00"],
        "TWICE": ["regrade ebs50 2022-09-10T09:00", "regrade ebs12 2022-09-11T09:00"],
        "CEASED": ["downgrade ebs50 2022-09-10T09:00", "cease - 2022-09-10T10:00"],
    }
    lines = (f"alder ebs100 2022-07-01 service={name} state=VIC" for name in [*changes, "MOVED"])
    office.load("services", services(*lines))
    office.bill("2022-09")
    phrases = [f"alder {one} service={name}" for name, own in changes.items() for one in own]
    office.load("orders", orders(*phrases, "birch transfer ebs50 2022-09-10T21:00 service=MOVED"))
    office.bill("2022-10")

    september = office.charges(kind="rental", anchor="2022-09-01").exclude(item="sdcag")
    assert office.totals(by="service__reference", pk__in=september) == {
        "EVENING": "51.67",  # 65 x 10/30 + 45 x 20/30
        **dict.fromkeys(["MIDNIGHT", "UNTIMED", "MOVED"], "51.00"),  # 65 x 9/30 + 45 x 21/30
        "UP": "89.50",  # 65 x 9/30 + 100 x 21/30
        "PEAK": "52.83",  # 65 x 9/30 + 100 x 1/30 + 45 x 20/30
        "TWICE": "38.37",  # 65 x 10/30 + 45 x 1/30 + 24 x 19/30
        "CEASED": "19.50",
    }
    assert office.faults() == []


def test_an_evening_downgrade_on_the_cut_off_is_on_that_bill_and_keeps_its_inclusion(office):
    lines = (
        "alder ebs1000 2022-07-01 state=VIC quantity=200",
        "alder cvc-tc4 2022-07-01 service=C state=VIC",
    )
    office.load("services", services(*lines))
    office.load("capacity", "circuit,time,mbps\nC,2022-09-01 00:00,1400\nC,2022-09-03 00:00,0")
    office.load("orders", orders("alder downgrade ebs12 2022-09-01T21:00"))
    office.bill("2022-09", "2022-10", operator="alder")

    assert office.totals("2022-09", by="item") == {
        "ebs1000": "1533.33",  # 200 x 230 x 1/30
        "ebs12": "4640.00",  # 200 x 24 x 29/30
        **{"sdcag": "400.00", "ophaeb-vf": "3.00"},
    }
    # 1,400 Mbps are included on the 1st, and 1,100 on the 2nd: 300 x 8.00 / 30.
    assert office.totals("2022-10") == {"rental": "5200.00", "usage": "80.00"}
    assert office.faults() == []


def test_tc1_is_questioned_if_it_comes_after_its_line_or_has_no_cvc(office):
    def warnings(*phrases):
        return [
            n for n in office.load("orders", orders(*phrases), dry_run=True).notes if "TC-1" in n
        ]

    line, cvc = (
        "alder provide ebs50 2022-09-05 state=VIC",
        "alder provide cvc-tc1 2022-09-05 service=C state=VIC",
    )
    assert warnings(line) == warnings(f"{line} tc1=yes", cvc, "alder UB ebs100 2022-09-09") == []
    [alone] = warnings(f"{line} tc1=yes")
    assert "row 2, O1, column tc1" in alone and "no cvc-tc1 to carry it on 2022-09-05" in alone
    [later] = warnings(line, cvc, "alder regrade - 2022-09-09 tc1=yes")
    assert "O3" in later and "must be ordered with the line" in later
    assert len(warnings("alder provide ebs50 - ordered=2022-09-05 state=VIC tc1=yes")) == 1


def test_a_warning_tells_an_operator_nothing_of_a_rivals_line(office):
    office.load("services", services("alder ebs50 2022-07-01 service=L state=VIC tc1=yes"))
    user = User.objects.create(username="birch")
    PortalUser.objects.create(user=user, operator=office.operator("birch"))
    transfer = {"reference": "birch:1", "type": "transfer", "service": "L"}
    provide = {"reference": "birch:2", "type": "provide", "service": "M", "product": "ebs50"}
    provide["facts"] = {"state": "VIC", "tc1": "yes"}

    with hearing_questions((heard := []).append):
        place_orders(Caller(user, office.operator("birch").pk), [transfer, provide], why="")
    assert [doubt.column for doubt in heard] == ["orders.1.facts.tc1"]
