"""Creating, copying, changing and withdrawing promotions, and waiving their clawbacks."""

from copy import deepcopy
from datetime import date

from pricing.queries import book_of
from promotions.actions.allocate_places import allocate_places
from promotions.checks import faults_of
from promotions.models import ClawbackWaiver, Promotion
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.models import Operator
from wholesale.values.periods import EARLIEST, add_months
from wholesale.values.problems import Problem, Refused, required_reason


def save_promotion(promotion: Promotion, *, author: Author) -> None:
    """Whatever it has paid and should not have, or the reverse, the next bills put right."""
    provider = promotion.provider
    with changing(provider) as marks:
        faults = faults_of(promotion, book_of(provider))
        same_code = provider.promotions.filter(code=promotion.code)
        if promotion.pk and not same_code.filter(pk=promotion.pk).exists():
            faults.append(Problem("the ledger knows it by its code, which stays", column="code"))
        elif not promotion.pk and same_code.exists():
            faults.append(Problem("another promotion has this code", column="code"))
        # Retention is settled line by line, and would never find what was paid on usage.
        was_on_usage = same_code.filter(pk=promotion.pk, benefit=Promotion.Benefit.USAGE_TIERS)
        if promotion.benefit == Promotion.Benefit.RETENTION and was_on_usage.exists():
            cause = "a usage promotion cannot become one for retention: create another"
            faults.append(Problem(cause, column="benefit"))
        if faults:
            raise Refused(faults)
        author.save(promotion)
        mark_promotion(promotion, marks)
    allocate_places(provider)


def mark_promotion(promotion: Promotion, marks: Marks, operator: int | None = None) -> None:
    for source in (promotion.source, promotion.clawback_source):
        marks.account(operator, EARLIEST, source)


def a_year_on(promotion: Promotion) -> Promotion:
    """An unsaved copy for the year after, which still needs a code."""
    copy = deepcopy(promotion)
    copy.pk, copy.code, copy.book_text, copy.withdrawn_from = None, "", "", None
    copy._state.adding = True
    for name in ("start", "end", "paid_on"):
        if day := getattr(copy, name):
            setattr(copy, name, add_months(day, 12))
    return copy


def withdraw_promotion(promotion: Promotion, *, first_day: date | None, author: Author) -> None:
    """Nothing is earned from `first_day`. None puts the promotion back."""
    promotion.withdrawn_from = first_day
    save_promotion(promotion, author=author)


def waive_clawback(
    promotion: Promotion, operator: Operator, *, reason: str, author: Author
) -> ClawbackWaiver:
    """If it has been billed, the next bill gives it back."""
    if promotion.clawback is None or operator.provider_id != promotion.provider_id:
        raise Refused(f"{operator} has no clawback to waive in {promotion}.")
    reason = required_reason(reason)
    with changing(promotion.provider) as marks:
        waiver = promotion.waivers.filter(operator=operator).first()
        waiver = waiver or ClawbackWaiver(promotion=promotion, operator=operator)
        if author.because(reason).update(waiver, reason=reason):
            mark_promotion(promotion, marks, operator.pk)
    return waiver


def reinstate_clawback(waiver: ClawbackWaiver, *, author: Author) -> None:
    with changing(waiver.promotion.provider) as marks:
        mark_promotion(waiver.promotion, marks, waiver.operator_id)
        author.delete(waiver)
