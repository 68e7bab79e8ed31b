"""Whose a receipt is, and that it counts once."""

from decimal import Decimal

import pytest

from billing.models import Entry
from billing.receivables import payments
from billing.receivables.suggestions import Suggestions
from billing.receivables.transfers import move_balance, move_payment
from tests.billing.receivables.story import ME, TODAY, WHY, day, invoice
from tests.clerk import Clerk
from wholesale.access.roles import BILLING
from wholesale.values.problems import Refused

D = Decimal
FILE = "operator,date,amount,reference\noak,2025-01-20,36.90,"


def test_a_receipt_joins_the_account_when_it_is_placed_and_stops_interest_when_it_came(story):
    story.bank((day(1, 20), "36.90", "thanks"))
    Clerk.in_role(BILLING).does(Entry.objects.get(), "assign", operator=story.oak.pk)
    assert story.statement(day(6, 29)).closing == D("36.90")
    assert story.statement().lines[-1][0][::3] == (TODAY, "thanks (received 2025-01-20)")
    assert (story.statement().closing, story.late()) == (0, [])


def test_a_receipt_is_moved_to_the_operator_whose_it_is_and_can_still_bounce(story):
    wrong = story.pay(day(1, 20), "36.90", "GF-000001 GF-000002")
    Clerk.in_role(BILLING).does(wrong, "move", operator=story.ash.pk, reason="Not yours")
    assert [story.statement(day(6, 29), one).closing for one in (story.oak, story.ash)] == [
        0,
        D("36.90"),
    ]
    assert (story.open(), story.open(operator=story.ash)) == ({"GF-000001": "36.90"}, {})
    # Oak never paid: 36.90 x 0.150. Ash paid in time.
    assert (story.interest(), story.interest(story.ash)) == ({"GF-000001": "5.54"}, {})
    with pytest.raises(Refused, match="reversed or moved"):
        move_payment(wrong, story.ash, day=TODAY, **WHY)
    with pytest.raises(Refused):
        payments.reverse_entry(Entry.objects.get(type="transfer"), day=TODAY, **WHY)

    assert str(story.bank((day(1, 21), "36.90", "GF-000002"))) == "1 recorded already"
    payments.reverse_entry(story.ash.entries.get(), day=TODAY, **WHY)
    assert story.open(operator=story.ash) == {"GF-000002": "36.90"}


def test_a_refunded_payment_is_not_moved(story):
    payments.refund(payment := story.pay(day(1, 20), "5"), day=TODAY, **WHY)
    with pytest.raises(Refused, match="has been refunded"):
        move_payment(payment, story.ash, day=TODAY, **WHY)


def test_a_balance_moves_with_its_ages_and_its_references_but_not_what_is_disputed(story, doubts):
    story.office.load("balances", "operator,amount,reference\noak,50.00,OLD-1")
    story.pay(day(2, 1), "5.00", "spare")
    story.dispute(day(1, 10), "10")
    # 50.00 + 36.90 - 12.30 - 5.00
    assert move_balance(story.oak, story.ash, day=day(3, 1), author=ME) == D("69.60")
    assert "12.30 of GF-000001 is in dispute" in doubts[0]
    assert move_balance(story.oak, story.ash, day=day(3, 1), author=ME) == 0
    assert story.statement(day(2, 28)).closing == D("81.90")
    assert story.open() == {"GF-000001": "12.30"}
    aged = story.statement(day(3, 2), story.ash).ageing
    assert (aged["1-30"], aged["61-90"], aged["unallocated"]) == (D("61.50"), 50, -5)

    story.pay(day(3, 5), "74.60", "old 1, GF-000001", story.ash)
    assert story.open(operator=story.ash) == {
        "GF-000002": "36.90",
        "spare from Oak Broadband": "-5.00",
    }
    with pytest.raises(Refused, match="another operator"):
        move_balance(story.oak, story.oak, day=TODAY, author=ME)


@pytest.mark.parametrize("order", ["hand bank", "file bank", "bank file", "hand file bank"])
def test_one_payment_told_of_in_several_ways_counts_once(story, order):
    ways = {
        "hand": lambda: story.pay(day(1, 20), "36.90", "GF-000001"),
        "file": lambda: story.office.load("payments", f"{FILE}GF-1"),
        "bank": lambda: story.bank((day(1, 22), "36.90", "gf 000001")),
    }
    outcomes = [ways[way]() for way in order.split()]
    assert str(outcomes[-1]) == "1 recorded already"
    assert str(ways[order.split()[-1]]()) == "1 unchanged"
    assert (Entry.objects.count(), story.open()) == (1, {})


