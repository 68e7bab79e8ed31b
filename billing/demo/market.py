"""Invented customers who join, change speed, switch operator and leave: the same on every run."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count
from typing import cast

from billing.demo.clerk import Row
from wholesale.values.periods import EARLIEST, Period, add_months, month_of

# Of the orders done in a month, the share that reaches billing a month late.
LATE = 0.04


@dataclass(frozen=True)
class Retailer:
    code: str
    lines: int
    mix: Mapping[str, int]  # what it sells, by weight


@dataclass(frozen=True)
class Move:
    """A kind of order that lines in service attract."""

    type: str
    share: float  # of all lines, each month
    products: Mapping[str, str] = field(default_factory=dict)  # from which, to which


@dataclass
class _Line:
    service: str
    operator: str
    product: str
    free_from: date = EARLIEST


class Market:
    def __init__(
        self,
        *,
        seed: str,
        retailers: Sequence[Retailer],
        growth: float,
        moves: Sequence[Move],
        numbers: Iterator[str],
        work_done: Callable[[str, random.Random], Row],
    ) -> None:
        """`work_done` gives the facts that go with connecting a product."""
        self.retailers, self.growth, self.moves = retailers, growth, moves
        self.numbers, self.work_done = numbers, work_done
        self.random = random.Random(seed)
        self.references = (f"ORD-{number}" for number in count(10001))
        self.lines: list[_Line] = []
        self.arriving: dict[date, list[Row]] = defaultdict(list)

    def go_live(self, day: date) -> list[Row]:
        self.lines = [self._new_line(r) for r in self.retailers for _ in range(r.lines)]
        return [
            {
                "service": line.service,
                "operator": line.operator,
                "product": line.product,
                "since": day - timedelta(days=self.random.randint(20, 700)),
            }
            for line in self.lines
        ]

    def orders(self, month: Period) -> list[Row]:
        """The file that arrives at the month's end: most of its orders, and some late ones."""
        for move in self.moves:
            free = [line for line in self.lines if line.free_from <= month.start]
            able = [line for line in free if not move.products or line.product in move.products]
            for line in self.random.sample(able, min(len(able), self._some(move.share))):
                self._make(move, line, month)
        for _ in range(self._some(self.growth)):
            line = self._new_line(self._pick(self.retailers))
            self.lines.append(line)
            self._order("provide", line, month, self._connection(line))
        return self.arriving.pop(month.end, [])

    def orders_before(self, day: date) -> list[Row]:
        """Its month's file as it stands that morning. Provides that are to come are open."""
        rows = []
        for row in self.orders(month_of(day)):
            ordered, completed = cast(date, row["ordered"]), cast(date, row["completed"])
            if completed < day:
                rows.append(row)
            elif ordered < day and row["type"] == "provide":
                rows.append({**row, "completed": "", "appointment": completed})
        return rows

    def open_orders(self, month: Period, number: int) -> list[Row]:
        """Provides that were ordered in the month, and have an appointment in the next."""
        return [
            {
                "order": next(self.references),
                "operator": line.operator,
                "type": "provide",
                "service": line.service,
                "ordered": self._workday(month),
                "appointment": self._workday(Period(month.end, add_months(month.end, 1))),
                **self._connection(line),
            }
            for line in (self._new_line(self._pick(self.retailers)) for _ in range(number))
        ]

    def _make(self, move: Move, line: _Line, month: Period) -> None:
        details: Row = {}
        if move.type == "cease":
            self.lines.remove(line)
        elif move.type == "transfer":
            others = [r for r in self.retailers if r.code != line.operator]
            if not (rivals := [r for r in others if line.product in r.mix]):
                return
            line.operator = self._pick(rivals).code
        else:
            line.product = move.products[line.product]
            is_visit = move.type == "migrate"
            details = self._connection(line) if is_visit else {"product": line.product}
        self._order(move.type, line, month, details)

    def _order(self, type_: str, line: _Line, month: Period, details: Row) -> None:
        completed = self._workday(month)
        arrives = add_months(month.end, 1) if self.random.random() < LATE else month.end
        # The line waits until this order is in, so that its next never arrives first.
        line.free_from = arrives
        self.arriving[arrives].append(
            {
                "order": next(self.references),
                "operator": line.operator,
                "type": type_,
                "service": line.service,
                "ordered": completed - timedelta(days=self.random.randint(2, 14)),
                "completed": completed,
                **details,
            }
        )

    def _connection(self, line: _Line) -> Row:
        return {"product": line.product, **self.work_done(line.product, self.random)}

    def _new_line(self, retailer: Retailer) -> _Line:
        [product] = self.random.choices(list(retailer.mix), list(retailer.mix.values()))
        return _Line(next(self.numbers), retailer.code, product)

    def _pick(self, retailers: Sequence[Retailer]) -> Retailer:
        return self.random.choices(retailers, [retailer.lines for retailer in retailers])[0]

    def _some(self, share: float) -> int:
        return round(len(self.lines) * share * self.random.uniform(0.7, 1.3))

    def _workday(self, month: Period) -> date:
        return self.random.choice([day for day in month.each_day() if day.weekday() < 5])
