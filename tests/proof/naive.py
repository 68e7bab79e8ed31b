"""The naive rater: every line, every day, from the facts as they now stand.

It has no marks, shapes or turning days, and knows nothing of what was billed.
"""

import math
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import groupby

from tests.proof.naive_lines import (
    DAY,
    TIMES_A_YEAR,
    View,
    Waits,
    World,
    days,
    life,
    line_on,
    listed,
    plus_months,
)


def cents(amount):
    """Half away from zero."""
    return Fraction(math.floor(abs(amount) * 100 + Fraction(1, 2)), 100) * (-1 if amount < 0 else 1)


def month_start(day):
    return day.replace(day=1)


def quarter_start(day):
    return date(day.year, (day.month - 1) // 3 * 3 + 1, 1)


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


@dataclass
class Credit:
    operator: str
    group: tuple
    charge: Charge
    is_one_run: bool  # of several that were billed together for one item and interval
    billed_by_then: set  # the items that its order had been charged, when this one first was


def owed(records, operator, cutoff):
    """Totals by source and service, and those groups in which something waits."""
    plans = _price_plans(records)
    services = {*records.go_live, *(order.get("service") for order in records.orders.values())}
    lives = {s: [e for e in life(records, s, plans) if e.day <= cutoff] for s in services}
    rater = _Rater(World(records, lives), operator, cutoff)
    rater.rate()
    totals = Counter({group: sum(c.amount for c in own) for group, own in rater.charges.items()})
    for group in {credit.group for credit in records.credits if credit.operator == operator}:
        totals[group] -= rater.credited(group)
    return totals, rater.waiting


def _is_eligible(records, promotion, event):
    order, line = event.order, event.after
    return (
        order
        and order["type"] in promotion["order_types"]
        and promotion["from"] <= order["completed"] <= promotion["to"]
        and records.products[line.product]["set"] in promotion["sets"]
    )


def _price_plans(records):
    """There are places for all, but only for a line's first such product."""
    plans = {}
    for promotion in (p for p in records.rules("promotion") if "price_plan" in p):
        for service in {order.get("service") for order in records.orders.values()}:
            events = life(records, service, {})
            claims = [event for event in events if _is_eligible(records, promotion, event)]
            for claim in sorted(claims, key=lambda event: (event.day, event.order["order"]))[:1]:
                had = (line_on(events, event.day) for event in events if event.day < claim.day)
                if all(
                    records.products[h.product]["set"] not in promotion["sets"] for h in had if h
                ):
                    plans[claim.order["order"]] = promotion["price_plan"]
    return plans


class _Rater:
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
                    if event.order and event.day >= self.start:
                        charges += [*self.one_offs(event, past), *self.termination(event, past)]
                charges += self.rentals(events)
        for kind, source in SOURCES.items():
            for rule in self.records.rules(kind):
                with self.group(f"{source}:{rule.get('code') or rule['item']}") as charges:
                    charges += getattr(self, kind)(rule)

    # A line's own charges

    def factor(self, rule, view):
        operands = [rule.get("quantity", "$quantity"), *listed(rule.get("times", []))]
        return math.prod(view.of(operand) or 0 for operand in operands)

    def rent(self, rule, view):
        """The item, the months of its interval, its price, and what that is multiplied by."""
        if not view.applies(rule) or not (factor := self.factor(rule, view)):
            return None
        item = view.spell(rule.get("item", "{product}"))
        if item == view.line.product and view["price_plan"]:
            item += f"-{view['price_plan']}"
        months = 3 if view.of(rule.get("billed")) == "quarterly" else 1
        return item, months, view.price(item, rule.get("select")), factor

    def rentals(self, events, counts=lambda line: True, month=None):
        """All of them, or those of one month's quarter."""
        first = max(self.start, quarter_start(month or self.start))
        every_day = days(first, plus_months(quarter_start(month or self.cutoff), 3))
        for rule in self.records.rules("rental"):
            rated = [(self.rent_of_day(rule, events, day, counts), day) for day in every_day]
            for run, same in groupby(rated, key=lambda pair: pair[0]):
                if run and run[0] <= self.cutoff:
                    (first, _, item, months, price, factor), own = run, [day for _, day in same]
                    if (unit := self.records.units[item]) != "day":
                        price *= Fraction(TIMES_A_YEAR[unit] * months, 12)
                        price /= (plus_months(first, months) - first).days
                    amount = cents(price * factor * len(own))
                    counted = own[0] - DAY if "counted" in rule else own[0]
                    yield Charge(item, amount, (first, months), own[0], own[-1], None, counted)

    def rent_of_day(self, rule, events, day, counts):
        seen_on, rated_on = day, day
        if "counted" in rule:
            seen_on, rated_on = month_start(day) - DAY, month_start(day)
        line = line_on(events, seen_on)
        if not line or line.operator != self.operator or rated_on < self.start or not counts(line):
            return None
        if month_start(day) > self.cutoff and rule.get("billed", "monthly") == "monthly":
            return None
        past = tuple(event for event in events if event.day <= seen_on)
        view = replace(self.view(rated_on, line), past=past, aged_to=seen_on)
        if rent := self.rent(rule, view):
            return (quarter_start if rent[1] == 3 else month_start)(day), line.product, *rent
        return None

    def one_offs(self, event, past):
        if event.order["operator"] != self.operator:
            return []
        view, order, charges = View.at(self.world, event, past), event.order["order"], []

        def charge(rule):
            if view.applies(rule) and (factor := self.factor(rule, view)):
                item = view.spell(rule["item"])
                amount = cents(view.price(item) * factor)
                charges.append(Charge(item, amount, (order, rule["kind"]), *[event.day] * 2, order))
                if view.holds(rule.get("given_back", [])):
                    charges.append(replace(charges[-1], amount=-amount, slot=(order, "rebate")))

        for rule in self.records.rules("one_off"):
            charge(rule)
        if event.order["type"] == "charge" and not charges:
            charge({"item": "{item}", "kind": "ancillary"})
        return charges

    def termination(self, event, past):
        old, new, day = event.before, event.after, event.day
        if not old or old.operator != self.operator or old == new:
            return
        leaving = View(self.world, self.operator, day, old, event, tuple(past))
        rule = next((r for r in self.records.rules("minimum_period") if leaving.applies(r)), None)
        if not rule or not (months := int(leaving.of(rule["months"]) or 0)):
            return
        began = None
        for n, then in enumerate(past):
            is_transfer = then.order and then.order["type"] == "transfer"
            restarts = View.at(self.world, then, past[:n]).holds(rule.get("restarted_by", []))
            if not then.before or restarts or (is_transfer and rule["transfer"] == "ends"):
                began = then.day
        if not (left := days(day, plus_months(began, months))):
            return

        def a_year(line, earlier, own_only):
            view = View(self.world, line.operator, day, line, None, tuple(earlier))
            view = replace(view, lines_on=day - DAY) if line is old else view
            for rent in filter(None, (self.rent(r, view) for r in self.records.rules("rental"))):
                if not own_only or rent[0].removesuffix("-intro") == line.product:
                    unit = self.records.units[rent[0]]
                    yield unit, rent[2] * rent[3] * TIMES_A_YEAR[unit]

        if not new or (new.operator != old.operator and rule["transfer"] == "ends"):
            months_left = sum(
                Fraction(1, len(days(month_start(d), plus_months(month_start(d), 1)))) for d in left
            )
            if by_months := rule["owed"] == "months-not-billed":
                months_left = months - ((day.year - began.year) * 12 + day.month - began.month)
            amount = sum(
                cost * (Fraction(len(left), 365) if unit == "day" else Fraction(months_left, 12))
                for unit, cost in a_year(old, past, by_months)
            )
        elif View.at(self.world, event, past).holds(rule.get("difference_owed_by", [])):
            amount = sum(cost for _, cost in a_year(old, past, True))
            amount -= sum(cost for _, cost in a_year(new, [*past, event], True))
        else:
            return
        order = event.order["order"]
        yield Charge(old.product, max(cents(amount), 0), (order, "termination"), day, day, order)

    # Charges on the account

    def months(self, rule, *, in_advance, whole=False):
        month = month_start(self.start)
        while month < self.cutoff or (in_advance and month == self.cutoff):
            if not (whole and month < self.start) and self.view(month).applies(rule):
                yield month, days(max(month, self.start), plus_months(month, 1))
            month = plus_months(month, 1)

    def chosen(self, selection, day, month):
        lines = self.world.lines(self.operator, day).items()
        return {s: line for s, line in lines if self.view(month, line).applies(selection)}

    def priced(self, item, month, quantity):
        amount = cents(self.view(month).price(item) * quantity) if quantity else 0
        return Charge(item, amount, (month,), month, month)

    def head_count(self, rule):
        for month, _ in self.months(rule, in_advance=True, whole=True):
            lines = self.chosen(rule["lines"], month, month).values()
            yield self.priced(rule["item"], month, sum(line.quantity for line in lines))

    def minutes(self, selection, month, own_days):
        sessions = self.records.sessions.items()
        return [
            (service, minutes)
            for (service, day), minutes in sessions
            if day in own_days and service in self.chosen(selection, day, month)
        ]

    def session_charge(self, rule):
        for month, own_days in self.months(rule, in_advance=False):
            used = self.minutes(rule["lines"], month, own_days)
            count = len(used) if rule["per"] == "session" else sum(minutes for _, minutes in used)
            yield self.priced(rule["item"], month, count)

    def allowance(self, rule):
        for month, own_days in self.months({}, in_advance=False):
            used = self.minutes(rule, month, own_days)
            for service in dict(used):
                beyond = sum(minutes for s, minutes in used if s == service) - rule["included"]
                charge = self.priced(rule["item"], month, max(beyond, 0))
                yield replace(charge, amount=min(charge.amount, rule["cap"]))

    def request(self, rule):
        made = defaultdict(list)
        for service, events in self.world.lives.items():
            for n, event in enumerate(events):
                view = View.at(self.world, event, events[:n] if service else [])
                if event.order and view.operator == self.operator and view.applies(rule):
                    made[view.of(rule["reference"]) or event.order["order"]].append(event.day)
        firsts = (min(own) for own in made.values())
        return [self.priced(rule["item"], day, 1) for day in firsts if day >= self.start]

    def overage(self, rule):
        for month, own_days in self.months(rule, in_advance=False):
            cost, length = 0, (plus_months(month, 1) - month).days
            for day in own_days:
                booked = 0
                for circuit in self.chosen(rule["circuits"], day, month):
                    rows = sorted(
                        row for row in self.records.capacity.items() if row[0][0] == circuit
                    )
                    booked += [0, *(mbps for (_, since), mbps in rows if since <= day)][-1]
                lines = self.chosen(rule["lines"], day, month).values()
                included = sum(
                    (self.view(month, one).of(rule["included"]) or 0) * one.quantity
                    for one in lines
                )
                if booked > included:
                    cost += self.view(day).price(rule["item"]) * (booked - included) / length
            yield Charge(rule["item"], cents(cost), (month,), month, month)

    def percentile(self, rule):
        for month, own_days in self.months(rule, in_advance=False):
            circuits = {day: self.chosen(rule["circuits"], day, month) for day in own_days}
            if any(circuits.values()):
                traffic = self.records.traffic
                each = (
                    [traffic[c, d] for c in own if (c, d) in traffic] for d, own in circuits.items()
                )
                samples = sorted(sum(one) for one in each if one for _ in range(96))
                if len(samples) < Fraction(9, 10) * 96 * (plus_months(month, 1) - month).days:
                    raise Waits
                yield self.priced("mbps", month, samples[-1 - len(samples) // 20])

    def discount(self, rule):
        if "of_usage" in rule and ("usage:traffic", None) in self.waiting:
            raise Waits
        for month, _ in self.months(rule, in_advance="of_rentals" in rule):
            share = Fraction(rule["percent"], 100) * (self.view(month).of(rule["times"]) or 0)
            if "of_usage" in rule:
                base = [c for c in self.charges["usage:traffic", None] if c.slot == (month,)]
                for charge in base:
                    charge.off += cents(charge.amount * share)
            else:
                base = self.discounted_rentals(rule["of_rentals"], month, share) if share else []
            yield Charge(
                rule["code"], -cents(sum(c.amount for c in base) * share), (), month, month
            )

    def discounted_rentals(self, selection, month, share):
        def counts(line):
            return self.view(month, line).applies(selection)

        def is_in_month(charge):
            return not charge.order and month_start(max(charge.slot[0], self.start)) == month

        base = []
        for service, events in self.world.lives.items():
            base += filter(is_in_month, self.rentals(events, counts, month))
            for charge in filter(is_in_month, self.charges["line", service]):
                if counts(line_on(events, charge.counted_on)):
                    off = charge.amount * share
                    charge.off += Fraction(math.ceil(abs(off) * 100), 100 if off > 0 else -100)
        return base

    def homes(self, rule, month, areas, counts_from):
        """In some areas: the homes in service, those committed, and the floor."""
        lines = self.chosen(rule["lines"], month - DAY, month).values()
        homes = sum(
            one.quantity for one in lines if one.facts.get("area") in [a["area"] for a in areas]
        )
        passed = sum(area["homes_passed"] for area in areas if area["delivered"] <= month)
        committed = passed * (self.view(month).of(rule["percent"]) or 0) / Fraction(100)
        reached = [
            f["percent"] for f in rule["floors"] if plus_months(counts_from, f["months"]) <= month
        ]
        return homes, committed, committed * [0, *reached][-1] / 100

    def area_floor(self, rule):
        for month, _ in self.months(rule, in_advance=True, whole=True):
            for area in self.records.areas.values():
                homes, _, floor = self.homes(rule, month, [area], area["delivered"])
                yield self.priced(rule["item"], month, max(floor - homes, 0))

    def cohort_rental(self, rule):
        """All the areas are of one cohort."""
        areas = list(self.records.areas.values())
        for month, _ in self.months(rule, in_advance=True, whole=True) if areas else ():
            homes, committed, floor = self.homes(rule, month, areas, areas[0]["cohort_start"])
            yield self.priced(rule["item"], month, max(min(homes, committed), floor))
            yield self.priced(rule["excess_item"], month, max(homes - committed, 0))

    def instalments(self, rule):
        """A story ends before any second share is due."""
        for code, area in self.records.areas.items():
            orders = (e.order for events in self.world.lives.values() for e in events if e.order)
            ordered = [
                order.get("ordered") or order["completed"]
                for order in orders
                if (order["operator"], order.get("area")) == (self.operator, code)
                and order["type"] in ("provide", "regrade", "transfer")
                and order.get("product")
            ]
            paid = 0
            for day in days(min([area["delivered"], *ordered]), self.cutoff + DAY):
                percent = self.view(day).of(rule["percent"]) or 0
                if self.view(day).applies(rule) and percent > paid:
                    homes = area["homes_passed"] * (percent - paid) / 100
                    paid = percent
                    if day >= self.start:
                        yield self.priced(rule["item"], day, homes * rule["shares"][0] / 100)

    def promotion(self, promotion):
        paid_on = promotion.get("paid_on")
        if "price_plan" in promotion or (paid_on or promotion["from"]) > self.cutoff:
            return
        for service, events in self.world.lives.items():
            for event in (e for e in events if _is_eligible(self.records, promotion, e)):
                is_ours = event.day >= self.start or (paid_on and paid_on >= self.start)
                if event.order["operator"] != self.operator or not is_ours:
                    continue
                own = self.one_offs(event, events[: events.index(event)])
                waived = sum(charge.amount for charge in own if charge.item == promotion["item"])
                amount = max(min(waived, promotion["amount"]), 0)
                yield Charge(promotion["code"], -amount, (), event.day, event.day)
                for charge in self.charges["line", service]:
                    if (charge.order, charge.item) == (event.order["order"], promotion["item"]):
                        charge.off += min(charge.amount, promotion["amount"])

    # Credits

    def credited(self, group):
        """A credit goes against its own charge, then whatever replaced it, and never below 0."""
        charges = sorted(self.charges[group], key=lambda charge: (charge.first, charge.item))
        room, runs = Counter(), Counter()
        for charge in charges:
            room[charge.item, charge.slot] += charge.amount - charge.off
            runs[charge.item, charge.slot, charge.first, charge.last] += charge.amount - charge.off
            for twin in charges if charge.slot[1:] == ("rebate",) else ():
                if twin is not charge and (twin.item, twin.order) == (charge.item, charge.order):
                    room[twin.item, twin.slot] += charge.amount
        credits = [
            c for c in self.records.credits if (c.operator, c.group) == (self.operator, group)
        ]
        left = [credit.charge.amount for credit in credits]

        def is_same(one, other):
            return (one.item, one.slot) == (other.item, other.slot)

        def overlaps(one, other):
            return one.order or (one.first <= other.last and other.first <= one.last)

        def is_own(credit, charge):
            was = credit.charge
            return is_same(was, charge) and (not credit.is_one_run or overlaps(was, charge))

        def replaces(credit, charge):
            was, products = credit.charge, self.records.products
            if (
                group[0] not in ("line", "orders")
                or charge.order != was.order
                or is_same(was, charge)
            ):
                return False
            names = {one.item.partition("-")[0] for one in (was, charge)}
            if len(names) == 1 or names <= products.keys():
                return overlaps(was, charge)
            is_gone = not sum(other.amount for other in charges if is_same(was, other))
            is_new = charge.item not in credit.billed_by_then
            return was.order and charge.slot == was.slot and is_gone and is_new

        for fits in is_own, replaces:
            for n, credit in enumerate(credits):
                for charge in (charge for charge in charges if fits(credit, charge)):
                    key, run = (charge.item, charge.slot), (charge.first, charge.last)
                    taken = max(min(left[n], room[key], runs[*key, *run]), 0)
                    left[n] -= taken
                    room[key] -= taken
                    runs[*key, *run] -= taken
        return sum(credit.charge.amount for credit in credits) - sum(left)


# By their tables, in an order in which each finds what it starts from.
SOURCES = {
    "head_count": "item",
    "session_charge": "item",
    "request": "item",
    "overage": "item",
    "cohort_rental": "item",
    "instalments": "item",
    "area_floor": "floor",
    "allowance": "usage",
    "percentile": "usage",
    "discount": "discount",
    "promotion": "promotion",
}
