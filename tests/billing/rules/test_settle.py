"""Owed minus billed, and the tax on it, with no database."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.rules.charges import ANY_KEY, Held, Owed
from billing.rules.ledger import Billed, Credit, Posting, settle
from billing.rules.tax import Rate, Taxable, Treatment, work_out_tax
from pricing.rules.kinds import Kind
from wholesale.values.periods import Period

JANUARY = Period(date(2025, 1, 1), date(2025, 2, 1))
STANDARD, REDUCED = (Rate(Treatment.STANDARD, Decimal(percent)) for percent in (23, 9))
amounts = st.integers(0, 5000).map(lambda cents: Decimal(cents) / 100)


def owed(amount, item="line", days=JANUARY):
    names = {"key": f"{item}/2025-01", "item": item, "description": item, "kind": Kind.RENTAL}
    return Owed(**names, period=days, amount=Decimal(amount), working={}, anchor=JANUARY.start)


def held(first=1, key="line/2025-01"):
    days = {"since": date(2025, 1, first), "until": JANUARY.end, "anchor": JANUARY.start}
    return Held(key=key, item="line", reason="TBC", **days)


class Ledger:
    def __init__(self):
        self.rows, self.credits = [], []

    def bill(self, *rated, off=0):
        """The amounts that it adds. `off` is the share of each charge that a discount takes."""
        options = {
            "stand_in": lambda *items: "extra" not in items,
            "given": lambda c: c.amount * off,
        }
        entries = settle(rated, self.rows, self.credits, **options)
        postings = [entry for entry in entries if isinstance(entry, Posting)]
        for one, _, credit in postings:
            what = (one.key, one.anchor, one.kind, one.item, one.description, *one.period)
            self.rows.append(
                Billed(len(self.rows), 1, "1", None, None, *what, 1, None, one.amount, credit)
            )
        return [str(posting.charge.amount) for posting in postings]

    def credit(self, amount, item="line"):
        self.credits.append(
            Credit(len(self.credits), None, f"{item}/2025-01", Decimal(amount), "Sorry")
        )

    @property
    def net(self):
        return sum(row.amount for row in self.rows)


@pytest.fixture
def ledger():
    ledger = Ledger()
    assert ledger.bill(owed("30.00")) == ["30.00"]
    return ledger


def test_only_the_difference_is_billed(ledger):
    assert ledger.bill(owed("30.00")) == []
    assert ledger.bill(owed("9.68")) == ["-20.32"]
    assert ledger.bill() == ["-9.68"]


@pytest.mark.parametrize("hold", [held(11), held(key=ANY_KEY), held(key="line/2025-01/q")])
def test_a_held_charge_stays_as_billed(ledger, hold):
    assert ledger.bill(owed("9.68", days=Period(JANUARY.start, date(2025, 1, 11))), hold) == []


def test_days_that_were_always_held_do_not_stop_a_correction():
    ledger, first_days = Ledger(), Period(JANUARY.start, date(2025, 1, 11))
    assert ledger.bill(owed("9.68", days=first_days), held(11)) == ["9.68"]
    assert ledger.bill(owed("5.00", days=first_days), held(11)) == ["-4.68"]


def test_a_credit_passes_to_the_item_that_replaces_its_own_and_to_no_other(ledger):
    ledger.credit("30.00")
    assert ledger.bill(owed("30.00")) == ["-30.00"]
    assert ledger.bill(owed("20.00", "intro"), owed("7.00", "extra")) == ["20.00", "7.00", "-20.00"]


def test_a_credit_shrinks_by_a_discount_that_comes_later(ledger):
    ledger.credit("30.00")
    ledger.bill(owed("30.00"))
    assert ledger.bill(owed("30.00"), off=Decimal("0.1")) == ["3.000"]


@given(st.lists(st.tuples(amounts, st.sampled_from(["line", "intro"]), amounts), min_size=1))
def test_the_net_is_what_is_owed_less_its_credits_and_never_under_zero(bills):
    ledger = Ledger()
    for amount, item, credit in bills:
        if ledger.rows:
            ledger.credit(credit, ledger.rows[-1].item)
        ledger.bill(owed(amount, item))
        assert ledger.net == max(amount - sum(one.amount for one in ledger.credits), 0)
        assert ledger.bill(owed(amount, item)) == []


def tax(*amounts, refundable=None, untaxed=None):
    taxables = [Taxable(rate, Decimal(net), *corrects) for rate, net, *corrects in amounts]
    as_money = [{1: Decimal(amount or 0)} for amount in (refundable, untaxed)]
    totals = work_out_tax(taxables, refundable=as_money[0], untaxed=as_money[1]).totals
    return [str(total.tax) for total in totals]


def test_tax_is_rounded_once_for_each_rate():
    assert tax((STANDARD, "10.50"), (STANDARD, "10.50"), (REDUCED, "10.50")) == ["4.83", "0.95"]


def test_no_more_tax_goes_back_than_is_left_of_an_invoice():
    assert tax((STANDARD, "-10.50", 1), refundable="4.83") == ["-2.42"]
    assert tax((STANDARD, "-10.50", 1), refundable="2.41") == ["-2.41"]
    assert tax((STANDARD, "100.00"), (STANDARD, "-10.50", 1), refundable="0") == ["23.00"]


def test_what_went_back_with_no_tax_is_charged_again_with_none():
    assert tax((STANDARD, "40.00", 1), untaxed="30.00") == ["2.30"]


@given(st.lists(amounts, min_size=1, max_size=8))
def test_charges_credited_one_by_one_never_give_back_more_tax_than_they_bore(charges):
    left = work_out_tax([Taxable(STANDARD, sum(charges))], refundable={}).totals[0].tax
    for charge in charges:
        note = work_out_tax([Taxable(STANDARD, -charge, 1)], refundable={1: left})
        assert note.given_back[1] == -note.totals[0].tax
        left -= note.given_back[1]
    assert 0 <= left <= Decimal("0.005") * (len(charges) + 1)
