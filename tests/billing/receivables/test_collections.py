"""Reminders, disputes that come by post, statements, and what the operator is told of each."""

import io
import zipfile

import pytest
from django.contrib.auth.models import User
from django.test import Client
from python_calamine import CalamineWorkbook

from billing.models import Delivery, Dispute, Entry
from billing.receivables.deliver import send_waiting
from billing.receivables.disputes import reject_dispute, uphold_dispute
from billing.receivables.reissue import reissue_invoice
from billing.tasks import queue_reminders
from tests.billing.receivables.story import ME, WHY, day, invoice
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING
from wholesale.models import PortalUser, Provider


@pytest.fixture
def reminded_on(story, mailoutbox):
    def run_the_scheduler(when):
        story.today = when
        mailoutbox.clear()
        for _ in range(2):
            queue_reminders()
            send_waiting()
        return {mail.to[0]: mail.body for mail in mailoutbox if "Reminder" in mail.subject}

    return run_the_scheduler


def test_reminders_are_off_until_scheduled_and_then_go_once_at_each_step(story, reminded_on):
    assert reminded_on(day(6, 1)) == {}
    clerk, provider = Clerk.in_role(BILLING), story.office.provider
    for wrong in "0", "7, soon", "9999":
        assert "days" in clerk.is_refused(provider, "reminders", days=wrong)
    clerk.does(provider, "reminders", days="21, 7")
    story.pay(day(1, 20), "36.90", "on account", story.ash)

    sent = [len(reminded_on(day(2, number))) for number in (6, 7, 8, 20, 23, 28)]
    assert sent == [0, 1, 0, 0, 1, 0]
    last = Delivery.objects.first()
    assert (last.is_scheduled, last.recipients) == (True, "accounts@oak.example")
    assert "GF-000001" in clerk.read(last)


def test_a_disputed_debt_is_chased_only_once_it_is_rejected(story, reminded_on):
    story.office.provider.reminder_steps.create(days=7)
    story.pay(day(1, 20), "30.00", "on account", story.ash)
    dispute = story.dispute(day(1, 10))
    [(address, body)] = reminded_on(day(2, 10)).items()
    assert address == "accounts@ash.example"
    assert "GF-000002: €6.90" in body
    reject_dispute(dispute, answer="It worked", on=day(2, 10), author=ME)
    assert list(reminded_on(day(2, 11))) == ["accounts@oak.example"]


def test_staff_record_a_dispute_from_the_day_it_came_and_each_answer_is_mailed(story, mailoutbox):
    story.office.load("services", "service,operator,product,since\nL3,oak,fast,2024-01-01")
    story.office.bill("2025-02", operator="oak")  # L1's February, and L3's two months
    Provider.objects.update(dispute_days=20)
    clerk, letter = Clerk.in_role(ACCOUNT_MANAGER, story.oak), {"came_by": "letter", "reason": "No"}
    assert "counts as accepted" in str(
        clerk.is_refused(invoice(3), "dispute", lines="L3", **letter)
    )
    letter["day"] = "2025-02-21"
    assert "'L2'" in clerk.is_refused(invoice(3), "dispute", lines="L3\nL2", **letter)["lines"]
    clerk.does(invoice(3), "dispute", lines="l3", **letter)
    first_line = invoice(3).charges.get(amount=30)
    clerk.does(first_line, "dispute", amount="10", **letter)
    clerk.does(invoice(3), "dispute", charges=[first_line.pk], **letter)
    rest, part, lines = Dispute.objects.all()
    assert [str(one.withheld) for one in (lines, part, rest)] == ["147.60", "12.30", "24.60"]
    assert (lines.raised_on, lines.came_by) == (day(2, 21), "letter")

    clerk.does(lines, "uphold", answer="It was <down>")
    clerk.does(part, "reject", answer="It worked")
    send_waiting()
    upheld, note, rejected = mailoutbox
    assert note.subject.startswith("Credit note GF-000004")
    assert upheld.subject == "Your dispute of GF-000003 is upheld"
    assert "It was <down>" in upheld.body
    assert "GF-000004 gives back €147.60." in upheld.body
    assert "€12.30 is left to pay" in rejected.body


