"""A renumbered line is the same line, and its old number is free."""

import random
from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing.documents.charge_rows import CHARGE_HEADER, charge_rows
from billing.invoicing.manual_charges import add_manual_charge, credit_charge
from billing.reports.quotes import quote_order
from orders.actions.follow_numbers import numbering_faults
from orders.models import Order, Service, ServiceNumber, Session
from orders.rules.records import OrderRecord, OrderType
from orders.traffic.queries import samples_of
from tests.billing.api.conftest import client_of
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.office import Office
from tests.orders.test_one_line import user_of
from tests.shorthand import orders, services
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.values.clocks import midnight

A_YEAR = '[[minimum_period]]\nname = "A year"\nmonths = 12\n'
RENUMBER = "oak renumber - 2025-02-10 order=R service=L1 new_service=L9"
REUSE = "ash provide fast 2025-03-01 order=P service=L1"


@pytest.fixture
def office(glen):
    office = glen.load(RENTAL + A_YEAR)
    office.load("services", services("oak line 2024-07-01 service=L1"))
    return office


def billed(office, month, operator="oak"):
    """By the number on the invoice."""
    rows = (
        dict(zip(CHARGE_HEADER, r, strict=True))
        for r in charge_rows([office.invoice(month, operator)])
    )
    return [(row["service"], row["kind"], str(row["amount"])) for row in rows]


def is_sound(office):
    return [*office.faults(), *numbering_faults(office.provider)] == []


def test_its_history_stays_and_its_old_number_starts_a_new_line(office):
    line = Service.objects.get()
    file = orders("oak cease - 2025-04-01 order=C service=l9", REUSE, RENUMBER)
    office.load("orders", file)
    assert str(office.load("orders", file)) == "3 unchanged"
    assert str(office.load("services", services("oak line 2024-07-01 service=L1"))) == "1 unchanged"
    office.bill("2025-01", "2025-04")

    assert billed(office, "2025-02") == [("L1", "rental", "30.00")]
    assert billed(office, "2025-03") == [("l9", "rental", "30.00")]
    assert billed(office, "2025-04") == [("l9", "termination", "90.00")]  # April to June
    assert billed(office, "2025-03", "ash") == [("L1", "rental", "60.00")]
    assert Service.objects.count() == 2
    assert {version.service for version in Order.history.filter(reference="C")} == {line}
    assert is_sound(office)


def test_a_late_one_alters_no_invoice_and_loses_no_credit(office):
    office.bill("2025-01", "2025-03")
    credit_charge(office.charges("2025-03").get(), reason="Outage", author=Author())
    office.load("orders", orders(RENUMBER))
    office.bill("2025-04")
    assert billed(office, "2025-03") == [("L1", "rental", "30.00")]
    assert billed(office, "2025-04") == [("L9", "manual", "-30.00"), ("L9", "rental", "30.00")]

    office.load("orders", orders(f"{RENUMBER} void=yes"))
    office.bill("2025-05")
    assert billed(office, "2025-04")[1] == ("L9", "rental", "30.00")
    assert billed(office, "2025-05") == [("L1", "rental", "30.00")]
    assert is_sound(office)


def test_a_charge_moves_to_the_line_that_had_its_number(office):
    office.load("orders", orders("oak charge visit 2025-02-20 order=V service=L9"))
    office.bill("2025-01", "2025-03")
    for day, reference in ("2025-02-10", "L1"), ("2025-02-25", "L9"), ("2025-02-20", "L9"):
        office.load("orders", orders(RENUMBER.replace("2025-02-10", day)))
        on = Order.objects.get(reference="V").service
        assert on.numbers.filter(start=None).first().reference == reference
        assert is_sound(office)
    office.bill("2025-04")
    assert office.totals(kind="ancillary") == {"ancillary": "100.00"}


