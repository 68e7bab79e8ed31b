"""A bill run, as steps that any process can take, and take again without harm.

What is left to do is read from the database each time, never from a message.
"""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import IntegrityError, InterfaceError, OperationalError, transaction
from django.db.models import Count, Q, Sum
from django.utils import timezone

from billing.invoicing.draft_bill import TOO_LARGE, lock_account, open_bill, rate_part, total_bill
from billing.invoicing.issue_bill import STALE, StaleDraft, issue_bill, total_at_issue
from billing.invoicing.issue_dates import check_issue_dates
from billing.invoicing.store_documents import STORED_AT_ISSUE, missing_formats, store_document
from billing.ledger.scope import is_stale, stale_drafts
from billing.models import Bill, BillPart, BillRun, Charge, InvoiceLine, RunEntry
from promotions.actions.allocate_places import allocate_places
from wholesale.db.bulk import BATCH, refresh_statistics
from wholesale.models import Operator, Provider
from wholesale.running.logs import concerning
from wholesale.running.old_names import released_name
from wholesale.values.periods import month_of
from wholesale.values.problems import Problem, Refused

log = logging.getLogger(released_name(__name__))

Status = RunEntry.Status
# The connection was lost, or the database was too busy: worth another try.
PASSING_FAULTS = (OperationalError, InterfaceError)
# How often a run drafts a bill again because something changed while it was rated.
MOST_REDRAFTS = 3


class Stage(StrEnum):
    OPEN = "open"
    RATE = "rate"
    TOTAL = "total"
    ISSUE = "issue"
    RENDER = "render"
    CLOSE = "close"


class RunStep(NamedTuple):
    stage: Stage
    entry: int
    subject: int = 0  # the part to rate, or the invoice to render
    format: str = ""


class RunUnderWay(Refused):
    def __init__(self, provider: Provider) -> None:
        super().__init__(f"A bill run is under way for {provider}. Wait for it to finish.")


def start_run(
    provider: Provider,
    month: date,
    *,
    operators: Iterable[Operator] | None = None,
    issue_on: date | None = None,
    reviewed_only: bool = False,
    scheduled: bool = False,
    with_documents: bool = True,
    user: User | None = None,
    ahead: bool = False,
) -> BillRun:
    """Record the run; `billing.tasks` carries it out. With `issue_on`, it issues on that date.

    A draft that is still up to date is kept, so what was reviewed is what goes out. A month that is
    later than the one after `issue_on` is issued only with `ahead`.
    """
    chosen = list(provider.operators.order_by("code") if operators is None else operators)
    try:
        with transaction.atomic():
            run = BillRun.objects.create(
                provider=provider,
                month=month,
                issue_on=issue_on,
                reviewed_only=reviewed_only,
                scheduled=scheduled,
                with_documents=with_documents,
                started_by=user,
            )
            RunEntry.objects.bulk_create(
                RunEntry(run=run, operator=operator) for operator in chosen
            )
            if issue_on:
                check_issue_dates(provider, month, chosen, on=issue_on, ahead=ahead)
    except IntegrityError:
        raise RunUnderWay(provider) from None
    finish_if_done(run.pk)
    return run


@transaction.atomic
def start_issuing(drafts: Sequence[Bill], *, user: User, ahead: bool = False) -> BillRun:
    """Issue one month's drafts today, as they were reviewed. Raises Refused if any is stale."""
    # A run would rate these again, and issue amounts that nobody had seen.
    if stale := stale_drafts(Bill.objects.filter(pk__in=[bill.pk for bill in drafts])):
        raise Refused(Problem(STALE, reference=str(bill)) for bill in stale)
    provider = drafts[0].operator.provider
    today = provider.today()
    run = start_run(
        provider,
        drafts[0].month,
        operators=[bill.operator for bill in drafts],
        issue_on=today,
        reviewed_only=True,
        user=user,
        ahead=ahead,
    )
    for bill in drafts:
        run.entries.filter(operator=bill.operator).update(
            reviewed_bill=bill.pk, reviewed_total=total_at_issue(bill, on=today)
        )
    return run


