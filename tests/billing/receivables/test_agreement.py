"""Invented half-years of entries, reversals, disputes, reissues and closes, checked day by day.

`ACCOUNTS_STORIES=200` tells more of them. A failure names its seed.
"""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from django.db import transaction

from billing.invoicing.manual_charges import credit_charge
from billing.invoicing.runs import start_run
from billing.models import Allocation, Charge, Dispute, Entry, Invoice
from billing.receivables import allocations, disputes, payments, transfers
from billing.receivables.accounts import receivables_by_operator
from billing.receivables.close_month import close_month
from billing.receivables.journal import journal, set_account_code
from billing.receivables.open_items import ageing
from billing.receivables.reissue import reissue_invoice
from billing.receivables.statements import statements
from billing.reports.closing import ties
from billing.tasks import carry_out
from tests.accounts import DISCOUNT, ORDERS, QUARTERLY, SERVICES, everything_exported, exported
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import Provider
from wholesale.values.money import round_money
from wholesale.values.periods import EARLIEST, Period, add_months, month_of, months_in
from wholesale.values.problems import Refused
from wholesale.values.questions import hearing_questions

ME = Author()
WHY = {"reason": "Because", "author": ME}
DAYS = Period(date(2025, 1, 1), date(2025, 6, 1))
EVER = Period(date(2024, 11, 1), date(2025, 8, 1))
RULES = QUARTERLY + '[[rental]]\nname = "Extra"\nitem = "extra"\n'


