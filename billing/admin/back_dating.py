"""A term or a promotion that reaches into billed months shows what it does to them, and asks."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin

from billing.reports.back_dating import BilledMonths, Correction
from orders.admin import terms
from promotions.admin import forms as promotions
from promotions.models import Promotion
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.admin.showing import Panel, money
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider, Term
from wholesale.values.money import ZERO, display_money
from wholesale.values.questions import question


class ShowsItsEffect(ActionForm):
    """The change is really made, and rated. The desk takes it back unless it is confirmed."""

    @property
    def touches_any_line(self) -> bool:
        return False

    def touches(self) -> tuple[Provider, Iterable[Operator], date]:
        """Whose charges it may change, and from which day."""
        raise NotImplementedError

    def perform(self, author: Author) -> Any:
        provider, operators, first_day = self.touches()
        if first_day >= provider.today():
            return super().perform(author)
        billed = BilledMonths(operators, of_any_line=self.touches_any_line)
        done = super().perform(author)
        found, theirs = billed.corrections(), set(operators_for(self.user))
        own = [one for one in found if one.operator in theirs]
        if own:
            self.results.append(_effect_panel(own, provider.currency))
        if found:
            said = list(_sentences(own, provider.currency))
            if len(own) < len(found):
                said.append("It corrects the bills of operators that you do not look after.")
            question(" ".join(["This is back-dated.", *said]))
        return done


def _sentences(corrections: list[Correction], currency: str) -> Iterator[str]:
    about = "about " if any(one.is_estimate for one in corrections) else ""
    for verb, them in (
        ("refund {} to", [one for one in corrections if one.net < 0]),
        ("charge {} to", [one for one in corrections if one.net > 0]),
    ):
        if them:
            total = about + display_money(abs(sum((one.net for one in them), ZERO)), currency)
            who = them[0].operator if len(them) == 1 else f"{len(them):,} operators"
            yield f"The next bills will {verb.format(total)} {who}, before tax, for billed months."
    if any(one.amounts and not one.net for one in corrections):
        yield "Some charges will be corrected by amounts that cancel out."
    if about:
        yield "That is an estimate: the next draft will have the exact amounts."
    if holds := sum(one.more_holds for one in corrections):
        yield f"Charges that are held will {'rise' if holds > 0 else 'fall'} by {abs(holds):,}."


def _effect_panel(corrections: list[Correction], currency: str) -> Panel:
    def cell(amount: Decimal) -> str:
        return money(amount, currency) if amount > 0 else ""

    rows = [
        (one.operator, kind.capitalize(), item, cell(-amount), cell(amount))
        for one in corrections
        for (kind, item), amount in one.amounts.items()
    ]
    header = ["Operator", "Kind", "Item", "Refunded", "Charged"]
    return Panel(
        "What it does to billed months", header, rows, empty="No amount changes.", figures=2
    )


def _earliest(*days: date | None) -> date:
    return min(day for day in days if day)


class _OfTerm(ShowsItsEffect):
    @property
    def touches_any_line(self) -> bool:
        return True

    def touches(self) -> tuple[Provider, Iterable[Operator], date]:
        term: Term = self.record
        first_day = _earliest(term.start, self.cleaned_data.get("start"))
        return term.operator.provider, [term.operator], first_day


class TermForm(_OfTerm, terms.TermForm):
    pass


class RemoveTerm(_OfTerm, terms.RemoveTerm):
    pass


admin.site.unregister(Term)


@admin.register(Term)
class BilledTermDesk(terms.TermDesk):
    add_form = TermForm
    record_forms = {**terms.TermDesk.record_forms, "edit": TermForm, "remove": RemoveTerm}


class _OfPromotion(ShowsItsEffect):
    @property
    def touches_any_line(self) -> bool:
        """A discount is rated with its line's rentals, and marks no line."""
        return self.record.benefit == Promotion.Benefit.RENTAL_DISCOUNT

    def touches(self) -> tuple[Provider, Iterable[Operator], date]:
        promotion: Promotion = self.record
        first_day = _earliest(promotion.start, self.cleaned_data.get("start"))
        return promotion.provider, promotion.provider.operators.all(), first_day


class PromotionForm(_OfPromotion, promotions.PromotionForm):
    pass


class CopyPromotion(_OfPromotion, promotions.CopyPromotion):
    pass


class WithdrawPromotion(_OfPromotion, promotions.WithdrawPromotion):
    pass


class RestorePromotion(_OfPromotion, promotions.RestorePromotion):
    pass