@pytest.mark.parametrize(
    ("phrases", "cause"),
    [
        (["oak renumber - 2025-02-10 service=L1"], "needs a new number"),
        (["oak renumber - 2025-02-10 service=L1 new_service=l1"], "other than the line's own"),
        (["oak cease - 2025-02-10 service=L1 new_service=L9"], "only a renumber"),
        (["ash renumber - 2025-02-10 service=L1 new_service=L9"], "another operator"),
        (["oak renumber - 2025-02-10 service=L2 new_service=L9"], "not in service"),
        (["oak renumber fast 2025-02-10 service=L1 new_service=L9"], "takes a regrade"),
        ([RENUMBER, "oak cease - 2025-03-01 service=L1"], "L1 is not in service"),
        ([RENUMBER, "oak cease - 2025-02-01 service=L9"], "L9 is not in service"),
        ([RENUMBER, "ash provide line 2025-01-01 service=L9"], "two lines would have the number"),
        ([RENUMBER, "ash provide line 2025-03-01 service=L9"], "already in service"),
    ],
)
def test_a_bad_one_stores_nothing(office, phrases, cause):
    assert cause in office.refusal("orders", orders(*phrases))
    assert (Service.objects.get().reference, ServiceNumber.objects.count()) == ("L1", 0)


def test_what_rests_on_it_must_change_with_it(office):
    freed = (
        "ash provide line 2025-01-01 order=A service=L9",
        "ash cease - 2025-02-10 order=B service=L9",
    )
    office.load("orders", orders(*freed, RENUMBER, REUSE))
    assert "two lines would have" in office.refusal("orders", orders(f"{freed[1]} void=yes"))
    assert "order P impossible" in office.refusal("orders", orders(f"{RENUMBER} void=yes"))
    assert "L9" in office.refusal("services", services("oak line 2024-07-01 service=L9"))
    office.load("orders", orders(f"{RENUMBER} void=yes", f"{REUSE} void=yes"))
    assert is_sound(office)


@pytest.mark.parametrize("seed", range(3))
def test_a_swap_comes_to_the_same_however_its_orders_are_filed(office, seed):
    office.load("services", services("oak fast 2020-01-01 service=L2"))
    phrases = [
        "oak renumber - 2025-02-10T09:00 order=A service=L1 new_service=T",
        "oak renumber - 2025-02-10T09:05 order=B service=L2 new_service=L1",
        "oak renumber - 2025-02-10T09:10 order=C service=T new_service=L2",
        "oak cease - 2025-03-01 order=D service=L1",
        "ash provide line 2025-03-01 order=E service=T",
    ]
    random.Random(seed).shuffle(phrases)
    office.load("orders", orders(*phrases))
    office.bill("2025-01", "2025-03")
    assert billed(office, "2025-03") == [("L2", "rental", "30.00")]  # The fast line has gone.
    assert billed(office, "2025-03", "ash") == [("T", "rental", "30.00")]
    assert is_sound(office)


def test_it_is_found_by_either_number_but_a_former_holder_learns_no_new_one(office, client):
    gained = "ash transfer - 2025-01-20 service=L1"
    office.load("orders", orders(gained, RENUMBER.replace("oak", "ash")))
    office.bill("2025-01", "2025-03")
    line = Service.objects.get()
    for typed in "l1", "L9":
        assert url_of(line) in Clerk().read(Service, q=typed)
    assert billed(office, "2025-02")[0][0] == "L1"

    def finds(user, typed):
        listed = client_of(user).get("/api/v1/services/", {"reference": typed}).json()["results"]
        assert (f"/lines/{line.pk}/" in client.get("/portal/lines/", {"q": typed}).text) == bool(
            listed
        )
        return [one["reference"] for one in listed]

    client.force_login(ash := user_of(office.operator("ash")))
    assert finds(ash, "L1") == finds(ash, "L9") == ["L9"]
    client.force_login(oak := user_of(office.operator("oak")))
    assert (finds(oak, "L1"), finds(oak, "L9")) == (["L1"], [])
    charge = office.charges("2025-02", "oak").first()
    invoice = f"/portal/invoices/{charge.invoice.number}/"
    for page in (
        "/portal/lines/",
        f"/portal/lines/{line.pk}/",
        f"{invoice}charges/",
        f"{invoice}charges/{charge.pk}/",
    ):
        shown = client.get(page).text
        assert (">L1<" in shown or " L1<" in shown, ">L9<" in shown or " L9<" in shown) == (
            True,
            False,
        )
    listed = client_of(oak).get("/api/v1/charges/", {"invoice": charge.invoice_id}).json()
    assert {one["service"] for one in listed["results"]} == {"L1"}


