"""What a change does to the months that have been billed: they are rated before it, and after."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain
from math import ceil
from typing import NamedTuple

from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.mechanisms.account import LAST_ID
from billing.models import Bill, ManualCharge
from billing.rating.account import rate_account
from billing.rating.lines import compare_services, rate_lines
from billing.rules.charges import LINE, Held
from wholesale.models import Change, Operator, Revision
from wholesale.values.money import ZERO, round_money
from wholesale.values.periods import EARLIEST

# Someone is waiting, with the provider's facts locked. Of more lines than this, a sample is rated.
MOST_LINES = 2_000
_SAMPLE_PARTS = 20


class Correction(NamedTuple):
    """What an operator's next bill will carry for billed months. A refund is negative."""

    operator: Operator
    # By the kind of charge and its item.
    amounts: dict[tuple[str, str], Decimal]
    more_holds: int
    is_estimate: bool

    @property
    def net(self) -> Decimal:
        return sum(self.amounts.values(), ZERO)


class _Tally:
    """Adds up what comes after a change, less what came before it."""

    def __init__(self) -> None:
        self.amounts = defaultdict[tuple[str, str], Decimal](Decimal)
        self.holds = ZERO

    def add(self, rows: Iterable[DraftRow], times: Decimal | int) -> None:
        for _, services, entry in rows:
            if isinstance(entry, Held):
                self.holds += len(services) * times
            else:
                charge = entry.charge
                self.amounts[charge.kind.value, charge.item] += (
                    charge.amount * len(services) * times
                )


class _Account:
    def __init__(self, last: Bill, *, of_any_line: bool) -> None:
        self._last, self._of_any_line = last, of_any_line
        self._on_account, self._on_lines = _Tally(), _Tally()
        self._revision = Revision.objects.get(provider=last.operator.provider_id).number
        self._ranges: list[tuple[int, int]] = []
        self._credited: list[int] = []
        self._weight = Decimal(1)
        if of_any_line:
            self._choose_ranges()
        else:
            # A rebate that comes after a credit takes some of the credit back.
            credits = ManualCharge.objects.filter(operator=last.operator, credits__source=LINE)
            self._credited = sorted(set(credits.values_list("service_id", flat=True)))
        self._rate(-1)

    def _choose_ranges(self) -> None:
        """Evenly spread, and the same each time, so that a confirmed figure still holds."""
        periods = self._last.operator.periods.order_by("service_id")
        services = list(periods.values_list("service_id", flat=True).distinct())
        self._ranges = [(0, LAST_ID)]
        if len(services) > MOST_LINES:
            size, step = MOST_LINES // _SAMPLE_PARTS, len(services) // _SAMPLE_PARTS
            starts = (part * step for part in range(_SAMPLE_PARTS))
            self._ranges = [(services[at], services[at + size - 1]) for at in starts]
            self._weight = Decimal(len(services)) / (size * _SAMPLE_PARTS)

    def _rate(self, sign: int) -> Scope:
        scope = Scope(operator=self._last.operator, cutoff=self._last.month, previous=self._last)
        self._on_account.add(chain.from_iterable(rate_account(scope)), sign)
        if self._credited:
            self._on_account.add(compare_services(scope, self._credited, EARLIEST), sign)
        for ids in self._ranges:
            self._on_lines.add(chain.from_iterable(rate_lines(scope, *ids)), sign)
        return scope

    def _rate_marked(self, scope: Scope) -> bool:
        """The lines that the change has marked, such as those that won or lost a place.

        They could not be known before it, so this says whether they may carry other corrections.
        """
        marks = scope.changes.filter(subject=Change.Subject.SERVICE).order_by("service_id")
        new = marks.filter(revision__gt=self._revision, since__lte=scope.cutoff)
        marked = {pk for pk in new.values_list("service_id", flat=True) if pk}
        services = sorted(marked - set(self._credited))
        if not services:
            return False
        sample = services[:: ceil(len(services) / MOST_LINES)]
        self._weight = Decimal(len(services)) / len(sample)
        rows = compare_services(scope, sample, EARLIEST)
        self._on_lines.add((row for row in rows if not isinstance(row.entry, Held)), 1)
        waiting = marks.filter(revision__lte=self._revision, service_id__in=sample)
        return bool(scope.products_since) or waiting.exists()

    def correction(self) -> Correction:
        scope = self._rate(1)
        is_mixed = not self._of_any_line and self._rate_marked(scope)
        amounts, on_lines = self._on_account.amounts, self._on_lines.amounts
        for name, amount in on_lines.items():
            amounts[name] += round_money(amount * self._weight)
        return Correction(
            self._last.operator,
            {name: amount for name, amount in sorted(amounts.items()) if amount},
            more_holds=round(self._on_account.holds + self._on_lines.holds * self._weight),
            is_estimate=any(on_lines.values()) and (is_mixed or self._weight != 1),
        )


class BilledMonths:
    """Make one before the change, and ask it once afterwards, in the same transaction.

    Corrections that were waiting already are in both ratings, and so are not laid to the change.
    `of_any_line` is for a change, such as a term's, that can alter a line without marking it.
    """

    def __init__(self, operators: Iterable[Operator], *, of_any_line: bool) -> None:
        issued = (o.bills.filter(status=Bill.Status.ISSUED).order_by("month") for o in operators)
        lasts = filter(None, (bills.last() for bills in issued))
        self._accounts = [_Account(last, of_any_line=of_any_line) for last in lasts]

    def corrections(self) -> list[Correction]:
        found = (account.correction() for account in self._accounts)
        return [one for one in found if one.amounts or one.more_holds]
