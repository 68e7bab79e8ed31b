import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from billing.invoicing.issue_bill import party_warnings
from billing.invoicing.issue_dates import is_ahead, next_cutoff, too_far_ahead
from billing.invoicing.runs import RunUnderWay, progress_of, start_run
from billing.ledger.scope import is_stale
from billing.models import Bill, BillRun, RunEntry
from billing.tasks import carry_out, is_stalled, send_emails
from wholesale.facts.changes import changing
from wholesale.models import Operator, Provider
from wholesale.running.commands import (
    BillingCommand,
    WrongUsage,
    choose_operators,
    choose_provider,
    month_argument,
)
from wholesale.values.periods import Period, month_of, months_in
from wholesale.values.problems import Refused

MOST_MONTHS = 600


class Command(BillingCommand):
    help = "Draft the bills for a month, or issue them."
    ahead = False

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("month", type=month_argument, help="YYYY-MM")
        parser.add_argument("--through", type=month_argument, metavar="MONTH")
        parser.add_argument("--operator", metavar="CODE")
        parser.add_argument("--issue", action="store_true", help="issue them, dated today")
        parser.add_argument("--replay", action="store_true", help="date them the month's first day")
        parser.add_argument("--ahead", action="store_true", help="issue one later than next month")
        parser.add_argument(
            "--recheck", action="store_true", help="compare all history with the ledger again"
        )

    def handle(self, *, month: date, through: date | None, **options: Any) -> None:
        months = [period.start for period in months_in(Period.through(month, through or month))]
        if not months:
            raise WrongUsage("--through is before the first month.")
        if len(months) > MOST_MONTHS:
            raise Refused(f"One command bills at most {MOST_MONTHS} months.")
        provider = choose_provider(options["provider"])
        operators = choose_operators([provider], options["operator"])
        if not operators:
            raise Refused(
                f"{provider} has no operators: `wholesale load operators FILE` adds them."
            )
        if not through:
            self.refuse_if_passed_over(operators, month)
        self.ahead = options.get("ahead", False)
        # Before the first month, so that a mistyped --through issues nothing.
        is_dated_today = options["issue"] and not options["replay"]
        if is_dated_today and not self.ahead:
            self.refuse_if_ahead(operators, months[-1], provider.today())
        if options["recheck"]:
            with changing(provider) as marks:
                for operator in operators:
                    marks.everything(operator.pk)

        self.warned: set[str] = set()
        failed: list[Operator] = []
        for first_day in months:
            issue_on = first_day if options["replay"] else provider.today()
            going = [operator for operator in operators if operator not in failed]
            run = self.run(provider, first_day, going, issue_on if options["issue"] else None)
            for entry in run.entries.select_related("operator__provider", "bill"):
                self.report(entry)
                failed += [entry.operator] if entry.status == RunEntry.Status.FAILED else []
        if options["issue"] and not settings.REDIS_URL:
            send_emails()
        if failed:
            raise Refused(f"The run failed for {', '.join(operator.code for operator in failed)}.")

    def refuse_if_ahead(self, operators: list[Operator], month: date, today: date) -> None:
        if is_ahead(month, today) and any(next_cutoff(one) <= month for one in operators):
            raise Refused(f"{too_far_ahead(month, today)} If that is meant, add --ahead.")

    def refuse_if_passed_over(self, operators: list[Operator], month: date) -> None:
        started = [operator for operator in operators if operator.start < month_of(month).end]
        issued = Bill.objects.filter(operator__in=started, status=Bill.Status.ISSUED)
        beyond = set(issued.filter(month__gt=month).values_list("operator", flat=True))
        if started and len(beyond) == len(started) and not issued.filter(month=month).exists():
            raise Refused(
                f"Months are billed in order. {month:%Y-%m} was passed over, and a later bill has"
                " carried its charges."
            )

    def run(
        self, provider: Provider, month: date, operators: list[Operator], issue_on: date | None
    ) -> BillRun:
        while True:
            try:
                run = start_run(
                    provider, month, operators=operators, issue_on=issue_on, ahead=self.ahead
                )
            except RunUnderWay:
                for other in provider.runs.filter(finished_at=None):
                    self.say(f"First finishing the run that is under way for {other.month:%Y-%m}.")
                    self.wait_for(other)
            else:
                self.wait_for(run)
                return run

    def wait_for(self, run: BillRun) -> None:
        with _progress_bar(f"Billing {run.month:%Y-%m}") as watch:
            carry_out(run, partial(self.watch, watch))

    def watch(self, show: Callable[[BillRun], None], run: BillRun) -> None:
        show(run)
        hint = "Nothing has moved for a while. Is `celery -A wholesale worker` running?"
        if settings.REDIS_URL and is_stalled(run) and hint not in self.warned:
            self.warned.add(hint)
            self.say(hint)

    def report(self, entry: RunEntry) -> None:
        bill, label = entry.bill, f"{entry.run.month:%Y-%m} {entry.operator.code}"
        if entry.message:
            self.say(f"{label}: {entry.message}")
        if (
            bill is None
            or entry.status == RunEntry.Status.SKIPPED
            or bill.status == bill.Status.RATING
        ):
            return
        invoices = bill.own_invoices
        for invoice in invoices:
            account = f" ({invoice.account})" if invoice.other_account else ""
            name = f"{invoice.type} {invoice.number}" if invoice.is_issued else "draft"
            figures = f"net {invoice.net}, tax {invoice.tax}, total {invoice.total}"
            self.stdout.write(f"{label}{account}: {name}, {figures} {invoice.currency}")
        if not invoices:
            self.stdout.write(f"{label}: no charges, so no invoice")
        for warning in party_warnings(entry.operator) if invoices else ():
            if warning not in self.warned:
                self.warned.add(warning)
                self.say(f"Warning: {warning}")
        stale = ["Something changed while it was rated; draft it again."] if is_stale(bill) else []
        for warning in [*bill.warnings, *stale]:
            self.say(f"Warning: {label}: {warning}")


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[BillRun], None]]:
    if not sys.stderr.isatty():
        yield lambda run: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task(label, total=1)
        yield lambda run: progress.update(bar, completed=progress_of(run))
