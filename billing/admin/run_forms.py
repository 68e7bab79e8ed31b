"""Drafting and issuing. Both start a run, which the workers carry out."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db.models import Max
from kombu.exceptions import OperationalError

from billing.actions.issue_bill import party_warnings
from billing.actions.runs import start_run
from billing.admin.fields import MonthField
from billing.models import Bill, BillRun
from billing.rating.scope import is_stale
from billing.tasks import is_stalled, send_to_workers
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel, money
from wholesale.audit import Author
from wholesale.models import Operator
from wholesale.periods import add_months
from wholesale.problems import Problem, Refused

STALE = "Something behind this draft has changed since it was rated. Draft it again."


def bill_warnings(bill: Bill) -> list[str]:
    if bill.status != Bill.Status.DRAFT:
        return []
    return [*([STALE] if is_stale(bill) else []), *bill.warnings, *party_warnings(bill.operator)]


def total_of(bill: Bill | None) -> str:
    if bill is None or bill.status == Bill.Status.RATING:
        return ""
    invoice = getattr(bill, "invoice", None)
    if invoice is None:
        return "No charges"
    return money(invoice.total, invoice.currency, is_sample=invoice.has_samples)


def _send(run: BillRun) -> Done:
    try:
        send_to_workers(run)
    except (OperationalError, OSError):
        raise Refused(
            "The run is recorded, but the queue cannot be reached. Resume it from its page."
        ) from None
    return Done("The run has gone to the workers.", run)


def _start(operators: list[Operator], month: date, user: User, *, issue: bool = False) -> Done:
    provider = operators[0].provider
    issue_on = provider.today() if issue else None
    return _send(
        start_run(
            provider, month, operators=operators, issue_on=issue_on, reviewed_only=issue, user=user
        )
    )


class StartRun(ActionForm):
    button = "Draft the bills"
    intro = "This makes drafts to review. Nothing goes out until you issue them."
    asks_why = False

    month = MonthField()

    def prepare(self) -> None:
        provider = self.record.provider
        issued = Bill.objects.filter(operator__provider=provider, status=Bill.Status.ISSUED)
        last = issued.aggregate(last=Max("month"))["last"]
        self.initial["month"] = f"{add_months(last, 1) if last else provider.today():%Y-%m}"
        self.operators = provider.operators.order_by("code")
        self.fields["operator"] = forms.ModelChoiceField(
            self.operators, required=False, empty_label="All operators"
        )

    def perform(self, author: Author) -> Done:
        one = self.cleaned_data["operator"]
        if not (operators := [one] if one else list(self.operators)):
            raise Refused(f"{self.record.provider} has no operators to bill.")
        return _start(operators, self.cleaned_data["month"], self.user)


class ResumeRun(ActionForm):
    title = button = "Resume"
    intro = "What is left of the run goes to the workers again. Nothing is billed twice."
    permission = "add"
    asks_why = False

    @classmethod
    def applies_to(cls, record: BillRun) -> bool:
        return is_stalled(record)

    def perform(self, author: Author) -> Done:
        return _send(self.record)


class Redraft(ActionForm):
    title = button = "Draft again"
    intro = "A draft that is out of date is replaced, and any later drafts are discarded with it."
    permission = "billing.add_billrun"
    asks_why = False

    @classmethod
    def applies_to(cls, record: Bill) -> bool:
        return record.status != Bill.Status.ISSUED

    def perform(self, author: Author) -> Done:
        return _start([self.record.operator], self.record.month, self.user)


class _Issue(ActionForm):
    button = "Issue"
    tone = "primary"
    intro = "Each invoice takes the next number and today's date, and can never change again."
    permission = "billing.issue_bill"
    asks_why = False

    @classmethod
    def drafts(cls, record: Any) -> list[Bill]:
        raise NotImplementedError

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(cls.drafts(record))

    def prepare(self) -> None:
        self.bills = self.drafts(self.record)
        rows: Iterable[Any] = ((b, " ".join(bill_warnings(b)), total_of(b)) for b in self.bills)
        self.results.append(Panel("Drafts", ["Bill", "Warnings", "Total"], rows, figures=1))

    def perform(self, author: Author) -> Done:
        # A run would rate these again, and issue amounts that nobody had seen.
        if stale := [Problem(STALE, reference=str(b)) for b in self.bills if is_stale(b)]:
            raise Refused(stale)
        operators = [bill.operator for bill in self.bills]
        return _start(operators, self.record.month, self.user, issue=True)


class IssueBill(_Issue):
    title = "Issue"

    @classmethod
    def drafts(cls, record: Bill) -> list[Bill]:
        return [record] if record.status == Bill.Status.DRAFT else []


class IssueRun(_Issue):
    title = "Issue the drafts"

    @classmethod
    def drafts(cls, record: BillRun) -> list[Bill]:
        if not record.finished_at:
            return []
        bills = Bill.objects.filter(entries__run=record, status=Bill.Status.DRAFT)
        return list(
            bills.select_related("operator__provider", "invoice").order_by("operator__code")
        )
