"""What a change does to the months that have been billed: they are rated before it, and after."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.mechanisms.account import LAST_ID
from billing.models import Bill
from billing.rating.account import rate_account
from billing.rating.lines import rate_lines
from billing.rules.charges import Held
from wholesale.models import Operator
from wholesale.values.money import ZERO, round_money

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


class _Outstanding(NamedTuple):
    on_account: dict[tuple[str, str], Decimal]
    on_lines: dict[tuple[str, str], Decimal]
    holds: int


class _Account:
    def __init__(self, last: Bill) -> None:
        self._last = last
        services = last.operator.periods.order_by("service_id").values_list("service_id", flat=True)
        self._ranges, self._weight = [(0, LAST_ID)], Decimal(1)
        if services[MOST_LINES:].exists():
            self._sample(list(services.distinct()))
        self._before = self._rate()

    def _sample(self, services: list[int]) -> None:
        """Evenly spread, and the same each time, so that a confirmed figure still holds."""
        size, step = MOST_LINES // _SAMPLE_PARTS, len(services) // _SAMPLE_PARTS
        if len(services) > MOST_LINES:
            starts = (part * step for part in range(_SAMPLE_PARTS))
            self._ranges = [(services[at], services[at + size - 1]) for at in starts]
            self._weight = Decimal(len(services)) / (size * _SAMPLE_PARTS)

    def _rate(self) -> _Outstanding:
        last = self._last
        scope = Scope(operator=last.operator, cutoff=last.month, previous=last)
        on_account, held = _summed(rate_account(scope))
        parts = (rate_lines(scope, *ids) for ids in self._ranges)
        on_lines, lines_held = _summed(chain.from_iterable(parts))
        return _Outstanding(on_account, on_lines, held + lines_held)

    def correction(self) -> Correction:
        was, now = self._before, self._rate()
        amounts = _rise(was.on_account, now.on_account)
        for name, amount in (on_lines := _rise(was.on_lines, now.on_lines)).items():
            amounts[name] = amounts.get(name, ZERO) + round_money(amount * self._weight)
        is_estimate = bool(on_lines) and self._weight != 1
        return Correction(self._last.operator, amounts, now.holds - was.holds, is_estimate)


def _summed(batches: Iterable[list[DraftRow]]) -> tuple[dict[tuple[str, str], Decimal], int]:
    amounts, holds = defaultdict[tuple[str, str], Decimal](Decimal), 0
    for _, services, entry in chain.from_iterable(batches):
        if isinstance(entry, Held):
            holds += len(services)
        else:
            amounts[entry.charge.kind.value, entry.charge.item] += entry.charge.amount * len(
                services
            )
    return amounts, holds


def _rise(
    was: dict[tuple[str, str], Decimal], now: dict[tuple[str, str], Decimal]
) -> dict[tuple[str, str], Decimal]:
    rises = {name: now.get(name, ZERO) - was.get(name, ZERO) for name in sorted({*was, *now})}
    return {name: rise for name, rise in rises.items() if rise}


class BilledMonths:
    """Make one before the change, and ask it afterwards, in the same transaction.

    Corrections that were waiting already are in both ratings, and so are not laid to the change.
    """

    def __init__(self, operators: Iterable[Operator]) -> None:
        issued = (
            one.bills.filter(status=Bill.Status.ISSUED).order_by("month") for one in operators
        )
        self._accounts = [_Account(last) for bills in issued if (last := bills.last())]

    def corrections(self) -> Iterator[Correction]:
        found = (account.correction() for account in self._accounts)
        return (one for one in found if one.amounts or one.more_holds)
