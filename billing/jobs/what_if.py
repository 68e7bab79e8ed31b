"""Rating each operator's bill with a price list and without it."""

from decimal import Decimal

from billing.jobs.running import Arguments, JobKind, Result, ResultTable, report_progress
from billing.models import Job
from billing.reports.what_if import Effect, what_if
from pricing.book_changes import beyond_a_what_if, first_day_of
from pricing.models import PriceList
from wholesale.access.roles import operators_for
from wholesale.models import Revision
from wholesale.values.money import ZERO, display_money
from wholesale.values.periods import parse_month
from wholesale.values.problems import Refused


class WhatIfArguments(Arguments):
    price_list: int
    through: str = ""  # 2018-07, or empty for the next bill


@JobKind
def try_price_list(job: Job) -> Result:
    given = WhatIfArguments.of(job)
    open_lists = PriceList.objects.exclude(status=PriceList.Status.FINAL)
    if (price_list := open_lists.filter(pk=given.price_list).first()) is None:
        raise Refused("The price list has since been made final, or removed.")
    through = parse_month(given.through) if given.through else None
    touched = price_list.provider.operators.all()
    if price_list.operator_id:
        touched = touched.filter(pk=price_list.operator_id)
    operators = touched.filter(pk__in=operators_for(job.started_by))
    if not operators:
        raise Refused(f"You look after no operator of {price_list.provider}, so no bill was rated.")
    before, effects = _state(price_list), []
    for number, operator in enumerate(operators, 1):
        report_progress(job, f"Rating {operator}: {number} of {len(operators)}.")
        effects.append(what_if(price_list, operator, through))

    currency = price_list.provider.currency
    total = sum((effect.change for effect in effects), ZERO)
    said = f"These bills would change by {_signed(total, currency)} before tax. Nothing was stored."
    if len(operators) < touched.count():
        said += " Only the operators that you look after are included."
    if (first := first_day_of(price_list)) and any(first > effect.month for effect in effects):
        said += f" The list starts in {first:%B %Y}: look further ahead to see all of it."
    if left_out := beyond_a_what_if(price_list):
        said += f" {left_out}"
    if _state(price_list) != before:
        said += " The list or the facts changed while this ran, so run it again."
    return Result(said, _tables(effects, currency))


def _state(price_list: PriceList) -> tuple[object, ...]:
    """No lock keeps things still between the two ratings."""
    revision = Revision.objects.get(provider=price_list.provider)
    changes = price_list.book_changes.values_list("pk", "start", "end", "definition")
    return revision.number, list(price_list.rows.values_list()), list(changes)


def _signed(amount: Decimal, currency: str) -> str:
    return f"{'+' if amount > 0 else ''}{display_money(amount, currency)}"


def _tables(effects: list[Effect], currency: str) -> list[ResultTable]:
    bills = [
        (
            *(one.operator.name, f"{one.month:%B %Y}"),
            *(display_money(rated.net, currency) for rated in (one.without, one.with_list)),
            *(_signed(sum(one.by_invoice.values(), ZERO), currency), _signed(one.change, currency)),
            f"{one.without.holds:,} \N{RIGHTWARDS ARROW} {one.with_list.holds:,}",
        )
        for one in effects
    ]
    figures = ["Without", "With the list", "Back-dated part", "Change", "Charges held"]
    tables = [
        ResultTable("Each operator's bill", ["Operator", "Up to", *figures], bills, len(figures))
    ]
    for title, subject, changes in (
        ("Refunds and back-billing", "Invoice corrected", [one.by_invoice for one in effects]),
        ("By item", "Item", [one.by_item for one in effects]),
    ):
        rows = [
            (one.operator.name, name, _signed(amount, currency))
            for one, its_changes in zip(effects, changes, strict=True)
            for name, amount in its_changes.items()
        ]
        tables.append(ResultTable(title, ["Operator", subject, "Change"], rows, 1))
    return tables
