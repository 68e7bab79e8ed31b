from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from billing.invoicing.manual_charges import add_manual_charge
from billing.invoicing.runs import start_run
from billing.models import Bill, BillRun, ManualCharge
from orders.models import Order
from tests.billing.api.conftest import client_of
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused
from wholesale.values.questions import hearing_questions

pytestmark = pytest.mark.usefixtures("no_workers")


def asked(office, month, on, **options):
    heard = []
    with hearing_questions(heard.append):
        oak = [office.operator("oak")]
        start_run(office.provider, month, operators=oak, issue_on=on, **options)
    return " ".join(map(str, heard))


@pytest.mark.parametrize("months", [["2152-05"], ["2125-01", "--through", "2152-05"]])
def test_a_mistyped_year_issues_nothing(office, months):
    with pytest.raises(CommandError, match=r"2152-05 is later than next month.*--ahead"):
        call_command("bill", *months, "--issue", "--provider", "glen")
    assert Bill.objects.latest("month").month == date(2025, 1, 1)


def test_next_month_needs_no_word_and_the_one_after_needs_ahead(office):
    with pytest.raises(Refused, match="2025-02 is later than next month, 2025-01"):
        asked(office, date(2025, 2, 1), date(2024, 12, 31))
    assert asked(office, date(2025, 2, 1), date(2025, 1, 1)) == ""


def test_a_month_ahead_and_an_early_invoice_date_are_questioned(office):
    said = asked(office, date(2025, 2, 1), date(2024, 12, 31), ahead=True)
    assert "closes them for good" in said
    assert "before the last one: GF-000001 is dated 2025-01-01" in said


def test_the_command_warns_of_skipped_months_before_it_issues(office, monkeypatch):
    monkeypatch.setattr("billing.invoicing.runs._documents_owed", lambda entry: [])
    said, args = StringIO(), ["2025-04", "--issue", "--replay", "--provider", "glen"]
    call_command("bill", *args, stdout=said, stderr=said)
    assert said.getvalue().startswith("Warning: Issuing 2025-04 skips 2025-02 to 2025-03 for ")
    assert office.totals("2025-04") == {"rental": "90.00"}  # 3 x 30.00


def test_the_admin_asks_about_each_and_the_api_needs_ahead(office, clerk, monkeypatch):
    monkeypatch.setattr(type(office.provider), "today", lambda provider: date(2025, 1, 20))
    run = office.bill("2025-05", issue=False, operator="oak")
    doubts = clerk.submit(run, "issue").context["sending"].doubts
    assert ["later than next month" in one.text for one in doubts] == [True, False]
    assert clerk.submit(run, "issue", _confirmed=doubts[0].key).status_code == 200
    assert "ahead" in client_of(clerk.user).post(f"/api/v1/bill-runs/{run.pk}/issue/").text
    assert not BillRun.objects.filter(finished_at=None)
    assert "skips 2025-02 to 2025-04" in clerk.confirms(run, "issue")
    assert BillRun.objects.filter(finished_at=None)


def test_a_manual_charge_dated_after_the_cut_off_waits_for_its_month(office, clerk):
    oak = office.operator("oak")
    typed = {"amount": "50", "reason": "Survey", "day": "2025-02-10"}
    said = clerk.confirms(ManualCharge, "add", {"operator": oak.pk}, **typed)
    assert "It will wait for the bill for 2025-03" in said
    add_manual_charge(operator=oak, amount=Decimal(7), reason="Undated", author=Author())
    assert "not on a bill yet" in clerk.read(dated := ManualCharge.objects.get(amount=50))
    office.bill("2025-02", "2025-03")
    assert office.totals("2025-02", kind="manual") == {"manual": "7.00"}
    assert office.totals("2025-03", kind="manual") == {"manual": "50.00"}
    assert office.invoice("2025-03", "oak").number in clerk.read(dated)
    assert office.faults() == []


def test_moving_the_first_day_billed_says_what_it_will_refund(office, clerk):
    office.bill("2025-02")
    said = clerk.confirms(office.operator("oak"), "edit", start="2025-02-15")
    assert "will refund €45.00 before tax" in said  # 30.00 + 30.00 x 14/28
    outcome = office.load("operators", "operator,name,start\noak,Oak Broadband,2025-02-01")
    assert "will charge €15.00 before tax" in outcome.notes[0]
    office.bill("2025-03")
    [refund] = office.charges("2025-03", amount=-30)
    assert "The first day billed was changed on" in refund.explanation


def test_an_order_typed_with_last_years_date_is_questioned_by_its_field(office, clerk):
    owner = {"provider": office.provider.pk}
    typed = {"operator": office.operator("oak").pk, "type": "provide", "product": "line"}
    asked = clerk.confirms(
        Order, "add", owner, reference="A", service="L2", completed="2024-01-10", **typed
    )
    assert asked == (
        "Completed: it is completed on 2024-01-10, and bills have been issued up to 2025-01,"
        " so the next may correct every month since."
    )
    clerk.does(Order.objects.get(), "amend", product="fast")
    clerk.does(Order, "add", owner, reference="B", service="L3", completed="2024-12-10", **typed)
