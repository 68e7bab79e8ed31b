"""What end users owe the provider for orders. It is on no operator's bill."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import IO, NamedTuple

from billing.mechanisms.explain import explain
from billing.mechanisms.one_offs.arithmetic import owed_by_end_user
from billing.rules.charges import Held, Rated
from orders.queries import network_of
from orders.rules.records import OrderType
from orders.rules.situation import RuleSituation
from orders.tallies import Tallies
from pricing.rules.mechanisms import OneOff
from wholesale.models import Operator
from wholesale.tables.export import Cell, csv_chunks, write_xlsx
from wholesale.values.periods import DAY, EARLIEST, LATEST, Period

HEADER = (
    *("date", "operator", "order", "service", "item", "description", "quantity", "amount"),
    *("currency", "explanation", "provider"),
)


class EndUserCharges(NamedTuple):
    """For the orders that took effect on those days, as they stand now."""

    operators: Sequence[Operator]
    first_day: date | None = None
    last_day: date | None = None

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        for operator in self.operators:
            first_day = max(self.first_day or EARLIEST, operator.start)
            days = Period(first_day, self.last_day + DAY if self.last_day else LATEST)
            yield from sorted(_owed_through(operator, days), key=lambda row: [*map(str, row[:3])])

    def csv(self) -> Iterator[str]:
        return csv_chunks(HEADER, self.rows())

    def write(self, output: IO[bytes], format_: str) -> None:
        if format_ == "xlsx":
            write_xlsx(output, "end-user-charges", HEADER, self.rows())
        else:
            output.writelines(chunk.encode() for chunk in self.csv())


def _owed_through(operator: Operator, days: Period) -> Iterator[tuple[Cell, ...]]:
    network = network_of(operator.provider)
    rules = [rule for rule in network.book.rules(OneOff) if rule.end_user_pays]
    types = [t.value for t in OrderType if any(r.might_apply({"type": t.value}) for r in rules)]
    for step, earlier in Tallies(operator, network.book, ()).steps(types, days):
        situation = RuleSituation.at_step(network, step, earlier)
        yield from (_row(operator, situation, one) for one in owed_by_end_user(situation))


def _row(operator: Operator, at: RuleSituation, charge: Rated) -> tuple[Cell, ...]:
    assert at.order
    provider, item = operator.provider, at.book.items.get(charge.item)
    figures: tuple[Cell, ...]
    if isinstance(charge, Held):
        figures, said = (item.name if item else "", None, None), f"Held: {charge.reason}."
    else:
        figures = charge.description, charge.quantity, charge.amount
        said = explain(charge.working)
    return (
        *(at.day, operator.code, at.order.reference, at.order.service, charge.item),
        *(*figures, provider.currency, said, provider.code),
    )
