"""Creating, copying, changing and withdrawing promotions, and waiving their clawbacks."""

from collections.abc import Collection
from copy import deepcopy
from datetime import date

from orders.rules.records import OrderType
from pricing.queries import book_of
from promotions.actions.allocate_places import allocate_places
from promotions.checks import faults_of
from promotions.doubts import question_clawback
from promotions.models import ClawbackWaiver, Promotion
from wholesale.access.roles import operators_for
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.models import Operator
from wholesale.values.periods import EARLIEST, add_months
from wholesale.values.problems import Problem, Refused, required_reason
from wholesale.values.questions import question


def save_promotion(
    promotion: Promotion, *, author: Author, operators: Collection[Operator] | None = None
) -> None:
    """Whatever it has paid and should not have, or the reverse, the next bills put right.

    `operators` limits it to those, or if empty opens it to all. None leaves that as it is. Any
    named operators that the author cannot reach stay.
    """
    provider = promotion.provider
    with changing(provider) as marks:
        faults = faults_of(promotion, book_of(provider))
        # Those that it was fetched with may have changed, or be of the one that it copies.
        vars(promotion).pop("_prefetched_objects_cache", None)
        was_for = promotion.named_operators()
        is_for = _named_by(author, promotion, operators)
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
        question_clawback(promotion)
        if promotion.pk:
            _question_audience(was_for, is_for)
        if promotion.pk and is_for != was_for:
            mark_promotion(promotion, marks)  # for those who are about to lose it
        author.save(promotion)
        if is_for != was_for:
            promotion.operators.set(is_for)
        mark_promotion(promotion, marks)
    allocate_places(provider)


def _named_by(
    author: Author, promotion: Promotion, operators: Collection[Operator] | None
) -> set[int]:
    """The ids of those that it is to be limited to."""
    reached = promotion.provider.operators.all()
    if author.user:
        reached = reached.filter(pk__in=operators_for(author.user))
    theirs, named = set(reached.values_list("pk", flat=True)), promotion.named_operators()
    if named and not named & theirs:
        raise Refused("This promotion is private to operators that are not assigned to you.")
    if operators is None:
        return named
    if not (chosen := {operator.pk for operator in operators}) <= theirs:
        cause = f"choose among your operators at {promotion.provider}"
        raise Refused([Problem(cause, column="operators")])
    return chosen | (named - theirs)


def _question_audience(was_for: set[int], is_for: set[int]) -> None:
    if was_for and not is_for:
        question("It was private. Every operator will now see it, and earn it from its first day.")
    elif is_for and not was_for:
        question("It was for every operator. The others will give back whatever it has paid them.")


def mark_promotion(promotion: Promotion, marks: Marks, operator: int | None = None) -> None:
    """For one operator, or for all that it is for."""
    touched: Collection[int | None] = [operator] if operator else promotion.named_operators()
    if touched:
        # A discount or a clawback goes with a novated line, to an operator that it need not name.
        novations = promotion.provider.orders.filter(type=OrderType.NOVATE).order_by()
        touched = {*touched, *novations.values_list("operator", flat=True).distinct()}
    for one in touched or [None]:
        for source in (promotion.source, promotion.clawback_source):
            marks.account(one, EARLIEST, source)


def a_year_on(promotion: Promotion) -> Promotion:
    """An unsaved copy for the year after, which still needs a code, and its operators."""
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
    takes_part = operator in promotion.those_it_is_for(promotion.provider.operators.all())
    if not promotion.has_clawback or not takes_part:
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
