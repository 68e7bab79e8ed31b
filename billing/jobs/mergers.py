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
    prefix: str


@JobKind
def preview_merger(job: Job) -> Result:
    report_progress(job, "Trying it on every line.")
    with transaction.atomic():
        merger = _merge(MergerArguments.of(job), job.started_by)
        transaction.set_rollback(True)
    said = "It can be done, with no transfer or termination to pay. Nothing has been stored yet."
    return Result(f"{said} Confirm to do it.", [merger.summary, *merger.notes])


@WritingJobKind
def carry_out_merger(job: Job) -> Result:
    merger = _merge(MergerArguments.of(job), job.started_by)
    now = [list(row) for row in merger.summary.rows]
    if job.follows and now != (seen := job.follows.tables[0]["rows"]):
        was, is_now = dict(seen), dict(now)  # type: ignore[arg-type, var-annotated]
        changes = (
            f"{name}: {was.get(name, 'none')} in the preview, and now {is_now.get(name, 'none')}."
            for name in was | is_now
            if was.get(name) != is_now.get(name)
        )
        said = "Nothing was stored, as this has changed since the preview. Start again."
        raise Refused("\n".join([said, *changes]))
    said = f"Done. Each line has a novate order, whose reference begins {merger.prefix}"
    return Result(said, [merger.summary, *merger.notes])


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
        *((f"of which {product}", count) for product, count in sorted(moved.lines.items())),
        ("Open and later orders", len(moved.orders)),
        (
            "Balance",
            display_money(balance, source.provider.currency) if given.with_balance else "Stays",
        ),
        (f"The account of {source}", "Closes" if given.closes else "Stays open"),
    ]
    title = f"From {source} to {target}, on {given.day.day} {given.day:%B %Y}"
    notes = [*list(doubts)[:_MOST_NOTES], *_left_behind(source, target, given.day)]
    cautions = ResultTable("Take note", [], [[note[0].upper() + note[1:]] for note in notes])
    return _Merger(ResultTable(title, [], rows, figures=1), [cautions] * bool(notes), moved.prefix)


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
    for promotion in Promotion.objects.filter(operators=source).exclude(operators=target):
        if promotion.running.end > day:
            yield f"{target} is not named in the promotion {promotion}."


def _said(value: object) -> str:
    return "not set" if value is None else str(value)
