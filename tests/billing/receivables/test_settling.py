"""Credit notes, mistakes, dates and reissues: what settles what, and from when."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from billing.invoicing.tax_invoice import rate_of_line
from billing.models import Allocation, Entry
from billing.receivables import payments
from billing.receivables.allocations import allocate_oldest_first, open_amount, undo_allocation
from billing.receivables.disputes import raise_dispute, uphold_dispute
from billing.receivables.late import bill_lateness
from billing.receivables.reissue import reissue_invoice
from billing.receivables.reminders import remind
from tests.billing.receivables.story import ME, TODAY, WHY, day, invoice
from tests.clerk import Clerk
from wholesale.access.roles import BILLING
from wholesale.models import Provider
from wholesale.values.problems import Refused

D = Decimal


def uphold(dispute, when):
    return uphold_dispute(dispute, answer="So it was", on=when, author=ME)


def test_an_invoice_that_the_next_bill_credits_is_not_chased_and_bears_nothing(story):
    story.cease("2025-01-01")
    story.office.bill("2025-02", operator="oak")  # a day after the invoice fell due
    assert story.open(day(2, 1)) == {}
    assert story.late() == []
    with pytest.raises(Refused, match="nothing overdue"):
        remind(story.oak)


def test_a_credit_note_gives_each_invoice_its_share_and_keeps_what_a_paid_one_leaves(story):
    story.office.bill("2025-02", "2025-03", operator="oak")
    story.pay(day(3, 5), "36.90", "GF-000004")
    story.cease("2025-02-01")
    story.office.bill("2025-04", operator="oak")
    # February's is cleared and March's was paid. January's is not corrected, but is covered.
    assert story.open() == {"GF-000001": "36.90", "GF-000005": "-36.90"}
    assert story.statement().overdue == 0
    # 1 February to 1 April, 60 days: 36.90 x 0.060 = 2.214
    assert story.interest() == {"GF-000001": "2.21"}


def test_unallocated_credit_covers_the_oldest_debt_to_its_extent(story):
    story.office.bill("2025-02", operator="oak")
    story.pay(day(1, 20), "40.00")
    assert [str(one.overdue) for one in story.statement().open_items if one.amount > 0] == [
        "0.00",
        "33.80",
    ]
    # Due on 3 March, 119 days ago: 33.80 x 0.119 = 4.022
    assert story.interest() == {"GF-000003": "4.02"}


@pytest.mark.parametrize("mistake", [True, False])
@pytest.mark.parametrize("right_one_first", [True, False])
def test_a_mistyped_payment_put_right_later_leaves_nothing_late(story, mistake, right_one_first):
    wrong = story.pay(day(1, 20), "3.69", "GF-000001")
    steps = [
        lambda: payments.reverse_entry(wrong, day=TODAY, mistake=mistake, **WHY),
        lambda: story.pay(day(1, 20), "36.90", "GF-000001"),
    ]
    for step in reversed(steps) if right_one_first else steps:
        step()
    assert [one.amount for one in story.statement(day(5, 31)).open_items] == [D("-3.69")]
    assert (story.open(), story.late()) == ({}, [])


@pytest.mark.parametrize(("cause", "interest"), [("mistake", "5.54"), ("undone", "1.11")])
def test_a_mistake_never_settled_anything_while_a_bounced_payment_did(story, cause, interest):
    payment = story.pay(day(1, 20), "36.90", "GF-000001")
    Clerk.in_role(BILLING).does(payment, "reverse", cause=cause, day="2025-05-31", reason="No")
    assert story.interest() == {"GF-000001": interest}  # 36.90 x 0.150, or x 0.030


def test_nothing_is_entered_with_a_date_still_to_come(story):
    payment, tomorrow = story.pay(TODAY, "5"), day(7, 1)
    for attempt in (
        lambda: story.pay(tomorrow, "5"),
        lambda: payments.refund(payment, day=tomorrow, **WHY),
        lambda: payments.write_off(invoice(1), day=tomorrow, **WHY),
        lambda: payments.reverse_entry(payment, day=tomorrow, **WHY),
        lambda: story.dispute(tomorrow),
        lambda: story.bank((tomorrow, "5", "")),
        lambda: story.office.load("payments", "operator,date,amount\noak,2025-07-01,5"),
        lambda: story.office.load("balances", "operator,date,amount\noak,2025-07-01,5"),
    ):
        with pytest.raises(Refused, match="after today"):
            attempt()
    assert list(Entry.objects.all()) == [payment]


def stored_ahead(story):
    story.today = date(2052, 1, 20)
    payment = story.pay(story.today, "36.90", "GF-000001")
    story.today = TODAY
    return payment


def test_a_stored_payment_with_a_date_to_come_moves_nothing_and_can_be_reversed(story):
    slip, clerk = stored_ahead(story), Clerk.in_role(BILLING)
    assert (story.statement().period.last_day, story.statement().closing) == (TODAY, D("36.90"))
    assert list(payments.waiting_payments(Entry.objects.all())) == [slip]
    assert "still to come" in clerk.read(slip)

    story.pay(day(1, 20), "36.90", "GF-000001")
    clerk.does(slip, "reverse", reason="Typed 2052")
    assert (story.open(day(1, 20)), story.open(), story.open(date(2060, 1, 1))) == ({}, {}, {})
    assert story.statement().period.last_day == TODAY


def test_an_allocation_that_a_reversed_slip_held_back_is_brought_forward(story):
    payments.reverse_entry(stored_ahead(story), day=TODAY, **WHY)
    right = story.pay(day(1, 20), "36.90", "GF-000001")
    Allocation.objects.filter(credit_entry=right).update(day=date(2052, 1, 20))  # as 0.1.0 did
    assert story.open() != {}
    import_module("billing.migrations.0007_bring_allocations_forward").bring_forward(apps, None)
    assert story.open(day(1, 20)) == {}


def test_allocating_to_whatever_fell_due_first_keeps_to_the_amount_typed(story):
    story.office.bill("2025-02", operator="oak")
    payment, clerk = story.pay(day(3, 1), "100.00", "lump"), Clerk.in_role(BILLING)
    assert "only 73.80" in clerk.is_refused(payment, "allocate", amount="80")["amount"]
    clerk.does(payment, "allocate", amount="40")
    assert story.open() == {"GF-000003": "33.80", "lump": "-60.00"}


def test_what_is_disputed_is_allocated_last(story):
    story.office.bill("2025-02", operator="oak")
    story.dispute(day(1, 10), "10")
    allocate_oldest_first(story.pay(day(3, 1), "61.50"), author=ME)
    assert story.open() == {"GF-000001": "12.30"}


def test_a_form_stops_if_what_was_open_has_changed(story):
    sheet = Clerk.in_role(BILLING).opens(invoice(1), "write-off")
    story.pay(day(1, 20), "10", "GF-000001")
    assert "€26.90" in sheet.send(reason="Gone").text
    assert not Entry.objects.filter(type="write-off").exists()


@pytest.mark.parametrize(
    ("paid", "left_of_note", "bad_debt"), [("1.00", "0.00", "23.60"), ("30.00", "5.40", "0")]
)
def test_a_credit_takes_back_a_write_off_before_anything_can_be_refunded(
    story, doubts, paid, left_of_note, bad_debt
):
    story.pay(day(1, 5), paid, "GF-000001")
    dispute = story.dispute(day(1, 10), "10")
    payments.write_off(invoice(1), day=day(3, 1), **WHY)
    assert "has not been answered" in doubts[0]
    note = uphold(dispute, day(4, 1))  # 12.30
    assert (open_amount(note), open_amount(invoice(1))) == (D(left_of_note), 0)
    standing = Entry.objects.filter(type="write-off", reversal=None)
    assert -sum(one.amount for one in standing) == D(bad_debt)
    assert story.open(day(3, 31)) == {}


def test_the_next_bills_credit_takes_back_a_write_off_too(story):
    payments.write_off(invoice(1), day=day(1, 31), **WHY)
    story.cease("2025-01-01")
    story.office.bill("2025-02", operator="oak")
    assert (story.open(), story.statement().closing) == ({}, 0)


def test_reversing_a_balance_that_was_written_off_leaves_nothing_to_refund(story):
    story.office.load("balances", "operator,amount\noak,50.00")
    payments.write_off(balance := Entry.objects.get(), day=day(3, 1), **WHY)
    payments.reverse_entry(balance, day=day(4, 1), mistake=True, **WHY)
    assert story.open() == {"GF-000001": "36.90"}


def test_what_is_upheld_never_bore_interest(story):
    uphold(story.dispute(day(3, 1), "10"), day(4, 1))
    assert story.interest() == {"GF-000001": "3.69"}  # 24.60 x 0.150


def test_upheld_interest_gives_back_no_tax(story):
    bill_lateness(invoice(1), "interest", through=day(2, 10), author=ME)  # 36.90 x 0.010
    story.office.bill("2025-02", operator="oak")
    charge = invoice(3).charges.get(kind="interest").pk
    note = uphold(raise_dispute(invoice(3), {charge: None}, on=day(3, 1), **WHY), day(3, 1))
    assert (note.net, note.tax) == (D("-0.37"), 0)
    assert story.office.faults() == []


def test_a_cancellation_cannot_be_undone(story):
    reissue_invoice(invoice(1), issued_on=day(3, 1), **WHY)
    cancelling = Allocation.objects.get()
    for on in None, TODAY:
        with pytest.raises(Refused, match="cancels GF-000001"):
            undo_allocation(cancelling, on=on, author=ME)
    assert "/undo/" not in Clerk().read(cancelling)


@pytest.mark.parametrize(("billed_before", "offered"), [(False, [0, 40]), (True, [0, 0])])
def test_an_invoice_and_its_copy_cost_once_to_collect(story, billed_before, offered):
    Provider.objects.update(collection_least=40)
    if billed_before:
        bill_lateness(invoice(1), "collection", through=day(2, 10), author=ME)
    reissue_invoice(invoice(1), issued_on=day(3, 1), **WHY)
    assert [late.unbilled("collection") for late in story.late()] == offered


def reverse_charge(story):
    story.office.load("terms", "operator,term,value,from\noak,tax,reverse-charge,2025-01-01")


def test_a_reissue_takes_the_corrected_term_and_later_corrections_follow_it(story):
    with pytest.raises(Refused, match="correct it from that day"):
        reissue_invoice(invoice(1), issued_on=day(1, 25), retax=True, **WHY)
    story.pay(day(1, 20), "36.90", "GF-000001")
    reverse_charge(story)
    story.today, clerk = day(1, 25), Clerk.in_role(BILLING)
    assert "From €6.90 to €0.00" in clerk.read(invoice(1), "reissue")
    clerk.does(invoice(1), "reissue", reason="Reverse charge")
    assert [(invoice(n).net, invoice(n).tax) for n in (3, 4)] == [(-30, D("-6.90")), (30, 0)]
    assert invoice(4).tax_lines.get().treatment == "reverse-charge"
    assert story.open() == {"GF-000001": "-6.90"}  # what was paid too much

    story.today = TODAY
    story.cease("2025-01-01")
    story.office.bill("2025-02", operator="oak")
    assert (invoice(5).net, invoice(5).tax) == (-30, 0)
    assert story.office.faults() == []


def test_tax_that_was_left_off_is_added_and_given_back_by_a_correction(story):
    story.office.load("terms", "operator,term,value,from\noak,tax,exempt,2025-02-01")
    story.office.bill("2025-02", operator="oak")
    story.office.load("terms", "operator,term,value,from\noak,tax,standard,2025-02-01")
    again = reissue_invoice(invoice(3), issued_on=day(2, 5), retax=True, **WHY)
    assert (invoice(3).total, again.total) == (30, D("36.90"))
    story.cease("2025-02-01")
    story.office.bill("2025-03", operator="oak")
    assert story.open() == {"GF-000001": "36.90"}
    assert story.office.faults() == []


def test_a_credit_with_the_old_tax_is_pointed_out_and_reissued_in_turn(story, doubts):
    note = uphold(story.dispute(day(1, 10), "10"), day(1, 11))
    payments.write_off(invoice(1), day=day(3, 1), **WHY)
    reverse_charge(story)
    reissue_invoice(invoice(1), issued_on=day(4, 1), retax=True, **WHY)
    assert doubts == ["GF-000003 corrects it with the old tax, so must be reissued next."]
    assert story.open() == {}  # Less is written off, and none of it is left as credit.

    again = reissue_invoice(note, issued_on=day(4, 1), retax=True, **WHY)
    assert again.total == -10
    cancellation = note.followers.get(purpose="cancellation")
    rates = [rate_of_line(one.lines.get(), one).percent for one in (note, cancellation, again)]
    assert rates == [23, 23, 0]
    assert story.office.faults() == []