class Story:
    def __init__(self, glen, seed):
        self.dice, self.today, self.done = random.Random(seed), DAYS.start, Counter()
        self.has_discount = seed % 2 == 1
        self.office = glen.load(RULES + DISCOUNT * self.has_discount)
        self.provider = self.office.provider
        with changing(self.provider) as marks:
            fibre = self.provider.product_sets.create(code="fibre", name="Fibre")
            self.provider.products.filter(code="fast").update(product_set=fibre)
            marks.book()
        lines = "L0,oak,line,2024-01-01\nL1,oak,fast,2024-01-01\nL2,ash,line,2024-01-01"
        self.office.load("services", SERVICES + lines)
        # What the story itself has seen: the exports of each month as it closed, and the day on
        # which each invoice and entry should therefore be posted.
        self.closed, self.first_open_day, self.posted_on = {}, EARLIEST, {}

    def tell(self):
        happenings = [
            *[self.payment, self.order] * 4,
            *[self.receipt, self.assignment, self.reversal, self.dispute, self.answer] * 2,
            *[self.allocation, self.undoing, self.refund, self.write_off, self.move, self.merger],
            *[self.reissue, self.reissue, self.credit, self.price, self.tax_term, self.code],
            *[self.close, self.close, self.latecomer],
        ]
        for month in months_in(DAYS):
            self.today = month.start + timedelta(self.dice.randrange(4))
            self.bill(month.start)
            while (today := self.today + timedelta(self.dice.randrange(4))) < month.end:
                self.today, happen = today, self.dice.choice(happenings)
                with suppress(Refused, Nothing), transaction.atomic():
                    happen()
                    self.done[happen.__name__] += 1
                self.note_what_is_new()
        self.close(add_months(DAYS.end, -2))

    def note_what_is_new(self):
        for books in receivables_by_operator(self.provider.operators.all()).values():
            for item in books.items:
                self.posted_on.setdefault(item.key, max(item.day, self.first_open_day))

    # What can happen

    def one_of(self, records):
        if not (records := list(records.order_by("pk"))):
            raise Nothing
        return self.dice.choice(records)

    def operator(self):
        return self.one_of(self.provider.operators)

    def invoice(self):
        return self.one_of(Invoice.objects.issued())

    def record(self):
        return self.dice.choice([self.invoice, lambda: self.one_of(Entry.objects)])()

    def amount(self):
        return Decimal(self.dice.randrange(1, 20000)) / 100

    def lately(self):
        return self.today - timedelta(self.dice.choice([0, self.dice.randrange(60)]))

    def bill(self, month, operators=None):
        """Dated today, or as a replay dates it."""
        on = month if operators or self.dice.random() < 0.3 else self.today
        run = start_run(
            self.provider, month, operators=operators, issue_on=on, with_documents=False
        )
        carry_out(run)
        assert not run.entries.filter(status="failed").values_list("message")
        self.note_what_is_new()

    def latecomer(self):
        if self.provider.operators.filter(code="elm").exists():
            raise Nothing
        self.office.operators("elm", start=DAYS.start)
        self.office.load("services", SERVICES + "L9,elm,fast,2024-01-01")
        for month in months_in(Period.through(DAYS.start, self.today)):
            self.bill(month.start, [self.office.operator("elm")])

    def order(self):
        """There are few references, so many an order amends an earlier one."""
        n, day = self.dice.randrange(3), self.lately()
        operator = "ash" if n == 2 else "oak"
        row = self.dice.choice(
            [
                f"C{n},{operator},cease,L{n},,{day}",
                f"P{n},{operator},provide,M{n},{self.dice.choice(['line', 'fast'])},{day}",
                f"V{n},{operator},charge,L{n},visit,{day}",
            ]
        )
        self.office.load("orders", ORDERS + row)

    def price(self):
        day = self.lately() + timedelta(20)
        self.office.prices(f"item,from,amount\nline,{day},{self.amount()}")

    def tax_term(self):
        value = self.dice.choice(["standard", "reverse-charge"])
        self.office.load("terms", f"operator,term,value,from\noak,tax,{value},{DAYS.start}")

    def code(self):
        set_account_code(self.provider, "receivables", str(self.dice.randrange(9999)), author=ME)

    def payment(self):
        invoice = self.invoice()
        payments.record_payment(
            invoice.operator,
            day=self.lately(),
            amount=self.dice.choice([self.amount(), abs(invoice.total)]),
            reference=self.dice.choice(["", invoice.number]),
            author=ME,
        )

    def receipt(self):
        unknown = {"type": "payment", "day": self.lately(), "amount": -self.amount()}
        payments.receive(Entry(provider=self.provider, **unknown), author=ME)

    def assignment(self):
        receipt = self.one_of(Entry.objects.filter(operator=None))
        payments.assign_payment(receipt, self.operator(), on=self.lately(), author=ME)

    def move(self):
        payment = self.one_of(Entry.objects.filter(type="payment"))
        transfers.move_payment(payment, self.operator(), day=self.lately(), **WHY)

    def merger(self):
        transfers.move_balance(self.operator(), self.operator(), day=self.lately(), author=ME)

    def reversal(self):
        entry, mistake = self.one_of(Entry.objects), self.dice.random() < 0.5
        payments.reverse_entry(entry, day=self.lately(), mistake=mistake, **WHY)

    def allocation(self):
        allocations.allocate_oldest_first(self.record(), author=ME)

    def undoing(self):
        allocations.undo_allocation(self.one_of(Allocation.objects), author=ME)

    def refund(self):
        payments.refund(self.record(), day=self.lately(), **WHY)

    def write_off(self):
        payments.write_off(self.record(), day=self.lately(), **WHY)

    def dispute(self):
        charge = self.one_of(self.invoice().charges)
        amount = self.dice.choice([None, Decimal(5)])
        disputes.raise_dispute(charge.invoice, {charge.pk: amount}, on=self.lately(), **WHY)

    def answer(self):
        dispute = self.one_of(Dispute.objects.filter(status="open"))
        answer = self.dice.choice([*[disputes.uphold_dispute] * 2, disputes.reject_dispute])
        answer(dispute, answer="So be it", on=self.lately(), author=ME)

    def credit(self):
        credit_charge(self.one_of(self.invoice().charges), **WHY)

    def reissue(self):
        invoice, day = self.invoice(), self.lately()
        try:
            reissue_invoice(invoice, issued_on=day, retax=True, **WHY)
        except Refused:
            reissue_invoice(invoice, issued_on=day, **WHY)

    def close(self, month=None):
        month = month or add_months(month_of(self.today).start, -self.dice.choice([1, 1, 2]))
        operators = list(self.provider.operators.all())
        for one in close_month(self.provider, month, author=ME):
            assert not any(tie.difference for tie in ties(self.provider, one.month, operators))
            if not self.has_discount:
                self.check_the_months_end(one.month)
        for days in months_in(Period(EVER.start, month_of(month).end)):
            if (name := f"{days.start:%Y-%m}") not in self.closed:
                self.closed[name] = everything_exported(self.office, name)
                self.first_open_day = days.end

    # What must hold

    def check_the_months_end(self, month):
        """Against the rules, applied to one charge at a time."""
        end, deferred, accrued = month_of(month).end, 0, 0
        for charge in Charge.objects.select_related("invoice", "corrects"):
            invoice, days = charge.invoice, Period(charge.start, charge.end)
            after = min(max((days.end - end).days, 0), days.days)
            if (charge.corrects or charge).kind != "rental":
                after = days.days * (days.start >= end)
            later = round_money(Fraction(charge.amount) * after / days.days)
            if self.posted_on["invoice", invoice.pk] < end:
                deferred += later
            elif invoice.purpose == "bill" and invoice.month <= end:
                accrued += charge.amount - later
        rows = exported(self.office, "revenue", f"{month:%Y-%m}")
        assert (added(rows, "deferred"), added(rows, "accrued")) == (deferred, accrued)

    def check_each_day(self):
        lines, operators = journal(self.provider, EVER), list(self.provider.operators.all())
        for name in ("document", "day"):
            assert not any(added_by(lines, name).values())
        moved = added_by((line for line in lines if line.purpose == "transfers"), "day")
        assert not any(moved.values())
        unmatched = Entry.objects.filter(operator=None).values_list("amount", flat=True)
        assert added_by(lines, "purpose")["unmatched-receipts"] == sum(unmatched)

        books = receivables_by_operator(operators)
        for statement in statements(operators, last_day=EVER.last_day):
            theirs, code = books[statement.operator.pk], statement.operator.code
            own = [one for one in lines if (one.operator, one.purpose) == (code, "receivables")]
            for day in EVER.each_day():
                so_far = [(item, balance) for item, balance in statement.lines if item.day <= day]
                balance, open_items = so_far[-1][1] if so_far else 0, theirs.open_on(day)
                aside = sum(item.amount for item, _ in so_far if self.posted_on[item.key] > day)
                assert balance == sum(ageing(open_items).values()), (code, day)
                assert balance - aside == sum(one.amount for one in own if one.day <= day), day
                assert all(0 < one.amount / one.item.amount <= 1 for one in open_items), day

    def check_each_month(self):
        operators = list(self.provider.operators.all())
        for month, _ in months_in(EVER):
            name = f"{month:%Y-%m}"
            plain, full, tax, revenue, by_set = found = everything_exported(self.office, name)
            assert self.closed.get(name, found) == found
            assert credited(plain, "revenue-") == added(revenue, "invoiced") == added(tax, "net")
            assert credited(full, "revenue-") == added(revenue, "earned") == added(by_set, "earned")
            assert credited(plain, "tax") == credited(full, "tax") == added(tax, "tax")
            for code in {row["tax_code"] for row in full} - {""}:
                taxed = [
                    row for row in tax if f"{row['treatment']}-{row['percent']}".startswith(code)
                ]
                coded = [row for row in full if row["tax_code"] == code]
                assert credited(coded, "revenue-") == added(taxed, "net")
            assert not any(tie.difference for tie in ties(self.provider, month, operators))

    def check_the_end(self):
        rows = exported(self.office, "revenue")
        for operator in self.provider.operators.all():
            own = [row for row in rows if row["operator"] == operator.code]
            net = sum(operator.invoices.values_list("net", flat=True))
            assert added(own, "earned") == added(own, "invoiced") == net
        assert self.office.faults() == []


class Nothing(Exception):
    """There is nothing yet for it to happen to."""


def added(rows, column):
    return sum(Decimal(row[column]) for row in rows)


def added_by(lines, name):
    sums = Counter()
    for line in lines:
        sums[getattr(line, name)] += line.amount
    return sums


def credited(rows, purpose):
    chosen = [row for row in rows if row["purpose"].startswith(purpose)]
    return added(chosen, "credit") - added(chosen, "debit")


@pytest.mark.parametrize("seed", range(int(os.environ.get("ACCOUNTS_STORIES", "2"))))
def test_the_accounts_agree_and_closed_months_stay_whatever_happens(glen, monkeypatch, seed):
    story = Story(glen, seed)
    monkeypatch.setattr(Provider, "today", lambda _: story.today)
    with hearing_questions(lambda doubt: None):
        story.tell()
    assert story.done.total() > 20
    story.check_each_day()
    story.check_each_month()
    story.check_the_end()
