"""Orders judged and rated by BT's book with no database, so that a case costs a millisecond."""

import csv
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache

from billing.mechanisms.lines import LineRater
from billing.rules.charges import Held
from orders.rules.acceptance import refusal
from orders.rules.history import due_day, replay
from orders.rules.records import OrderRecord, OrderType, as_facts
from orders.rules.situation import Network
from pricing.book_folder import find_book, read_book_folder
from tests.shorthand import orders
from wholesale.values.periods import EARLIEST, LATEST, parse_month
from wholesale.values.terms import Terms

ALDER, BIRCH = OPERATORS = range(2)


@cache
def book():
    return read_book_folder(find_book("bt-ipstream")).book


def _record(number, row):
    cells = {name: cell for name, cell in row.items() if cell}
    days = ("ordered", "completed", "appointment")
    order = OrderRecord(
        id=number,
        reference=cells.pop("order"),
        operator=["alder", "birch"].index(cells.pop("operator")),
        type=OrderType(cells.pop("type")),
        service=cells.pop("service"),
        product=cells.pop("product", ""),
        quantity=Decimal(cells.pop("quantity", 0)) or None,
        **{name: date.fromisoformat(cells.pop(name)) for name in days if name in cells},
        facts=as_facts({name: book().facts[name].stored(cell) for name, cell in cells.items()}),
    )
    return order._replace(effective=due_day(order))


class Story:
    """The phrases are those of `shorthand.orders`. `on` is alder's option; birch is on standard."""

    def __init__(self, *phrases, on="standard", interval="monthly", then=()):
        services = defaultdict(list)
        for number, row in enumerate(csv.DictReader(orders(*phrases).splitlines()), 1):
            services[row["service"]].append(_record(number, row))
        self.last = len(phrases)
        self.histories = [replay(book(), None, records) for records in services.values()]
        assert not any(history.conflicts for history in self.histories)
        rows = [("charging", EARLIEST, on), ("interval", EARLIEST, interval)]
        rows += [(term, date.fromisoformat(day), v) for term, v, day in map(str.split, then)]
        terms = {ALDER: Terms(rows), BIRCH: Terms()}
        self.network = Network(book=book(), terms=terms, estate=self._estate)

    def _estate(self, operator, products):
        spells = (spell for history in self.histories for spell in history.spells())
        return [s for s in spells if s.line.operator == operator and s.line.product in products]

    def refused(self):
        """`O2 product` for each order that is turned down."""
        return [
            f"{step.order.reference} {reason.column}"
            for history in self.histories
            for at, step in enumerate(history.steps)
            if (reason := refusal(self.network, step, history.steps[:at]))
        ]

    def _rater(self, operator, cutoff):
        assert self.refused() == []
        return LineRater(self.network, operator=operator, billed_from=EARLIEST, cutoff=cutoff)

    def pays(self, operator=ALDER):
        """For the last order: `regrade 1500.00`, or `held internal-shift`."""
        rater = self._rater(operator, LATEST)
        return sorted(
            f"held {charge.item}" if isinstance(charge, Held) else f"{charge.kind} {charge.amount}"
            for history in self.histories
            for charge in rater.orders(history)
            if charge.order == self.last
        )

    def rents(self, month, operator=ALDER):
        """What is owed in the end for the interval that starts in a month, run by run."""
        first = parse_month(month)
        rater = self._rater(operator, first.replace(year=first.year + 1))
        return [
            "held" if isinstance(charge, Held) else str(charge.amount)
            for history in self.histories
            for charge in rater.service(history, since=first)
            if charge.anchor == first
        ]