def as_meant(drafts: Sequence[Bill], meant: Mapping[int, Decimal | None]) -> list[Bill]:
    """Those with these ids. Raises Refused if one has gone, or has not the total that is given."""
    chosen = [draft for draft in drafts if draft.pk in meant]
    causes = [
        f"Draft {pk} is not one of this run's any more. Read the drafts again."
        for pk in sorted(meant.keys() - {draft.pk for draft in chosen})
    ]
    for draft in chosen:
        total = total_at_issue(draft, on=draft.operator.provider.today())
        if meant[draft.pk] not in (None, total):
            causes.append(f"Draft {draft.pk} now comes to {total}, not {meant[draft.pk]}.")
    if causes or not chosen:
        raise Refused(Problem(cause, column="drafts") for cause in causes or ["Name at least one."])
    return chosen


def start_due_run(provider: Provider, *, today: date) -> BillRun | None:
    """Draft this month for the operators that have no bill for it. People issue.

    It is done once a month, so a draft that staff discard does not come back by itself.
    """
    month = month_of(today)
    if provider.runs.filter(month=month.start, scheduled=True).exists():
        return None
    waiting = provider.operators.filter(start__lt=month.end).exclude(bills__month__gte=month.start)
    try:
        if operators := list(waiting.order_by("code")):
            return start_run(provider, month.start, operators=operators, scheduled=True)
    except RunUnderWay:
        pass  # The next tick tries again.
    return None


def next_steps(entry: RunEntry) -> list[RunStep]:
    """What can be done now for one operator. The steps may be taken side by side."""
    bill = entry.bill
    if entry.status != Status.WORKING:
        return []
    if bill is None:
        return [RunStep(Stage.OPEN, entry.pk)]
    if bill.status == Bill.Status.RATING:
        parts = bill.parts.filter(done=False).order_by("pk").values_list("pk", flat=True)
        return [RunStep(Stage.RATE, entry.pk, part) for part in parts] or [
            RunStep(Stage.TOTAL, entry.pk)
        ]
    if bill.status == Bill.Status.DRAFT and entry.run.issue_on:
        return [RunStep(Stage.ISSUE, entry.pk)]
    return _documents_owed(entry) or [RunStep(Stage.CLOSE, entry.pk)]


def _documents_owed(entry: RunEntry) -> list[RunStep]:
    """This month's and any that an earlier run failed to store, unless the run only drafts."""
    if not entry.run.issue_on or not entry.run.with_documents:
        return []
    invoices = entry.operator.invoices.issued().annotate(
        stored=Count("documents", filter=Q(documents__format__in=STORED_AT_ISSUE))
    )
    return [
        RunStep(Stage.RENDER, entry.pk, invoice.pk, format_)
        for invoice in invoices.filter(stored__lt=len(STORED_AT_ISSUE)).order_by("pk")
        for format_ in missing_formats(invoice)
    ]


def pending_steps(run_id: int) -> list[RunStep]:
    entries = RunEntry.objects.filter(run=run_id, status=Status.WORKING)
    entries = entries.select_related("run", "bill", "operator")
    return [step for entry in entries for step in next_steps(entry)]


def take_step(step: RunStep) -> None:
    """One operator's failure is recorded against it, and does not stop the others."""
    entry = RunEntry.objects.select_related("run", "bill", "operator__provider").get(pk=step.entry)
    if entry.status == Status.WORKING:
        with concerning(run=entry.run_id, operator=entry.operator.code):
            _attempt(step, entry)
    BillRun.objects.filter(pk=entry.run_id).update(progressed_at=timezone.now())
    finish_if_done(entry.run_id)


def _attempt(step: RunStep, entry: RunEntry) -> None:
    started = time.monotonic()
    try:
        _take(step, entry)
    except PASSING_FAULTS as error:
        # SQLite reports a sum that is too large as it does a busy file, but it will not pass.
        if "integer overflow" in str(error):
            end_entry(entry.pk, Status.FAILED, TOO_LARGE)
            return
        log.warning("%s will be tried again: %s", step.stage, error)
        raise
    except Refused as refusal:
        log.info("%s was refused: %s", step.stage, refusal)
        end_entry(entry.pk, Status.FAILED, str(refusal))
    except Exception as error:
        # A full disk explains itself. Anything else is a fault of ours, to be traced.
        log.error("%s failed: %s", step.stage, error, exc_info=not isinstance(error, OSError))
        end_entry(entry.pk, Status.FAILED, f"Could not {step.stage}: {error}")
    else:
        log.info("%s took %.1f s", step.stage, time.monotonic() - started)