@pytest.fixture
def read(story):
    user = User.objects.create_user("oak")
    PortalUser.objects.create(user=user, operator=story.oak)
    (client := Client()).force_login(user)
    return lambda path: client.get(f"/portal/{path}").text


def test_only_what_is_unpaid_may_be_withheld(story, read):
    story.dispute(day(1, 10), "10")
    pages = "disputes/", f"invoices/GF-000001/charges/{invoice(1).charges.get().pk}/"
    assert all("withhold €12.30" in read(page) for page in pages)
    story.pay(day(1, 20), "30.00", "GF-000001")
    assert all("withhold €6.90" in read(page) for page in pages)
    story.pay(day(1, 21), "6.90", "GF-000001")
    assert not any("withhold" in read(page) or "stays due" in read(page) for page in pages)


def test_an_invoice_and_its_credit_note_say_how_they_stand(story, read):
    uphold_dispute(story.dispute(day(1, 10), "10"), answer="Yes", on=day(1, 11), author=ME)
    page = read("invoices/GF-000001/")
    assert "<b>€24.60</b> is left to pay" in page
    assert "Pay <b>€36.90" not in page and "Total due" not in page
    note = read("invoices/GF-000003/")
    assert "has been used" in note and "Quote" not in note

    reissue_invoice(invoice(1), issued_on=day(2, 1), **WHY)
    page = read("invoices/GF-000001/")
    assert "<h2>Cancelled</h2>" in page and "settled" not in page
    assert "<b>€24.60</b> is left to pay" in read("invoices/GF-000005/")
    assert read("invoices/").count("left to pay") == 1


def test_statements_are_named_by_operator_and_period(story):
    clerk, days = Clerk.in_role(BILLING), {"first_day": "2025-01-01", "last_day": "2025-01-31"}
    one = clerk.submit(story.oak, "statement", format="csv", **days)
    assert one.filename == "statement-oak-2025-01-01-to-2025-01-31.csv"
    everyone = {"provider": story.office.provider.pk, "format": "xlsx", "apart": True}
    files = zipfile.ZipFile(io.BytesIO(clerk.submit(Entry, "statements", **everyone).getvalue()))
    assert files.namelist() == [f"statement-{code}-2025-06-30.xlsx" for code in ("ash", "oak")]
    book = CalamineWorkbook.from_filelike(io.BytesIO(files.read(files.namelist()[0])))
    assert book.get_sheet_by_index(0).to_python()[-1][1:6] == [
        *(day(6, 30), "closing-balance", "", "", 36.9)
    ]


def test_staff_send_each_operator_its_own_statement(story, mailoutbox):
    story.office.operators("idle", start="2025-01-01")
    story.pay(day(1, 20), "10", "GF-000001")
    where = {"provider": story.office.provider.pk, "last_day": "2025-02-28"}
    Clerk.in_role(ACCOUNT_MANAGER, story.oak).does(Entry, "send-statements", **where)
    assert [one.operator for one in Delivery.objects.all()] == [story.oak]
    Clerk.in_role(BILLING).does(Entry, "send-statements", **where)
    send_waiting()
    assert [(mail.to, [name for name, *_ in mail.attachments]) for mail in mailoutbox] == [
        (
            [f"accounts@{code}.example"],
            [f"statement-{code}-2025-02-28.{e}" for e in ("pdf", "xlsx")],
        )
        for code in ("oak", "ash")
    ]
    assert "is €26.90, of which €26.90 is overdue" in mailoutbox[0].body


def test_a_billing_account_with_an_address_is_reminded_of_its_own_invoices(story, reminded_on):
    story.office.load(
        "services", "service,operator,product,since,account\nL3,oak,fast,2024-01-01,west"
    )
    story.oak.billing_accounts.update(email="west@oak.example")
    story.office.bill("2025-02", operator="oak")
    story.office.provider.reminder_steps.create(days=7)
    sent = reminded_on(day(4, 1))
    assert "€73.80 is overdue" in sent["accounts@oak.example"]  # 2 x 36.90
    assert "€147.60 is overdue" in sent["west@oak.example"]  # 2 x 73.80
