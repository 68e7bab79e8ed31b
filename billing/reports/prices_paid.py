"""What each operator pays for each product on a day, beside the list: a regulator's report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple

from django.db.models import Count

from billing.mechanisms.rentals.arithmetic import rents_on
from orders.models import Service, ServicePeriod
from orders.queries import as_text, facts_from, network_of, service_files
from orders.rules.history import replay
from orders.rules.records import Line
from orders.rules.situation import Network, RuleSituation
from pricing.models import PriceList
from pricing.rules.prices import Item, Price
from wholesale.db.bulk import chunked
from wholesale.models import Operator
from wholesale.models.base import in_force_on
from wholesale.tables.export import Cell, csv_chunks, write_xlsx
from wholesale.values.money import plain_price, round_to

HEADER = (
    *("date", "operator", "item", "name", "when", "per", "lines", "list_price", "private_price"),
    *("pays", "difference", "percent", "private_from", "private_to", "price_list", "currency"),
    "provider",
)


class PricePaid(NamedTuple):
    operator: Operator
    item: Item
    price: Price
    listed: Price | None
    # How many of the operator's lines rent at this price. None where it is no rental.
    lines: int | None

    @property
    def difference(self) -> Decimal | None:
        if self.price.amount is None or not self.listed or self.listed.amount is None:
            return None
        return self.price.amount - self.listed.amount

    @property
    def percent(self) -> Decimal | None:
        if self.difference is None or not (self.listed and self.listed.amount):
            return None
        return round_to(self.difference * 100 / self.listed.amount, 1)

    @property
    def private_days(self) -> tuple[date | None, date | None]:
        """The first and the last."""
        days = self.price.period
        if not self.price.is_private:
            return None, None
        return days.start, days.last_day if days.stored_end else None


class PricesPaid(NamedTuple):
    """Every product, and any other item that the operator rents or has a private price for."""

    operators: Sequence[Operator]
    day: date | None = None  # the provider's today, if not given
    only_private: bool = False

    def prices(self) -> Iterator[PricePaid]:
        for provider in dict.fromkeys(operator.provider for operator in self.operators):
            day = self.day or provider.today()
            network = network_of(provider, day)
            for operator in (one for one in self.operators if one.provider_id == provider.pk):
                if not self.only_private or operator.pk in network.book.private_prices:
                    paid = _paid_by(operator, network, day)
                    yield from (p for p in paid if p.price.is_private or not self.only_private)

    def rows(self) -> Iterator[Sequence[Cell]]:
        private = PriceList.objects.filter(
            operator__in=self.operators, status=PriceList.Status.FINAL
        )
        names = {one.pk: one.name_for_operators for one in private}
        for one in self.prices():
            provider, item, price = one.operator.provider, one.item, one.price
            yield (
                *(self.day or provider.today(), one.operator.code, item.code, item.name),
                *(price.selector, item.per, one.lines, _amount(one.listed)),
                *(_amount(price) if price.is_private else None, _amount(price)),
                None if one.difference is None else Decimal(plain_price(one.difference)),
                *(one.percent, *one.private_days, names.get(price.price_list)),
                *(provider.currency, provider.code),
            )

    def csv(self) -> Iterator[str]:
        return csv_chunks(HEADER, self.rows())

    def write(self, output: IO[bytes], format_: str) -> None:
        if format_ == "xlsx":
            write_xlsx(output, "prices-paid", HEADER, self.rows())
        else:
            output.writelines(chunk.encode() for chunk in self.csv())


def _amount(price: Price | None) -> Cell:
    if price is None:
        return None
    return "TBC" if price.amount is None else Decimal(plain_price(price.amount))


def _paid_by(operator: Operator, network: Network, day: date) -> Iterator[PricePaid]:
    listed, own = network.book.items, network.for_payer(operator.pk)
    rented: Counter[tuple[str, str]] = Counter()
    for situation, lines in _lines(operator, own, day):
        rows = {(r.item.code, r.price.selector) for r in rents_on(situation) if r.price}
        rented.update(dict.fromkeys(rows, lines))
    for code, item in own.book.on(day).items.items():
        for price in (price for price in item.prices if price.period.includes(day)):
            lines = rented[code, price.selector]
            if lines or price.is_private or code in own.book.products:
                # A line whose price is still TBC is held, and rents at no row.
                is_counted = item.can_be_rented and price.amount is not None
                row = listed[code].row_on(day, price.selector)
                yield PricePaid(operator, item, price, row, lines if is_counted else None)


def _lines(operator: Operator, network: Network, day: date) -> Iterator[tuple[RuleSituation, int]]:
    """Those in service, each with the number that are like it."""
    periods = ServicePeriod.objects.filter(in_force_on(day), operator=operator).order_by()
    by_age = [code for code in network.book.products if network.book.rents_by_age(code)]
    shapes = periods.exclude(product__code__in=by_age).values_list(
        "product__code", "quantity", as_text("facts")
    )
    for product, quantity, facts, lines in shapes.annotate(Count("pk")):
        line = Line(operator.pk, product, quantity, facts_from(facts))
        yield RuleSituation.of_line(network, line, day), lines
    aged = periods.filter(product__code__in=by_age).values_list("service_id", flat=True)
    for batch in chunked(aged):
        for file in service_files(Service.objects.filter(pk__among=batch)):
            history = replay(network.book, file.go_live, file.orders).until(day)
            if now := history.line_on(day):
                yield RuleSituation.of_line(network, now, day, history.steps), 1