def _take(step: RunStep, entry: RunEntry) -> None:
    bill, issue_on = entry.bill, entry.run.issue_on
    match step.stage:
        case Stage.OPEN:
            allocate_places(entry.operator.provider)
            _open(entry)
        case Stage.RATE:
            rate_part(step.subject)
        case Stage.TOTAL if bill:
            total_bill(bill.pk)
        case Stage.ISSUE if bill and issue_on:
            _issue(entry, issue_on)
        case Stage.RENDER:
            store_document(entry.operator.invoices.get(pk=step.subject), step.format)
        case Stage.CLOSE if bill:
            end_entry(entry.pk, Status.SKIPPED if entry.message else Status.DONE, entry.message)


@transaction.atomic
def _open(entry: RunEntry) -> None:
    operator, month = entry.operator, entry.run.month
    lock_account(operator)
    entry.refresh_from_db(fields=["bill", "status"])
    if entry.bill_id or entry.status != Status.WORKING:
        return
    bill = operator.bills.filter(month=month).first()
    if bill and bill.status == Bill.Status.ISSUED:
        entry.bill, entry.message = bill, "Already issued."
    elif operator.start >= month_of(month).end and not operator.bills.filter(month__lt=month):
        entry.status, entry.message = Status.SKIPPED, f"Not billed before {operator.start}."
    elif later := operator.bills.filter(month__gt=month, status=Bill.Status.ISSUED).last():
        entry.status = Status.SKIPPED
        entry.message = f"Closed: the bill for {later.month:%Y-%m} has carried this month."
    else:
        waiting = operator.bills.filter(month__lt=month, status=Bill.Status.DRAFT).last()
        if waiting and entry.run.issue_on:
            raise Refused(
                f"Months are issued in order: issue or discard the draft for {waiting.month:%Y-%m}."
            )
        is_good = bill and bill.status == Bill.Status.DRAFT and not is_stale(bill)
        is_reviewed = bill and entry.reviewed_bill in (None, bill.pk)
        if entry.run.reviewed_only and not (is_good and is_reviewed):
            raise Refused("The draft has changed or gone since it was reviewed. Draft it again.")
        entry.bill = bill if is_good else open_bill(operator, month)
    entry.save()


@transaction.atomic
def _issue(entry: RunEntry, issued_on: date) -> None:
    lock_account(entry.operator)
    entry.refresh_from_db(fields=["bill", "redrafts"])
    if entry.bill is None or entry.bill.status == Bill.Status.RATING:
        return  # This step came twice, and the first has sent the bill back to be drafted.
    try:
        # Where orders never stop coming, the last of them are left to the next bill.
        issue_bill(
            entry.bill,
            issued_on=issued_on,
            only_fresh=entry.redrafts < MOST_REDRAFTS,
            total=entry.reviewed_total,
        )
    except StaleDraft:
        if entry.run.reviewed_only or entry.redrafts >= MOST_REDRAFTS:
            raise
        entry.bill, entry.redrafts = None, entry.redrafts + 1
        entry.save(update_fields=["bill", "redrafts"])


def end_entry(entry_id: int, status: str, message: str) -> None:
    RunEntry.objects.filter(pk=entry_id, status=Status.WORKING).update(
        status=status, message=message
    )


def finish_if_done(run_id: int) -> None:
    if RunEntry.objects.filter(run=run_id, status=Status.WORKING).exists():
        return
    if BillRun.objects.filter(pk=run_id, finished_at=None).update(finished_at=timezone.now()):
        lines = InvoiceLine.objects.filter(invoice__bill__entries__run=run_id)
        # Autovacuum waits until a table has grown by a tenth, which a month of an old ledger is
        # not. Until then PostgreSQL would take each new invoice for an empty one.
        if lines.aggregate(charges=Sum("count", default=0))["charges"] > BATCH:
            refresh_statistics(Charge)


def progress_of(run: BillRun) -> float:
    """From 0 to 1. Rating counts for each part, and the rest of a bill's work as much again."""
    done = total = 0.0
    parts = BillPart.objects.filter(bill__entries__run=run).values_list("bill")
    counts = {
        bill: (rated, count)
        for bill, rated, count in parts.annotate(
            rated=Count("pk", filter=Q(done=True)), all=Count("pk")
        )
    }
    for bill, status in run.entries.values_list("bill", "status"):
        rated, count = counts.get(bill, (0, 2))
        done += rated if status == Status.WORKING else 2 * count
        total += 2 * count
    return done / total if total else 1.0