def test_the_bank_may_say_what_a_payment_was_for_and_each_is_matched_only_once(story):
    story.pay(day(1, 20), "10.00")
    outcome = story.bank(*[(day(1, 20), "10.00", "GF-000001")] * 2)
    assert str(outcome) == "1 recorded already, 1 new"
    assert story.open() == {"GF-000001": "16.90"}


def test_equal_payments_of_other_invoices_or_operators_are_no_twins(story, doubts):
    story.office.bill("2025-02", operator="oak")
    story.pay(day(2, 3), "36.90", "GF-000001")
    outcome = story.bank((day(2, 3), "36.90", "GF-000003"), (day(2, 3), "36.90", "GF-000002"))
    assert (str(outcome), outcome.notes, doubts) == ("2 new", [], [])


@pytest.mark.parametrize(
    ("receipt", "left"),
    [
        ((day(1, 23), "36.90", "thanks"), {}),
        ((day(2, 10), "36.90", "GF-000001"), {}),
        ((day(1, 20), "36.40", "GF-000001"), {"GF-000001": "0.50"}),
    ],
)
def test_a_near_twin_is_queried_and_waits_off_the_account(story, receipt, left):
    by_hand, clerk = story.pay(day(1, 20), "36.90", "GF-000001"), Clerk.in_role(BILLING)
    outcome = story.bank(receipt)
    assert str(outcome) == "1 queried"
    assert "may be 36.90 from Oak Broadband on 2025-01-20, recorded by hand" in outcome.notes[0]
    assert story.statement().closing == 0
    assert "Recorded twice?" in clerk.read(Entry, waiting="yes")

    clerk.does(Entry.objects.get(operator=None), "twice", twin=by_hand.pk)
    assert story.open() == left
    assert not payments.waiting_payments(Entry.objects.all())
    assert str(story.bank(receipt)) == "1 unchanged"


def test_recording_by_hand_what_the_bank_has_brought_is_questioned(story):
    story.bank((day(1, 20), "36.90", "GF-000001"))
    asked = Clerk.in_role(BILLING).confirms(
        Entry, "add", {"operator": story.oak.pk}, day="2025-01-21", amount="36.90"
    )
    assert "may be recorded already" in asked


def test_a_preview_lists_what_each_receipt_would_settle(story):
    story.office.load("balances", "operator,amount,reference\nash,50.00,OLD-4711")
    receipts = ("40.00", "GF-00001"), ("50.00", "old 4711"), ("7.00", "000000000101")
    outcome = story.bank(*((day(1, 20), *one) for one in receipts), dry_run=True)
    assert [row[4:] for row in outcome.rows] == [
        ["Oak Broadband", "Settles 36.90 of GF-000001. 3.10 waits to be allocated."],
        ["Ash Broadband", "Settles 50.00 of OLD-4711."],
        ["", "Waits for staff."],
    ]
    assert not Entry.objects.filter(type="payment").exists()


def test_the_queue_suggests_by_the_payers_account_and_by_amount(story):
    story.bank((day(1, 5), "1.00", "GF-000001", "IE29 1234"))
    story.bank((day(1, 20), "35.90", "", "IE291234"), (day(1, 21), "36.90", "", "IE291234"))
    suggestions = Suggestions(story.office.provider, [story.oak, story.ash])
    second, first = Entry.objects.filter(operator=None)
    assert [(str(one), len(one.reasons)) for one in suggestions.of(first)] == [
        ("Oak Broadband, GF-000001", 2)
    ]
    assert [*map(str, suggestions.of(second))] == ["Oak Broadband", "Ash Broadband, GF-000002"]

    clerk = Clerk.in_role(BILLING)
    assert "Oak Broadband, GF-000001" in clerk.read(Entry, waiting="yes")
    assert "from this bank account before" in clerk.read(first)
    clerk.does(first, "accept")
    assert (story.open(), story.late()) == ({}, [])
    assert invoice(1).allocations.count() == 2
