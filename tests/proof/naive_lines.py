"""The naive rater's charges of a line: its rentals, day by day, and what its orders pay."""

import math
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

from tests.proof.naive_book import (
    TIMES_A_YEAR,
    UNSEEN,
    View,
    Waits,
    days,
    line_on,
    listed,
    plus_months,
)
from tests.proof.naive_records import DAY, PrivatePrice, covers


def cents(amount):
    """Half away from zero."""
    return Fraction(math.floor(abs(amount) * 100 + Fraction(1, 2)), 100) * (-1 if amount < 0 else 1)


def month_start(day):
    return day.replace(day=1)


@cache
def interval_start(day, months):
    return date(day.year, (day.month - 1) // months * months + 1, 1)


def version_on(versions, day):
    """A rental that is counted at month-end is read on the month's first day."""
    for rule in versions:
        if covers(rule, month_start(day) if "counted" in rule else day):
            return rule
    return None


class Rent(NamedTuple):
    item: str
    price: Fraction
    unit: str
    factor: Fraction
    days_in_year: int | None

    @property
    def a_year(self):
        return self.price * self.factor * TIMES_A_YEAR[self.unit]

    @property
    def is_by_the_day(self):
        return self.unit == "day" or self.days_in_year

    def a_day(self, first, months):
        if self.is_by_the_day:
            return self.a_year / (365 if self.unit == "day" else self.days_in_year)
        return self.a_year * months / 12 / (plus_months(first, months) - first).days


@dataclass
class Charge:
    item: str
    amount: Fraction
    slot: tuple  # an interval's first day and its months; an order and a kind; or a month
    first: date
    last: date
    order: str | None = None
    counted_on: date | None = None
    off: Fraction = Fraction(0)  # what discounts and rebates take off it
    tries: frozenset = frozenset()  # the constructs that went into it, for the proof to count
    a_day: Fraction | None = None  # of a rental

    def trying(self, *constructs):
        return replace(self, tries=self.tries | set(constructs))


def tried(rule, price=None, past=()):
    found = {
        rule.get("by"),
        isinstance(price, PrivatePrice) and "a private price",
        *(f"a charge after a {event.type}" for event in past if event.type in UNSEEN),
    }
    return frozenset(filter(None, found))


class LineRater:
    def __init__(self, world, operator, cutoff):
        self.world, self.records, self.operator, self.cutoff = (
            world,
            world.records,
            operator,
            cutoff,
        )
        self.start = self.records.starts[operator]
        self.charges, self.waiting = defaultdict(list), set()

    @contextmanager
    def group(self, source, service=None):
        try:
            yield self.charges[source, service]
        except Waits:
            self.waiting.add((source, service))

    def view(self, day, line=None):
        return View(self.world, self.operator, day, line)

    def rate(self):
        for service, events in self.world.lives.items():
            with self.group("line" if service else "orders", service) as charges:
                for n, event in enumerate(events):
                    past = events[:n] if service else []
                    if event.is_seen and event.day >= self.start:
                        charges += [*self.one_offs(event, past), *self.termination(event, past)]
                charges += self.rentals(events)

    def factor(self, rule, view):
        operands = [rule.get("quantity", "$quantity"), *listed(rule.get("times", []))]
        return math.prod(view.of(operand) or 0 for operand in operands)

    def rent(self, rule, view):
        if not view.applies(rule) or not (factor := self.factor(rule, view)):
            return None
        item = view.spell(rule.get("item", "{product}"))
        if item == view.line.product and view["price_plan"]:
            item += f"-{view['price_plan']}"
        price = view.price(item, rule.get("select"))
        return Rent(item, price, view.unit(item), factor, rule.get("days_in_year"))

    def rentals(self, events, counts=lambda line: True, month=None):
        """Those that are due: all of them, or at least those whose intervals start in a month."""
        billed = {rule.get("billed") for rule in self.records.rules("rental")}
        longest = 12 if "yearly" in {*billed, *self.records.terms.values()} else 3
        end = plus_months(interval_start(month or self.cutoff, longest), longest)
        return self.runs(
            events, days(max(self.start, month or self.start), end), counts, self.cutoff
        )

    def runs(self, events, every_day, counts, due_by=date.max):
        if not any(event.after and event.after.operator == self.operator for event in events):
            return
        for versions in self.records.versions("rental"):
            rated = [(self.rent_of_day(versions, events, d, counts, due_by), d) for d in every_day]
            for run, same in groupby(rated, key=lambda pair: pair[0]):
                if run:
                    (slot, _, rent), own = run, [day for _, day in same]
                    rule, a_day = version_on(versions, own[0]), rent.a_day(*slot)
                    past = [event for event in events if event.day <= own[0]]
                    ways = rule.keys() & {"in_arrears", "days_in_year"}
                    ways |= {"yearly"} if slot[1] == 12 else set()
                    yield Charge(
                        *(rent.item, cents(a_day * len(own)), slot, own[0], own[-1]),
                        counted_on=own[0] - DAY if "counted" in rule else own[0],
                        a_day=a_day,
                        tries=tried(rule, rent.price, past) | {f"a rental: {way}" for way in ways},
                    )

    def rent_of_day(self, versions, events, day, counts, due_by):
        if not (rule := version_on(versions, day)):
            return None
        seen_on, rated_on = day, day
        if "counted" in rule:
            seen_on, rated_on = month_start(day) - DAY, month_start(day)
        line = line_on(events, seen_on)
        if not line or line.operator != self.operator or rated_on < self.start:
            return None
        past = tuple(event for event in events if event.day <= seen_on)
        view = View(self.world, self.operator, rated_on, line, past=past, aged_to=seen_on)
        months = {"quarterly": 3, "yearly": 12}.get(view.of(rule.get("billed")), 1)
        first = interval_start(day, months)
        if (plus_months(first, months) if "in_arrears" in rule else first) > due_by:
            return None
        rent = counts(line) and self.rent(rule, view)
        return rent and ((first, months), line.product, rent)

    def can_be_discounted(self, charge):
        return not charge.order and not self.records.lists("outside_tax", charge.item, charge.first)

    def one_offs(self, event, past):
        if event.order["operator"] != self.operator:
            return []
        view, order, charges = View.at(self.world, event, past), event.order["order"], []
        day = event.day

        def charge(rule):
            if view.applies(rule) and (factor := self.factor(rule, view)):
                item = view.spell(rule["item"])
                price, slot = view.price(item), (order, rule["kind"])
                charges.append(Charge(item, cents(price * factor), slot, day, day, order))
                charges[-1].tries = tried(rule, price, past)
                if view.holds(rule.get("given_back", [])):
                    charges.append(
                        replace(charges[-1], amount=-charges[-1].amount, slot=(order, "rebate"))
                    )

        for rule in self.records.rules("one_off"):
            charge(rule)
        if event.order["type"] == "charge" and not charges:
            charge({"item": "{item}", "kind": "ancillary"})
            if self.records.lists("credit_only", view["item"], day):
                credit = replace(charges[0], amount=-charges[0].amount, slot=(order, "credit"))
                return [credit.trying("an item that is only a credit")]
        return charges

    def termination(self, event, past):
        old, new, day = event.before, event.after, event.day
        if not old or old.operator != self.operator or old == new:
            return
        signed = [then.after.operator for then in past if then.after and _signs(then)][-1]
        leaving = View(self.world, signed, day, old, event, tuple(past), payer=self.operator)
        rule = next((r for r in self.records.rules("minimum_period") if leaving.applies(r)), None)
        if not rule or not (months := int(leaving.of(rule["months"]) or 0)):
            return
        began = None
        for n, then in enumerate(past):
            is_transfer = then.type == "transfer"
            view = replace(View.at(self.world, then, past[:n]), payer=self.operator)
            restarts = then.type not in UNSEEN and view.holds(rule.get("restarted_by", []))
            if not then.before or restarts or (is_transfer and rule["transfer"] == "ends"):
                began = then.day
        if not (left := days(day, plus_months(began, months))):
            return

        def rents(line, earlier, own_only):
            view = View(
                self.world, line.operator, day, line, None, tuple(earlier), payer=self.operator
            )
            view = replace(view, lines_on=day - DAY) if line is old else view
            for rent in filter(None, (self.rent(r, view) for r in self.records.rules("rental"))):
                if not own_only or rent.item.removesuffix("-intro") == line.product:
                    yield rent

        if not new or (new.operator != old.operator and rule["transfer"] == "ends"):
            months_left = sum(
                Fraction(1, len(days(month_start(d), plus_months(month_start(d), 1)))) for d in left
            )
            if by_months := rule["owed"] == "months-not-billed":
                months_left = months - ((day.year - began.year) * 12 + day.month - began.month)
            amount = sum(
                rent.a_day(day, 1) * len(left)
                if rent.is_by_the_day
                else rent.a_year * months_left / 12
                for rent in rents(old, past, by_months)
            )
            amount *= leaving.of(rule.get("percent", 100)) / 100
        elif replace(View.at(self.world, event, past), payer=self.operator).holds(
            rule.get("difference_owed_by", [])
        ):
            amount = sum(rent.a_year for rent in rents(old, past, True))
            amount -= sum(rent.a_year for rent in rents(new, [*past, event], True))
        else:
            return
        order = event.order["order"]
        charge = Charge(old.product, max(cents(amount), 0), (order, "termination"), day, day, order)
        charge.tries = tried(rule) | {
            f"a termination after a {e.type}" for e in past if e.type in UNSEEN
        }
        yield charge.trying("a percentage of a termination") if "percent" in rule else charge


def _signs(event):
    """Whether its operator takes the line under a contract of its own."""
    return event.type in ("go-live", "provide", "transfer")
