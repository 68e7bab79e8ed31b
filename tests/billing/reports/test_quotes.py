from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User

from billing.invoicing.manual_charges import credit_charge
from billing.models import Charge
from billing.reports.quotes import quote_order
from orders.actions.save_orders import record_of, save_orders
from orders.models import Order, Service, ServicePeriod
from orders.rules.records import OrderRecord, OrderType
from tests.clerk import Clerk
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import Change, Revision
from wholesale.values.problems import Refused

DAY = date(2017, 7, 22)


@pytest.fixture
def acme(office):
    office.operators("acme", "bolt", start="2017-07-01")
    office.load(
        "services",
        """
        service,operator,product,since
        011,acme,zoom-ip,2017-05-01
        021,bolt,zoom-ip,2016-01-01
        """,
    )
    return office.operator("acme").pk


def stored():
    counts = [model.objects.count() for model in (Order, Service, Change, Order.history.model)]
    return counts, list(ServicePeriod.objects.values()), list(Revision.objects.values())


def next_bill(office, service):
    office.bill("2017-08", issue=False, operator="acme")
    totals = office.totals("2017-08", "acme", service__reference=service)
    return Counter({kind: Decimal(amount) for kind, amount in totals.items()})


@pytest.mark.parametrize(
    ("kind", "service", "product", "expected"),
    [
        # 14.00 x 10/31 = 4.52, then August; promotion 5.35 pays 15.00.
        ("provide", "012", "rapid-ip", {"rental": "18.52", "rebate": "-15.00"}),
        # 15.00 x 10/31 = 4.84 goes back, and a term to October owes 15.00 x (10/31 + 3).
        ("cease", "011", "", {"rental": "-4.84", "termination": "49.84"}),
        ("transfer", "021", "", {"rental": "19.84"}),
        # 15.00 x 10/31 = 4.84 goes back. Rapid is 14.00 x 10/31 = 4.52, and 14.00 for August.
        ("regrade", "011", "rapid-ip", {"rental": "13.68"}),
    ],
)
def test_a_quote_then_the_real_order_the_same_cents(office, acme, kind, service, product, expected):
    office.load(
        "terms",
        """
        operator,term,value,from
        acme,contract,minimum-term,2010-01-01
        acme,minimum-months,6,2010-01-01
        """,
    )
    office.bill("2017-07")
    before = stored()
    order = OrderRecord("O1", acme, OrderType(kind), service, product, completed=DAY)

    quote = quote_order(office.provider, order)

    assert stored() == before
    quoted = Counter()
    for charge in quote.charges:
        quoted[charge.kind.value] += charge.amount
    assert {kind: f"{quoted[kind]}" for kind in expected} == expected
    save_orders(office.provider, [order], author=Author())
    added = next_bill(office, service)
    assert (quoted, quote.month, quote.total) == (added, date(2017, 8, 1), added.total())


@pytest.mark.parametrize(
    ("credited", "refund"), [("5.00", "-4.84"), ("12.00", "-3.00"), ("15.00", "0")]
)
def test_a_ceases_quote_gives_back_only_what_a_credit_has_left(office, acme, credited, refund):
    office.bill("2017-07")
    july = office.charges(operator="acme").get()
    credit_charge(july, amount=Decimal(credited), reason="Outage", author=Author())
    order = OrderRecord("O1", acme, OrderType.CEASE, "011", completed=DAY)

    quote = quote_order(office.provider, order)

    assert sum(c.amount for c in quote.charges if c.kind == "rental") == Decimal(refund)
    save_orders(office.provider, [order], author=Author())
    assert next_bill(office, "011")["rental"] == Decimal(refund)


def test_a_quote_holds_amends_assumes_and_refuses(office, acme):
    order = OrderRecord("O1", acme, OrderType.PROVIDE, "012", "zoom-ip", appointment=DAY)
    assert quote_order(office.provider, order).assumed_completed == DAY

    save_orders(office.provider, [order._replace(completed=DAY)], author=Author())
    later = record_of(Order.objects.get())._replace(completed=date(2017, 7, 27))
    (charge,) = quote_order(office.provider, later).charges
    assert charge.amount == Decimal("2.42")  # 15.00 x 5/31, as nothing has been billed
    assert "5/31" in charge.explanation

    office.prices("item,from,amount\nzoom-ip,2017-08-01,TBC")
    quote = quote_order(office.provider, order._replace(reference="O2", service="013"))
    assert [(hold.item, hold.since) for hold in quote.holds] == [("zoom-ip", date(2017, 8, 1))]
    with pytest.raises(Refused, match="already in service"):
        quote_order(office.provider, order._replace(reference="O3", service="011"))


def test_entry_asks_only_what_applies_and_only_for_ones_own_operators(office, acme):
    manager = Clerk.in_role("Account manager", office.operator("acme"))

    def asked(**typed):
        url = url_of(Order, "fields", provider=office.provider.pk, **typed)
        idle = manager.client.get(url).json()["idle"]
        return {"fact_full_install", "fact_distance_km", "fact_ntu", "fact_premium", "item"} - set(
            idle
        )

    assert asked(type="provide", product="zoom-ip") == {"fact_full_install", "fact_premium"}
    assert asked(type="cease", service="011") == set()
    assert asked(type="charge") == {"item"}
    typed = {"reference": "T", "type": "cease", "service": "021", "completed": DAY, "quote": ""}
    assert "operator" in manager.is_refused(
        Order, "add", **typed, operator=office.operator("bolt").pk
    )


def test_an_order_from_entry_to_explained_charge(live_office, live_server, page):
    live_office.operators("heron", start="2018-07-01")
    User.objects.create_superuser("clerk", password="a long password")
    page.goto(live_server.url + url_of(Order, "add"))
    page.fill("[name=username]", "clerk")
    page.fill("[name=password]", "a long password")
    page.keyboard.press("Enter")

    page.fill("[name=reference]", "P1")
    assert page.locator("[name=fact_full_install]").is_hidden()
    page.select_option("[name=operator]", label="Heron Broadband")
    page.select_option("[name=type]", "provide")
    page.fill("[name=service]", "014960001")
    page.select_option("[name=product]", "zoom-ip")
    page.locator("[name=fact_full_install]").wait_for()
    assert page.locator("[name=fact_distance_km]").is_hidden()
    page.fill("[name=completed]", "2018-07-22")
    page.get_by_role("button", name="Quote").click()
    rental = page.get_by_role("row").filter(has_text="15.00 x 10/31")
    assert "€4.84" in rental.inner_text()
    total = page.get_by_role("row").filter(has_text="Total before tax").inner_text()
    assert not Order.objects.exists()

    page.get_by_role("button", name="Save").click()
    page.get_by_text("Saved P1.").wait_for()
    live_office.bill("2018-08")
    assert f"€{live_office.invoice('2018-08', 'heron').net}" in total
    charge = Charge.objects.get(start=date(2018, 7, 22), kind="rental")
    page.goto(live_server.url + url_of(Service.objects.get()))
    page.locator(f"a[href='{url_of(charge)}']").first.click()
    page.get_by_text("15.00 x 10/31").first.wait_for()
