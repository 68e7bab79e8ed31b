"""An invoice that has moved in a merger is still corrected by its credit notes."""

import pytest

from billing.receivables.payments import write_off
from billing.receivables.transfers import move_balance
from tests.accounts import posted
from tests.billing.receivables.story import ME, WHY, day


@pytest.fixture
def moved(story):
    """Oak's 36.90 for January is Ash's to pay, and Ash has paid its own."""
    story.pay(day(1, 5), "36.90", "GF-000002", story.ash)
    move_balance(story.oak, story.ash, day=day(1, 10), author=ME)
    return story


@pytest.fixture
def credit_january(moved, django_capture_on_commit_callbacks):
    def credit():
        moved.cease("2025-01-01")
        with django_capture_on_commit_callbacks(execute=True):
            moved.office.bill("2025-02", operator="oak")

    return credit


def test_a_moved_invoice_that_is_wholly_credited_is_not_chased(moved, credit_january):
    credit_january()
    assert (moved.open(), moved.open(operator=moved.ash)) == ({}, {})
    assert moved.open(day(1, 31), moved.ash) == {"GF-000001 from Oak Broadband": "36.90"}
    assert posted(moved.office, "2025-02", by=("operator", "account")) == {
        "oak revenue-rental": "30.00",
        "oak tax": "6.90",
        "oak transfers": "-36.90",
        "ash transfers": "36.90",
        "ash receivables": "-36.90",
    }


def test_only_as_much_follows_as_is_unpaid(moved, credit_january):
    moved.pay(day(1, 20), "30.00", "GF-000001", moved.ash)
    credit_january()
    assert (moved.open(), moved.open(operator=moved.ash)) == ({"GF-000003": "-30.00"}, {})


def test_a_credit_note_dated_ahead_stays_where_it_is(moved, credit_january):
    moved.today = day(1, 28)
    credit_january()
    assert moved.open() == {"GF-000003": "-36.90"}


def test_what_was_written_off_after_it_moved_leaves_no_credit_to_refund(moved, credit_january):
    write_off(moved.ash.entries.get(type="transfer"), day=day(1, 20), **WHY)
    credit_january()
    assert (moved.open(), moved.open(operator=moved.ash)) == ({}, {})
    assert "bad-debts" not in posted(moved.office)
