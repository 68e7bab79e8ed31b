"""One log of every change. The account manager has Acme, and must never learn of Zebra."""

import csv
import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from python_calamine import CalamineWorkbook

from billing.jobs.running import run_job
from billing.models import Job
from orders.models import Order
from pricing.actions.edit_price_list import delete_price_list, draft_price_list, save_list_row
from pricing.models import PriceList, PriceListRow
from promotions.actions.edit_promotions import save_promotion
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.wholesale.access.test_roles import market  # noqa: F401
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING
from wholesale.admin.audit.log import AuditLog, AuditSearch
from wholesale.admin.showing import audit_url, url_of
from wholesale.facts.audit import Author
from wholesale.models import Term


def exported(clerk, **search):
    response = clerk.client.post(audit_url(**search), {"csv": ""})
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


def said(clerk, *columns, **search):
    return [tuple(row[name] for name in columns) for row in exported(clerk, **search)]


def names_in(workbook):
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook.getvalue()))
    return [row[5] for row in book.get_sheet_by_index(0).to_python()]


def provide(office, numbers):
    rows = [f"P{n},acme,provide,01{n},zoom-ip,2018-07-01" for n in numbers]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed", *rows]))


@pytest.fixture
def auditor(office):
    office.operators("acme", "zebra", start="2018-07-01")
    return Clerk.in_role(AUDITOR)


def test_it_says_who_changed_what_when_and_why(office, auditor):
    billing, acme = Clerk.in_role(BILLING), office.operator("acme")
    term = {"term": "clawback", "value": "waive", "start": "2018-07-01"}
    billing.does(Term, "add", {"operator": acme.pk}, **term, why="=Side letter")
    billing.does(Term.objects.get(), "edit", value="recover", why="<b>Typo</b>")
    billing.does(Term.objects.get(), "remove")

    who, values = billing.user.username, "Operator: Acme Broadband; Term: clawback; Value: {}"
    assert said(auditor, "user", "action", "operator", "changes", "reason", who=who) == [
        (who, "removed", "acme", values.format("recover") + "; From: 2018-07-01", ""),
        (who, "changed", "acme", "Value: waive -> recover", "<b>Typo</b>"),
        (who, "added", "acme", values.format("waive") + "; From: 2018-07-01", "'=Side letter"),
    ]
    page = auditor.client.get(audit_url(text="typo")).text
    assert "<del>waive</del> → <ins>recover</ins>" in page
    assert "&lt;b&gt;Typo" in page
    assert "clawback = recover from 2018-07-01" in page  # though it has since been removed
    assert "Side letter" not in page


def test_each_part_of_a_search_narrows_it(office, auditor, glen):
    glen.load()
    provide(office, [23456])
    Author(reason="We moved").update(office.operator("zebra"), city="Cork")
    zebra, today = office.operator("zebra").pk, timezone.localdate()

    def names(**search):
        return {name for (name,) in said(auditor, "name", **search)}

    assert names(text="cork") == names(text="we moved") == {"Zebra Broadband"}
    assert names(text="012 3456") == {"P23456"}
    assert names(operator=zebra, action="~") == {"Zebra Broadband"}
    assert "P23456" not in names(operator=zebra)
    assert names(kind="wholesale.operator", record=zebra) == {"Zebra Broadband"}
    operators = {"kind": "wholesale.operator", "provider": office.provider.pk}
    assert names(**operators, first_day=today, last_day=today) == {
        "Acme Broadband",
        "Zebra Broadband",
    }
    assert names(**operators, last_day=today - timedelta(days=1)) == set()
    assert names(**operators, first_day=today + timedelta(days=1)) == set()
    assert names(kind="few", operator=office.operator("acme").pk) == {
        "Acme Broadband",
        "orders from orders.csv",
    }
    for bad in {"first_day": "soon"}, {"operator": "0"}, {"text": "\0"}, {"record": "9" * 30}:
        assert "Nothing matches" in auditor.client.get(audit_url(**bad)).text


def test_only_auditors_and_superusers_see_who_had_which_role(auditor):
    billing = Clerk.in_role(BILLING)
    billing.user.groups.add(Group.objects.get(name=AUDITOR))
    billing.user.groups.remove(Group.objects.get(name=AUDITOR))

    assert said(auditor, "changes", kind="auth.user", record=billing.user.pk)[:2] == [
        ("Groups: Auditor, Billing -> Billing",),
        ("Groups: Billing -> Auditor, Billing",),
    ]
    assert (billing.user.username,) in said(auditor, "name", kind="auth.user", text="billing")
    assert {"User", "Group"} & {kind for (kind,) in said(billing, "kind", text="bill")} == set()
    workbook = auditor.client.post(audit_url(kind="auth.user"), {"xlsx": ""})
    assert billing.user.username in names_in(workbook)
    chief = Clerk().client.get(url_of(billing.user, "history"), follow=True)
    assert "<ins>Auditor, Billing</ins>" in chief.text


