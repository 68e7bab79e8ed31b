"""Drafting and issuing. Both start a run, which the workers carry out."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, QuerySet
from kombu.exceptions import OperationalError

from billing.admin.manual_charges import AddManualCharge
from billing.invoicing.issue_bill import party_warnings, total_at_issue
from billing.invoicing.runs import STALE, start_issuing, start_run
from billing.ledger.scope import is_stale
from billing.models import Bill, BillRun
from billing.tasks import is_stalled, send_to_workers
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel, money
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import ZERO
from wholesale.values.periods import add_months
from wholesale.values.problems import Refused
from wholesale.web.form_fields import MonthField


def bill_warnings(bill: Bill) -> list[str]:
    if bill.status != Bill.Status.DRAFT:
        return []
    return [*([STALE] if is_stale(bill) else []), *bill.warnings, *party_warnings(bill.operator)]


def total_of(bill: Bill | None) -> str:
    if bill is None or bill.status == Bill.Status.RATING:
        return ""
    return _shown_total(bill, bill.total)


def _shown_total(bill: Bill, total: Decimal) -> str:
    if not (invoices := bill.own_invoices):
        return "No charges"
    return money(total, invoices[0].currency, is_sample=any(one.has_samples for one in invoices))


def _total_today(bill: Bill) -> tuple[Decimal | None, str]:
    """Tax is settled on the day of issue, so this may not be the draft's own total."""
    try:
        total = total_at_issue(bill, on=bill.operator.provider.today())
    except Refused as refusal:
        return None, str(refusal)
    return total, _shown_total(bill, total)


def bills_of(run: BillRun) -> QuerySet[Bill]:
    """Its operators' bills as they now stand, so that one drafted again is not left out."""
    bills = Bill.objects.filter(month=run.month, operator__in=run.entries.values("operator"))
    related = bills.select_related("operator__provider", "previous")
    return related.prefetch_related("invoices", "previous__invoices").order_by("operator__code")


def _send(run: BillRun) -> Done:
    def send() -> None:
        try:
            send_to_workers(run)
        except (OperationalError, OSError):
            raise Refused(
                "The run is recorded, but the queue cannot be reached. Resume it from its page."
            ) from None

    transaction.on_commit(send)
    return Done("The run has gone to the workers.", run)


def _draft(operators: list[Operator], month: date, user: User) -> Done:
    return _send(start_run(operators[0].provider, month, operators=operators, user=user))


class StartRun(ActionForm):
    button = "Draft the bills"
    intro = "This makes drafts to review. Nothing goes out until you issue them."
    asks_why = False

    month = MonthField()

    def prepare(self) -> None:
        provider = self.record.provider
        self.operators = operators_for(self.user).filter(provider=provider).order_by("code")
        issued = Bill.objects.filter(operator__in=self.operators, status=Bill.Status.ISSUED)
        last = issued.aggregate(last=Max("month"))["last"]
        self.initial["month"] = f"{add_months(last, 1) if last else provider.today():%Y-%m}"
        self.fields["operator"] = forms.ModelChoiceField(
            self.operators, required=False, empty_label="All operators"
        )

    def perform(self, author: Author) -> Done:
        one = self.cleaned_data["operator"]
        if not (operators := [one] if one else list(self.operators)):
            raise Refused(f"{self.record.provider} has no operators to bill.")
        return _draft(operators, self.cleaned_data["month"], self.user)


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
        return _draft([self.record.operator], self.record.month, self.user)


class AddToDraft(AddManualCharge):
    title = "Add a charge or credit"
    button = "Add, and draft again"
    permission = "billing.add_manualcharge"

    @classmethod
    def applies_to(cls, record: Bill) -> bool:
        return record.status == Bill.Status.DRAFT

    def prepare(self) -> None:
        # The date is printed as the charge's period, which should not lie beyond the cut-off.
        day = self.fields["day"]
        day.required, day.help_text = True, "No later than the first of the bill's month."
        self.initial["day"] = min(self.record.month, self.record.operator.provider.today())

    def clean_day(self) -> date:
        if (day := self.cleaned_data["day"]) > self.record.month:
            raise forms.ValidationError("That is after this bill's cut-off.")
        return day

    def perform(self, author: Author) -> Done:
        bill = self.record
        self.add(author)
        if not self.user.has_perm(Redraft.permission):
            return Done("It is added, and will show when the bill is drafted again.", bill)
        try:
            return _draft([bill.operator], bill.month, self.user)
        except Refused as refusal:
            # Showing the form again would invite adding it twice.
            return Done(f"It is added, but the bill is not drafted again yet. {refusal}", bill)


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
        own = set(operators_for(self.user))
        self.bills = [bill for bill in self.drafts(self.record) if bill.operator in own]
        today = {bill: _total_today(bill) for bill in self.bills}
        self.totals = {bill: text for bill, (_, text) in today.items()}
        rows: list[Any] = [(b, " ".join(bill_warnings(b)), self.totals[b]) for b in self.bills]
        amounts = [amount for amount, _ in today.values() if amount is not None]
        if len(amounts) == len(self.bills) > 1:
            whole = money(sum(amounts, ZERO), self.bills[0].operator.provider.currency)
            rows.append((f"All {len(amounts):,} bills", "\N{NO-BREAK SPACE}", whole))
        self.results.append(
            Panel("Drafts", ["Bill", "Warnings", "Total, with tax"], rows, figures=1)
        )

    def as_seen(self) -> dict[str, str]:
        """Another draft can come to the same total, so each is known by its number too."""
        return {str(bill): f"{total} (draft no. {bill.pk})" for bill, total in self.totals.items()}

    def perform(self, author: Author) -> Done:
        if not self.bills:
            raise Refused("None of these drafts is for an operator of yours.")
        return _send(start_issuing(self.bills, user=self.user, ahead=True))  # The form asks.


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
        return list(bills_of(record).filter(status=Bill.Status.DRAFT))
