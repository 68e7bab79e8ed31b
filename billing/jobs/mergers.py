"""Moving all of an operator's lines to another: first as a preview, then for good."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction

from billing.jobs.running import (
    Arguments,
    JobKind,
    Result,
    ResultTable,
    WritingJobKind,
    report_progress,
)
from billing.models import Job
from billing.receivables.transfers import move_balance
from orders.actions.move_lines import close_account, move_lines
from orders.models import TrafficDay
from pricing.queries import book_of
from promotions.models import Promotion
from wholesale.access.roles import operators_for
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import ZERO, display_money
from wholesale.values.problems import Refused
from wholesale.values.questions import hearing_questions

MOVES_LINES = ("orders.add_order", "orders.change_order")
MOVES_BALANCE = "billing.add_entry"
CLOSES = "wholesale.change_operator"
_MOST_NOTES = 20


class MergerArguments(Arguments):
    source: int
    target: int
    day: date
    with_balance: bool = False
    closes: bool = False
    why: str = ""


class _Merger(NamedTuple):
    summary: ResultTable
    notes: list[ResultTable]
    products: ResultTable
    prefix: str

    @property
    def tables(self) -> list[ResultTable]:
        """What needs thought comes before the products, which may fill a page."""
        return [self.summary, *self.notes, self.products]


@JobKind
def preview_merger(job: Job) -> Result:
    report_progress(job, "Trying it on every line.")
    with transaction.atomic():
        merger = _merge(MergerArguments.of(job), job.started_by)
        transaction.set_rollback(True)
    said = "It can be done, with no transfer or termination to pay. Nothing has been stored yet."
    return Result(f"{said} Confirm to do it.", merger.tables)


@WritingJobKind
def carry_out_merger(job: Job) -> Result:
    merger = _merge(MergerArguments.of(job), job.started_by)
    now = [list(row) for row in (*merger.summary.rows, *merger.products.rows)]
    if job.follows and now != (seen := _figures_of(job.follows)):
        was, is_now = dict(seen), dict(now)  # type: ignore[arg-type, var-annotated]
        changes = (
            f"{name}: {was.get(name, 'none')} in the preview, and now {is_now.get(name, 'none')}."
            for name in was | is_now
            if was.get(name) != is_now.get(name)
        )
        said = "Nothing was stored, as this has changed since the preview. Start again."
        raise Refused("\n".join([said, *changes]))
    said = f"Done. Each line has a novate order, whose reference begins {merger.prefix}"
    return Result(said, merger.tables)


def _figures_of(preview: Job) -> list[list[str | int]]:
    summary, *_, products = preview.tables
    return [*summary["rows"], *products["rows"]]


def _merge(given: MergerArguments, user: User) -> _Merger:
    """Rights are checked here, since they may have been taken away while the job waited."""
    needs = [*MOVES_LINES, *[MOVES_BALANCE] * given.with_balance, *[CLOSES] * given.closes]
    reached = operators_for(user).in_bulk([given.source, given.target])
    if not user.has_perms(needs) or {given.source, given.target} - reached.keys():
        raise Refused("You may no longer do this for both operators.")
    source, target, author = reached[given.source], reached[given.target], Author(user, given.why)

    doubts, balance = Counter[str](), ZERO
    with hearing_questions(lambda doubt: doubts.update([doubt.cause])):
        moved = move_lines(source, target, day=given.day, author=author)
        if given.closes:
            close_account(source, successor=target, day=given.day, author=author)
        if given.with_balance:
            balance = move_balance(source, target, day=given.day, author=author)
    if not (moved.lines or moved.orders or balance or given.closes):
        raise Refused(f"{source} has no line on {given.day}, so there is nothing to move.")

    rows: list[tuple[str, str | int]] = [
        ("Lines", moved.lines.total()),
        ("Open and later orders", len(moved.orders)),
        (
            "Balance",
            display_money(balance, source.provider.currency) if given.with_balance else "Stays",
        ),
        (f"The account of {source}", "Closes" if given.closes else "Stays open"),
    ]
    title = f"From {source} to {target}, on {given.day.day} {given.day:%B %Y}"
    notes = [*list(doubts)[:_MOST_NOTES], *_left_behind(source, target, given.day)]
    if given.day.day != 1 and _has_traffic(target, given.day):
        notes.append(
            f"Each operator's usage for {given.day:%B} is rated on its own days' samples, and is"
            " held if those are too few. Moving on the first of a month avoids that."
        )
    cautions = ResultTable("Take note", [], [[note[0].upper() + note[1:]] for note in notes])
    summary = ResultTable(title, [], rows, figures=1)
    products = ResultTable("Lines by product", [], sorted(moved.lines.items()), figures=1)
    return _Merger(summary, [cautions] * bool(notes), products, moved.prefix)


def _has_traffic(operator: Operator, since: date) -> bool:
    """On any line that it gains on that day."""
    gained = operator.periods.filter(start=since).values("service")
    return TrafficDay.objects.filter(service__in=gained).exists()


def _left_behind(source: Operator, target: Operator, day: date) -> Iterator[str]:
    """What was agreed with an operator stays with it, so the lines may cost more or less."""
    book = book_of(source.provider)
    terms = source.dated_terms(), target.dated_terms()
    for name, term in book.terms.items():
        was, now = (term.value(side.on(name, day)) for side in terms)
        if was != now:
            yield f"{term.title} is {_said(was)} for {source}, but {_said(now)} for {target}."
    if source.pk in book.private_prices:
        yield f"The private prices of {source} do not move."
    for account in source.billing_accounts.exclude(buyer_reference="", email=""):
        yield (
            f"The purchase-order reference and e-mail address of the billing account {account}"
            f" stay with {source}."
        )
    for promotion in Promotion.objects.filter(operators=source).exclude(operators=target):
        if promotion.running.end > day:
            yield f"{target} is not named in the promotion {promotion}."


def _said(value: object) -> str:
    return "not set" if value is None else str(value)
