"""What an edition of a price book does to the months that have been billed, in words."""

from collections.abc import Iterator

from billing.models import Bill
from billing.reports.back_dating import MOST_LINES, BilledMonths, Correction
from pricing.queries import book_of
from pricing.rules.checks import faults_of_book
from wholesale.models import Provider
from wholesale.values.money import display_money


class EditionEffect:
    """`watch` before the edition is stored, and ask afterwards, in the same transaction."""

    def __init__(self) -> None:
        self._billed: BilledMonths | None = None
        self.is_sampled = False

    def watch(self, provider: Provider) -> None:
        billed = list(provider.operators.filter(bills__status=Bill.Status.ISSUED).distinct())
        # A book with a fault may not rate at all, and the edition may be what mends it.
        if billed and not faults_of_book(book_of(provider)):
            self._billed = BilledMonths(billed, of_any_line=True)
            self.is_sampled = any(one.periods.all()[MOST_LINES:].exists() for one in billed)

    def said(self) -> Iterator[str]:
        if self._billed is None:
            return
        found = self._billed.corrections()
        yield from map(_in_words, found)
        if self.is_sampled:
            yield f"Corrections were looked for on up to {MOST_LINES:,} lines of each operator."
        elif not found:
            yield "It corrects nothing that has been billed."


def _in_words(correction: Correction) -> str:
    operator, holds = correction.operator, correction.more_holds
    currency, about = operator.provider.currency, "about " * correction.is_estimate
    said = f"The next bill of {operator.code} corrects billed months"
    if amounts := correction.amounts.items():
        each = ", ".join(f"{item} ({kind}) {amount:+,.2f}" for (kind, item), amount in amounts)
        said += f" by {about}{display_money(correction.net, currency)} before tax: {each}"
    held = f" Its held charges {'rise' if holds > 0 else 'fall'} by {abs(holds):,}."
    return f"{said}." + held * bool(holds)
