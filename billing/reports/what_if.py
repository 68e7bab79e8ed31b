"""What a price list would do to an operator's bill: it is rated with the list, and without.

Nothing is written, and no transaction is held.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from billing.ledger.scope import Scope
from billing.models import Bill
from billing.rating.account import rate_account
from billing.rating.lines import rate_lines, service_ranges
from billing.rules.charges import Held
from pricing.book_changes import with_changes
from pricing.changes import book_with
from pricing.models import PriceList
from pricing.queries import book_of
from wholesale.models import Operator
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, add_months, month_of


@dataclass
class TrialBill:
    """A bill before tax."""

    by_item: dict[str, Decimal]
    # What it adds to each earlier invoice, or takes off it.
    corrections: dict[str, Decimal]
    holds: int = 0

    @property
    def net(self) -> Decimal:
        return sum(self.by_item.values(), ZERO)


class Effect(NamedTuple):
    operator: Operator
    month: date
    without: TrialBill
    with_list: TrialBill

    @property
    def change(self) -> Decimal:
        return self.with_list.net - self.without.net

    @property
    def by_item(self) -> dict[str, Decimal]:
        return _changes(self.without.by_item, self.with_list.by_item)

    @property
    def by_invoice(self) -> dict[str, Decimal]:
        """The part of the change that falls on what has been billed. A refund is negative."""
        return _changes(self.without.corrections, self.with_list.corrections)


def _changes(old: dict[str, Decimal], new: dict[str, Decimal]) -> dict[str, Decimal]:
    changes = {key: new.get(key, ZERO) - old.get(key, ZERO) for key in sorted({*old, *new})}
    return {key: change for key, change in changes.items() if change}


def what_if(price_list: PriceList, operator: Operator, through: date | None = None) -> Effect:
    """On its next bill to be issued. With a later month, `through`, on all bills up to that."""
    previous = operator.bills.filter(status=Bill.Status.ISSUED).order_by("month").last()
    month = add_months(previous.month, 1) if previous else _first_month(operator)
    month = max(month, month_of(through or month).start)
    book = book_of(price_list.provider)
    changed, since = with_changes(price_list, book)
    changed, repriced = book_with(price_list, changed)
    without = Scope(operator=operator, cutoff=month, previous=previous, book=book)
    with_list = Scope(
        operator=operator,
        cutoff=month,
        previous=previous,
        book=changed,
        repriced=repriced,
        changed_since=since,
    )
    return Effect(operator, month, _rate(without), _rate(with_list))


def _first_month(operator: Operator) -> date:
    if draft := operator.bills.order_by("month").first():
        return draft.month
    return max(month_of(operator.provider.today()).start, month_of(operator.start - DAY).end)


def _rate(scope: Scope) -> TrialBill:
    rated = TrialBill({}, {})
    lines = (rate_lines(scope, *ids) for ids in service_ranges(scope.operator.pk))
    for findings in chain(rate_account(scope), chain.from_iterable(lines)):
        for _, services, entry in findings:
            if isinstance(entry, Held):
                rated.holds += len(services)
                continue
            item, amount = entry.charge.item, entry.charge.amount * len(services)
            rated.by_item[item] = rated.by_item.get(item, ZERO) + amount
            if entry.corrects:
                invoice = entry.corrects.invoice_name
                rated.corrections[invoice] = rated.corrections.get(invoice, ZERO) + amount
    return rated