def test_quotes_forms_and_manual_charges_follow_the_number(office):
    oak, clerk = office.operator("oak"), Clerk()
    typed = {"operator": oak.pk, "type": "renumber", "service": "L1", "new_service": "L9"}
    owner = {"provider": office.provider.pk}
    office.bill("2025-01", "2025-03")
    assert (
        "It adds no charge"
        in clerk.submit(
            Order, "add", owner, **typed, reference="R", completed="2025-02-10", quote=""
        ).text
    )
    clerk.does(Order, "add", owner, **typed, reference="R", completed="2025-02-10")
    cease = OrderRecord("C", oak.pk, OrderType.CEASE, "L9", completed=date(2025, 4, 1))
    assert str(quote_order(office.provider, cease).total) == "90.00"
    for line in "L1", "L9":
        added = add_manual_charge(operator=oak, line=line, amount=5, reason="Duct", author=Author())
        assert added.service == Service.objects.get()


def test_a_manual_charge_is_for_the_line_that_had_the_number_on_its_day(office):
    office.load("orders", orders(RENUMBER, "oak provide fast 2025-03-01 service=L1"))
    visit = {"amount": Decimal(5), "reason": "Visit", "line": "L1", "author": Author()}
    for day, number_now in (date(2025, 1, 20), "L9"), (None, "L1"):
        manual = add_manual_charge(operator=office.operator("oak"), day=day, **visit)
        assert manual.service.reference == number_now


def test_an_operator_s_quote_does_not_say_whether_a_number_is_free(office):
    office.load("services", services("ash line 2020-01-01 service=L2"))
    api, asked = client_of(user_of(office.operator("oak"))), {"type": "renumber", "service": "L1"}
    taken, free = (api.post("/api/v1/quotes/", asked | {"new_service": n}) for n in ("L2", "L3"))
    assert (taken.status_code, taken.json()) == (200, free.json())


def test_sessions_stay_with_the_line_until_another_has_the_number(office):
    header = "service,start,minutes\n"
    office.load("sessions", f"{header}L1,2025-02-20 10:00,1\nL1,2025-03-05 10:00,2")
    office.load("orders", orders(RENUMBER))
    office.load("sessions", f"{header}L9,2025-02-01 10:00,4\nL1,2025-03-06 10:00,8")

    def minutes(reference):
        return sum(one.minutes for one in Session.objects.filter(service__reference=reference))

    assert minutes("L9") == 15
    office.load("orders", orders(REUSE))
    assert (minutes("L9"), minutes("L1")) == (5, 10)
    office.load("orders", orders(f"{REUSE} void=yes"))
    assert minutes("L9") == 15


@pytest.mark.parametrize("is_late", [False, True])
def test_traffic_passes_with_the_number_at_the_provider_s_midnight(db, is_late):
    office = Office()
    office.operators("alder", start="2018-07-01")
    office.load("services", services("alder mb-vlan 2012-01-01 service=V"))
    office.load("orders", orders("alder renumber - 2018-07-05 service=V new_service=W"))
    reuse = orders("alder provide mb-vlan 2018-07-10 service=V order=P")
    rows = "V,2018-07-09 23:55,1", "V,2018-07-10 00:00,2", "W,2018-07-10 00:00,4"
    loads = [("orders", reuse), ("traffic", "\n".join(["circuit,time,down_mbps", *rows]))]
    for kind, file in reversed(loads) if is_late else loads:
        office.load(kind, file)

    slot = midnight(date(2018, 7, 10), office.provider.zone) // 300
    names = dict(Service.objects.values_list("pk", "reference"))
    found = samples_of(list(names), 5, range(slot - 1, slot + 1))
    assert {names[pk]: classes["ST"][0].tolist() for pk, classes in found} == {
        "W": [1_000_000, 4_000_000],
        "V": [-1, 2_000_000],
    }
