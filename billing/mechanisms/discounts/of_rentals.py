"""A discount off rentals. A month's is off the charges whose intervals start in it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import ROUND_UP, Decimal
from fractions import Fraction
from itertools import zip_longest
from math import prod

from django.db.models import Q

from billing.ledger.billed import billed_rows
from billing.mechanisms.account import Account
from billing.mechanisms.discounts.arithmetic import discount, factors_earned
from billing.rules.charges import LINE, Held, Owed, Rated
from billing.rules.earning import left_after_each_month
from billing.rules.ledger import as_they_will_stand
from billing.rules.tax import CENT
from orders.models import Service
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.records import Spell
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import Conditional
from pricing.rules.intervals import billed_yearly
from pricing.rules.item_rules import is_outside_tax
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import Rental
from pricing.rules.usage import Discount
from wholesale.db.bulk import chunked
from wholesale.values.money import ZERO, plain_fraction
from wholesale.values.periods import DAY, Period, month_of, quarter_of, year_of


def reaches_beyond_its_month(account: Account, lines: Conditional) -> bool:
    """Whether a rental of those lines can be for other days than those of its bill's month."""
    rules = (r for p in account.book.products_for(lines) for r in account.book.rules_for(Rental, p))
    return not all(rule.is_plain for rule in rules)


def _longest_interval(account: Account, lines: Conditional, month: Period) -> Period:
    is_yearly = billed_yearly(account.book) & account.book.products_for(lines)
    return (year_of if is_yearly else quarter_of)(month.start)


def off_rentals(account: Account, rule: Discount, month: Period) -> Iterator[Rated | None]:
    if not (lines := rule.of_rentals) or not factors_earned(rule, account.on(month.start)):
        return
    days, since = month, month.start
    if reaches_beyond_its_month(account, lines):
        interval = _longest_interval(account, lines, month)
        days, since = Period(interval.start - DAY, interval.end), interval.start
    shapes = account.shapes(lines, days, on=month.start)
    rated = {shape: account.rater.rentals(shape, since=since) for shape in shapes}

    # A shape says neither what a line's earlier orders were, nor what it was billed.
    apart = {p for p in account.book.products_for(lines) if account.book.rents_by_age(p)}
    for shape, rentals in rated.items():
        if any(isinstance(rental, Held) for rental in rentals):
            apart |= {spell.line.product for spell in shape}
    alike = ((rated[s], n) for s, n in shapes.items() if apart.isdisjoint(_products(s)))
    each = ((rentals, 1) for rentals in _one_by_one(account, lines, apart, month, days))

    bases, counted = defaultdict[Period, Decimal](Decimal), 0
    for group in (alike, each):
        for charges, count in group:
            owed = [c for c in charges if isinstance(c, Owed) and _month_of(account, c) == month]
            owed = [charge for charge in owed if _is_taxed(account, charge)]
            for charge in owed:
                bases[charge.period] += count * charge.amount
            counted += count * bool(owed)
    yield _off(rule, account.on(month.start), bases, of=f"the rentals of {counted:,} lines")


def _off(
    rule: Discount, first_day: RuleSituation, bases: dict[Period, Decimal], of: str
) -> Owed | None:
    """It runs as long as the rentals, and records how they fall, so as to be deferred with them."""
    each = (left_after_each_month(base, days, first_day.day) for days, base in bases.items())
    months = zip_longest(*each, fillvalue=Fraction())
    later = [plain_fraction(sum(one, Fraction())) for one in months]
    base = sum(bases.values(), ZERO)
    charge = discount(rule, first_day, base=base, of=of, working={"later": later})
    if charge and later:
        return replace(charge, period=Period(first_day.day, max(days.end for days in bases)))
    return charge


def share_of_discount(account: Account, rule: Discount, service: int, rental: Owed) -> Decimal:
    """What the rule takes off one charge, as a positive amount."""
    first_day = account.on(_month_of(account, rental).start)
    if not rule.of_rentals or first_day.day > account.cutoff or not _is_taxed(account, rental):
        return ZERO
    (file,) = service_files(Service.objects.filter(pk=service))
    history = replay(account.book, file.go_live, file.orders)
    line = history.line_on(_counted_on(account, rental))
    if not line or not rule.of_rentals.applies(
        RuleSituation.of_line(account.network, line, first_day.day)
    ):
        return ZERO
    # Upwards: the discount is rounded once for all lines, and their shares must cover it.
    percent = prod(factors_earned(rule, first_day) or [ZERO])
    return (rental.amount * percent / 100).quantize(CENT, ROUND_UP)


def _is_taxed(account: Account, rental: Owed) -> bool:
    return not is_outside_tax(account.book, rental.item, rental.period.start)


def _counted_on(account: Account, rental: Owed) -> date:
    book = account.book
    at_month_end = any(
        rule.counted == "month-end" and rental.item in book.charged(rule, product)
        for rule in book.rules(Rental)
        for product in book.products_for(rule)
    )
    return rental.period.start - DAY if at_month_end else rental.period.start


def _month_of(account: Account, rental: Owed) -> Period:
    """An operator's first month also has the quarter in which it starts."""
    return month_of(max(rental.anchor or rental.period.start, account.operator.start))


def _products(spells: Iterable[Spell]) -> set[str]:
    return {spell.line.product for spell in spells}


def _one_by_one(
    account: Account, lines: Conditional, products: set[str], month: Period, days: Period
) -> Iterator[list[Owed]]:
    since, own = _longest_interval(account, lines, month).start, account.operator.pk
    for services in chunked(account.census.by_service(products, days)) if products else ():
        billed = defaultdict(list)
        for row in billed_rows(account.scope, LINE, since, Q(service_id__among=services)):
            if row.kind != Kind.DISCOUNT:
                billed[row.service].append(row._replace(service=None))
        for file in service_files(Service.objects.filter(pk__among=services)):
            history = replay(account.book, file.go_live, file.orders).until(account.cutoff)
            ours = (spell for spell in history.spells() if spell.line.operator == own)
            spells = list(account.chosen(lines, ours, on=month.start))
            if not products.isdisjoint(_products(s for s in spells if s.period.overlap(days))):
                rentals = account.rater.rentals(spells, since=since, steps=history.steps)
                yield as_they_will_stand(rentals, billed[file.id])
