import json
import re
import socket
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command

from billing.demo import build
from billing.demo.clerk import invented_operator
from billing.models import Bill, Charge, Document, Invoice
from orders.models import Order
from orders.rules.records import FORMALITIES, OrderType
from pricing.models import PriceList
from promotions.queries import standing
from tests.office import Office
from wholesale.access.roles import ROLES, operators_for
from wholesale.models import Provider

OCTOBER = date(2017, 10, 1)


def authenticate(**credentials):
    """Past the lock-out, which needs a request."""
    return ModelBackend().authenticate(None, **credentials)


def demo():
    """The passwords that it prints, by user, and its messages."""
    out, err = StringIO(), StringIO()
    call_command("demo", "--no-serve", stdout=out, stderr=err)
    assert "http://127.0.0.1:8000/admin/" in out.getvalue()
    return dict(
        re.findall(r"^  (\S+) +(\w{4}(?:-\w{4}){3}) ", out.getvalue(), re.M)
    ), err.getvalue()


def short_story(desk):
    acme = invented_operator("acme", "Acme", number=1, start=OCTOBER, country="IE")
    line = {"service": "01", "operator": "acme", "product": "mb-8", "since": OCTOBER}
    desk.load("operators", "operators", [acme])
    desk.load("services", "go-live", [line])
    desk.bill(OCTOBER, issue=True)


def only(monkeypatch, book):
    for other in set(build.STORIES) - {book}:
        monkeypatch.delitem(build.STORIES, other)


@pytest.fixture
def short_demo(empty_db, monkeypatch):
    only(monkeypatch, "open-eir")
    monkeypatch.setitem(build.STORIES, "open-eir", short_story)
    monkeypatch.setattr("billing.management.commands.demo.pango_problem", lambda: "Install Pango")


def test_the_demo_bills_a_year_with_something_of_everything(empty_db, monkeypatch):
    only(monkeypatch, "open-eir")
    passwords, _ = demo()
    office = Office()

    assert office.faults() == []
    operators = list(office.provider.operators.all())
    users = {name: authenticate(username=name, password=word) for name, word in passwords.items()}
    assert users.pop("staff").is_superuser
    staff = [users.pop(name) for name in ("manager", "pricing", "billing", "auditor")]
    assert [user.groups.get().name for user in staff] == list(ROLES)
    assert [operators_for(user).count() for user in staff] == [1, *[len(operators)] * 3]
    assert {user.portal_user.operator for user in users.values()} == set(operators)
    assert not any(user.is_staff for user in users.values())
    assert all(operator.email.endswith(".example") for operator in operators)

    issued = Invoice.objects.issued()
    assert issued.filter(account="main").count() == 11 * len(operators)  # October to August
    backhaul = issued.filter(account="backhaul", operator__code="example")
    assert [one.buyer["buyer_reference"] for one in backhaul] == ["PO-DEMO-BACKHAUL"] * 4  # May on
    assert all(invoice.seller["is_demo"] for invoice in issued)
    drafts = Bill.objects.filter(status=Bill.Status.DRAFT)
    assert [bill.month for bill in drafts] == [date(2018, 9, 1)] * len(operators)
    assert {document.invoice.month for document in Document.objects.all()} == {date(2018, 8, 1)}
    assert office.invoice("2018-08", "mockup").total < 0
    assert office.invoice("2018-08", "placeholder").tax == 0

    assert set(Order.objects.values_list("type", flat=True)) == set(OrderType) - FORMALITIES
    assert Order.objects.filter(completed=None).exists()
    held = {hold.item: hold.acceptable for hold in office.holds()}
    assert held == {"blockage-revisit": False, "nga-usage": True}
    assert len(office.holds()) == 2
    assert office.provider.price_lists.filter(status=PriceList.Status.PROPOSED).count() == 1
    assert office.totals(service__reference="0209190003") == {}  # billed, voided and given back
    # 28.50 x 14/31 = 12.87 as amended, less 28.50 x 24/31 = 22.06 as billed; and February's 28.50
    assert office.totals("2018-02", service__reference="0209190001") == {"rental": "19.31"}
    assert office.totals(kind="manual") == {"manual": "450.00"}  # 480.00 quoted, 30.00 credited
    assert office.charges(operator="sample", kind="termination").exists()
    # The back-dated cut from 15.00 to 14.50
    assert office.charges("2018-03", item="zoom-ip", amount=Decimal("-0.50")).exists()

    drive = office.provider.promotions.get(code="5.35")
    under = standing(drive, office.operator("example"), on=date(2018, 3, 1))
    assert 0 < under.rate < 7
    assert office.totals(operator="example", kind="clawback") == {}
    assert office.totals("2018-03", "sample", kind="clawback") == {"clawback": "30.00"}  # 3 x 10.00
    assert office.charges("2018-08", "example", item="5.36").count() == 9

    assert set(office.totals(by="item", kind="usage")) == {"mb-usage", "nga-usage", "kronos-minute"}
    discounts = set(office.totals(by="item", kind="discount"))
    assert discounts == {"regional-handover", "becs-usage", "becs-rentals"}
    assert office.charges("2018-06", "example", item="nga-usage", corrects__isnull=False).exists()
    accepted = office.charges("2018-04", "example", item="mb-usage").get(start=date(2018, 2, 1))
    assert "6,624 of 8,064 samples, accepted" in accepted.explanation  # 23 of 28 days, 288 a day
    first_day = json.loads(accepted.working)["hourly_kbps"][:24]
    assert first_day[21] > 4 * first_day[4]  # The evening is busy, and the night is quiet.


def test_running_it_again_changes_only_the_passwords(short_demo):
    first, _ = demo()
    charges = list(Charge.objects.values_list())

    second, _ = demo()

    assert list(Charge.objects.values_list()) == charges
    assert set(second) == {"staff", "manager", "pricing", "billing", "auditor", "acme"}
    for name in second:
        assert authenticate(username=name, password=second[name])
        assert not authenticate(username=name, password=first[name])


def test_an_interrupted_demo_starts_afresh(short_demo, monkeypatch):
    def interrupted(desk):
        short_story(desk)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setitem(build.STORIES, "open-eir", interrupted)
        demo()
    assert not Provider.objects.exists()

    demo()

    assert [invoice.sequence for invoice in Invoice.objects.all()] == [1]


def test_without_pango_it_says_what_to_install_and_carries_on(short_demo):
    passwords, messages = demo()

    assert "Install Pango" in messages
    assert passwords
    assert not Document.objects.exists()


def test_a_real_provider_is_left_alone(office):
    with pytest.raises(CommandError, match=r"real data \(the provider open-eir\)"):
        demo()

    assert not User.objects.exists()
    assert not office.provider.operators.exists()


def test_a_real_user_is_left_alone_even_with_a_demo_users_name(db):
    Provider.objects.update(is_demo=True)
    User.objects.create_user("staff", password="their own")

    with pytest.raises(CommandError, match=r"real data \(the user staff\)"):
        demo()

    assert authenticate(username="staff", password="their own")


def test_a_busy_port_is_refused_before_any_password_changes(db):
    Provider.objects.update(is_demo=True)

    with socket.create_server(("127.0.0.1", 0)) as other:
        with pytest.raises(CommandError, match="is in use"):
            call_command("demo", port=other.getsockname()[1])
        assert not User.objects.exists()