def test_a_manager_is_shown_nothing_of_another_operators(market):  # noqa: F811
    acme, zebra = market.operator("acme"), market.operator("zebra")
    manager, auditor = Clerk.in_role(ACCOUNT_MANAGER, acme), Clerk.in_role(AUDITOR)
    author, day = Author(), date(2030, 1, 1)
    for operator, amount in (acme, "11.11"), (zebra, "77.71"):
        draft = PriceList(provider=market.provider, operator=operator, name=f"For {operator}")
        draft_price_list(draft, author=author)
        item = market.provider.price_items.get(code="connect")
        row = PriceListRow(price_list=draft, item=item, start=day, amount=Decimal(amount))
        save_list_row(row, author=author)
        delete_price_list(draft, author=author)
    market.prices("item,from,amount,operator\nconnect,2031-01-01,77.72,zebra")
    # One stays Zebra's own. The other is later offered to Acme too, on other terms.
    for code in "whisper", "shared":
        offer = Promotion(provider=market.provider, code=code, name=code, start=day)
        offer.benefit, offer.order_types, offer.amount = "amount", ["provide"], Decimal("77.73")
        save_promotion(offer, author=author, operators=[zebra])
    offer.amount = Decimal("22.22")
    save_promotion(offer, author=author, operators=[zebra, acme])

    whole, theirs = str(exported(auditor)), str(exported(manager))
    theirs += manager.client.get(audit_url()).text + manager.read(offer, "history")
    theirs += manager.read(Order.objects.get(reference="acme-3"), "history")
    for secret in "zebra", "77.71", "77.72", "77.73", "whisper":
        assert secret in whole.lower()
        assert secret not in theirs.lower()
        assert exported(manager, text=secret) == []
    for own in "11.11", "22.22", "Another operator", "acme-3":
        assert own in theirs
    # The book's areas came in a file that holds no operator.
    assert "Loaded from areas.csv" in whole
    assert "areas.csv" not in theirs
    assert exported(manager, text="areas.csv") == []


def test_pages_go_through_it_once_in_the_same_few_queries(office, auditor):
    def queries():
        with CaptureQueriesContext(connection) as made:
            auditor.client.get(audit_url(kind="orders.order"))
        return len(made)

    provide(office, [1])
    few = queries()
    provide(office, range(2, 9))
    assert queries() == few

    log = AuditLog(AuditSearch(operator=office.operator("acme").pk), auditor.user)
    paged, place = [], {}
    while place is not None:
        entries, place = log.page(place, 4)
        paged += entries
    assert paged == list(log)
    assert [entry.when for entry in paged] == sorted((e.when for e in paged), reverse=True)
    assert len(paged) == 11  # the operator, eight orders and their two files

    first = auditor.client.get(audit_url()).context
    older = auditor.client.get(audit_url().rstrip("?") + first["buttons"][0].url).context
    assert [button.label for button in older["buttons"]] == ["Newest", "Older"]
    assert older["panel"].cells != first["panel"].cells


def test_a_long_workbook_is_a_job_that_only_the_same_rights_download(office, monkeypatch):
    office.operators("acme", start="2018-07-01")
    manager = Clerk.in_role(ACCOUNT_MANAGER, acme := office.operator("acme"))
    address = audit_url(kind="wholesale.operator", action="+", first_day="2020-01-01")

    assert names_in(manager.client.post(address, {"xlsx": ""})) == ["name", "Acme Broadband"]
    monkeypatch.setattr("billing.admin.audit.SMALL_WORKBOOK", 0)
    manager.client.post(address, {"xlsx": ""})
    run_job((job := Job.objects.get()).pk)
    assert names_in(manager.client.get(url_of(job, "download"))) == ["name", "Acme Broadband"]
    acme.account_managers.clear()
    assert manager.client.get(url_of(job, "download")).status_code == 404


def test_the_command_exports_it(office, auditor):
    def rows(*arguments):
        call_command("export", "audit", *arguments, stdout=(out := io.StringIO()))
        return list(csv.DictReader(io.StringIO(out.getvalue())))

    assert {"Rule", "Promotion", "Tax rate"} <= {row["kind"] for row in rows()}
    assert auditor.user.username in {row["name"] for row in rows()}
    assert [row["name"] for row in rows("--operator", "zebra")] == ["Zebra Broadband"]
    assert rows("--to", "2020-01-01") == []
