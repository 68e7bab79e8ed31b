"""Trying a price list on the operators' bills before it is approved."""

from decimal import Decimal

from django import forms

from billing.jobs import JobKind, Result, Table, report_progress
from billing.models import Job
from billing.queries.what_if import Effect, what_if
from pricing.admin.price_lists import PriceListDesk
from pricing.models import PriceList
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import month_name
from wholesale.audit import Author
from wholesale.models import Revision
from wholesale.money import ZERO, display_money
from wholesale.periods import add_months, parse_month
from wholesale.problems import Refused
from wholesale.roles import operators_for

MOST_MONTHS_AHEAD = 24


@JobKind
def try_price_list(job: Job) -> Result:
    open_lists = PriceList.objects.exclude(status=PriceList.Status.FINAL)
    if (price_list := open_lists.filter(pk=job.arguments["price_list"]).first()) is None:
        raise Refused("The price list has since been made final, or removed.")
    through = parse_month(job.arguments["through"]) if job.arguments["through"] else None
    operators = operators_for(job.started_by).filter(provider=price_list.provider)
    if not operators:
        raise Refused(f"You look after no operator of {price_list.provider}, so no bill was rated.")
    before, effects = _state(price_list), []
    for number, operator in enumerate(operators, 1):
        report_progress(job, f"Rating {operator}: {number} of {len(operators)}.")
        effects.append(what_if(price_list, operator, through))

    currency = price_list.provider.currency
    total = sum((effect.change for effect in effects), ZERO)
    said = f"These bills would change by {_signed(total, currency)} before tax. Nothing was stored."
    if len(operators) < price_list.provider.operators.count():
        said += " Only the operators that you look after are included."
    if (first := price_list.effective) and any(first > effect.month for effect in effects):
        said += f" The list starts in {month_name(first)}: look further ahead to see all of it."
    if _state(price_list) != before:
        said += " The list or the facts changed while this ran, so run it again."
    return Result(said, _tables(effects, currency))


def _state(price_list: PriceList) -> tuple[object, ...]:
    """No lock keeps things still between the two ratings."""
    revision = Revision.objects.get(provider=price_list.provider)
    return revision.number, list(price_list.rows.values_list())


def _signed(amount: Decimal, currency: str) -> str:
    return f"{'+' if amount > 0 else ''}{display_money(amount, currency)}"


def _tables(effects: list[Effect], currency: str) -> list[Table]:
    bills = [
        (
            *(one.operator.name, month_name(one.month)),
            *(display_money(rated.net, currency) for rated in (one.without, one.with_list)),
            *(_signed(sum(one.by_invoice.values(), ZERO), currency), _signed(one.change, currency)),
            f"{one.without.holds:,} \N{RIGHTWARDS ARROW} {one.with_list.holds:,}",
        )
        for one in effects
    ]
    figures = ["Without", "With the list", "Back-dated part", "Change", "Charges held"]
    tables = [Table("Each operator's bill", ["Operator", "Up to", *figures], bills, len(figures))]
    for title, subject, changes in (
        ("Refunds and back-billing", "Invoice corrected", [one.by_invoice for one in effects]),
        ("By item", "Item", [one.by_item for one in effects]),
    ):
        rows = [
            (one.operator.name, name, _signed(amount, currency))
            for one, its_changes in zip(effects, changes, strict=True)
            for name, amount in its_changes.items()
        ]
        tables.append(Table(title, ["Operator", subject, "Change"], rows, 1))
    return tables


class WhatIf(ActionForm):
    title = "What if"
    button = "Work it out"
    permission = "view"
    asks_why = False
    intro = (
        "Each operator's next bill is rated with this list and without it, from the orders and"
        " usage loaded so far. Nothing is stored."
    )

    through = forms.CharField(
        label="Look ahead to",
        required=False,
        widget=forms.TextInput({"type": "month", "placeholder": "YYYY-MM"}),
        help_text="Empty for the next bill alone. A later month adds up the bills until then.",
    )

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return record.status != PriceList.Status.FINAL

    def clean_through(self) -> str:
        if text := self.cleaned_data["through"]:
            try:
                month = parse_month(text)
            except ValueError:
                raise forms.ValidationError("Give a month as YYYY-MM.") from None
            if month > add_months(self.record.provider.today(), MOST_MONTHS_AHEAD):
                raise forms.ValidationError(f"Look at most {MOST_MONTHS_AHEAD} months ahead.")
        return text

    def perform(self, author: Author) -> Done:
        arguments = {"price_list": self.record.pk, "through": self.cleaned_data["through"]}
        job = try_price_list.start(f"What if: {self.record}", user=self.user, arguments=arguments)
        return Done("The what-if has been started.", job)


PriceListDesk.record_forms = {"what-if": WhatIf, **PriceListDesk.record_forms}
