"""The naive rater: every line, every day, from the facts as they now stand.

It has no marks, shapes or turning days, and knows nothing of what was billed.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction

from tests.proof.naive_book import (
    View,
    Waits,
    World,
    days,
    line_on,
    lives,
    number_first_given,
    plus_months,
)
from tests.proof.naive_credits import credited
from tests.proof.naive_lines import Charge, cents, month_start, tried
from tests.proof.naive_measures import GIVEN_BACK, measured
from tests.proof.naive_offers import OfferRater, is_eligible
from tests.proof.naive_records import DAY, covers


def world_at(records, cutoff):
    every = lives(records, _price_plans(records)).items()
    return World(records, {s: [e for e in events if e.day <= cutoff] for s, events in every})


def owed(world, operator, cutoff):
    """Totals by source and line, the groups in which something waits, and what the rest tried."""
    rater, records = _AccountRater(world, operator, cutoff), world.records
    rater.rate()
    charges = defaultdict(list)
    for (source, service), own in rater.charges.items():
        charges[source, number_first_given(service)] += own
    waiting = {(source, number_first_given(service)) for source, service in rater.waiting}
    totals = Counter({group: sum(c.amount for c in own) for group, own in charges.items()})
    for group in {credit.group for credit in records.credits if credit.operator == operator}:
        credits = [c for c in records.credits if (c.operator, c.group) == (operator, group)]
        totals[group] -= credited(credits, charges[group], records.products)
        # How much of a credit stands depends on the discounts, so it waits for them.
        if any(source.startswith(("discount", "promotion")) for source, _ in waiting):
            waiting.add(group)
        # Nor does this rater share a rebate on spend among the charges in that spend.
        for rule in records.rules("measure"):
            source = f"measure:{rule['code']}", None
            if rule["kind"] in GIVEN_BACK and rule["of"] == "spend" and group[0] != "orders":
                waiting |= {group} if totals[source] or source in waiting else set()
    settled = (charge for group in charges.keys() - waiting for charge in charges[group])
    return totals, waiting, {name for charge in settled if charge.amount for name in charge.tries}


def _price_plans(records):
    """There are places for all, but only for a line's first such product."""
    plans = {}
    for promotion in (p for p in records.declared("promotion") if "price_plan" in p):
        for events in lives(records, {}).values():
            claims = [event for event in events if is_eligible(records, promotion, event)]
            for claim in sorted(claims, key=lambda event: (event.day, event.order["order"]))[:1]:
                had = (line_on(events, event.day) for event in events if event.day < claim.day)
                if all(
                    records.products[h.product]["set"] not in promotion["sets"] for h in had if h
                ):
                    plans[claim.order["order"]] = promotion["price_plan"]
    return plans


class _AccountRater(OfferRater):
    def rate(self):
        super().rate()
        for kind, source in SOURCES.items():
            for rule in self.records.rules(kind):
                with self.group(f"{source}:{rule.get('code') or rule['item']}") as charges:
                    for charge in getattr(self, kind)(rule):
                        charges.append(replace(charge, tries=charge.tries | tried(rule)))
        for promotion in self.records.declared("promotion"):
            with self.group(f"promotion:{promotion['code']}") as charges:
                charges += self.promotion(promotion)
        self.charges["manual", None] += self.manual()

    def manual(self):
        for operator, day, amount in self.records.manual:
            if operator == self.operator and (day or self.cutoff) <= self.cutoff:
                tries = {"a manual charge with a date"} if day else set()
                yield Charge("", Fraction(amount), (), day, day, tries=tries)

    def version(self, kind, view):
        """The one that applies. A story has one name for each of the kinds that ask."""
        return next(filter(view.applies, self.records.rules(kind)), None)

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
        price = self.view(month).price(item) if quantity else 0
        return Charge(item, cents(price * quantity), (month,), month, month, tries=tried({}, price))

    def head_count(self, rule):
        for month, _ in self.months(rule, in_advance=True, whole=True):
            lines = self.chosen(rule["lines"], month, month).values()
            yield self.priced(rule["item"], month, sum(line.quantity for line in lines))

    def minutes(self, selection, month, own_days):
        sessions = self.records.sessions.items()
        return [
            (service, minutes)
            for (number, day), minutes in sessions
            if day in own_days
            and (service := self.world.measured(number, day)) in self.chosen(selection, day, month)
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
                is_ours = event.is_seen and view.operator == self.operator
                if is_ours and self.version("request", view):
                    made[view.of(rule["reference"]) or event.order["order"]].append(event.day)
        firsts = (min(own) for own in made.values() if covers(rule, min(own)))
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
                if booked > (included := max(included, 0)):
                    cost += self.view(day).price(rule["item"]) * (booked - included) / length
            yield Charge(rule["item"], cents(cost), (month,), month, month)

    def percentile(self, rule):
        for month, own_days in self.months(rule, in_advance=False):
            circuits = {day: self.chosen(rule["circuits"], day, month) for day in own_days}
            had = {circuit for own in circuits.values() for circuit in own}
            for pool in filter(None, [{one} for one in had] if "for_each" in rule else [had]):
                traffic = self.records.traffic
                each = (
                    [traffic[c, d] for c in pool & own.keys() if (c, d) in traffic]
                    for d, own in circuits.items()
                )
                samples = sorted(sum(one) for one in each if one for _ in range(96))
                if len(samples) < Fraction(9, 10) * 96 * (plus_months(month, 1) - month).days:
                    raise Waits
                mbps = samples[-1 - len(samples) // 20] - self.view(month).of(rule.get("commit", 0))
                charge = self.priced("mbps", month, max(mbps, 0))
                yield (
                    charge.trying("a percentile for each circuit") if "for_each" in rule else charge
                )

    def measure(self, rule):
        return measured(self, rule)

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
            return (
                self.can_be_discounted(charge)
                and month_start(max(charge.slot[0], self.start)) == month
            )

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
                if self.version("instalments", self.view(day)) and percent > paid:
                    homes = area["homes_passed"] * (percent - paid) / 100
                    paid = percent
                    if day >= self.start and covers(rule, day):
                        yield self.priced(rule["item"], day, homes * rule["shares"][0] / 100)

    def promotion(self, promotion):
        paid_on = promotion.get("paid_on")
        if "amount" not in promotion or (paid_on or promotion["from"]) > self.cutoff:
            return
        for service, events in self.world.lives.items():
            for event in (e for e in events if is_eligible(self.records, promotion, e)):
                is_ours = event.day >= self.start or (paid_on and paid_on >= self.start)
                if event.order["operator"] != self.operator or not is_ours:
                    continue
                if promotion["benefit"] == "amount":
                    yield Charge(promotion["code"], -promotion["amount"], (), event.day, event.day)
                    continue
                own = self.one_offs(event, events[: events.index(event)])
                waived = sum(charge.amount for charge in own if charge.item == promotion["item"])
                amount = max(min(waived, promotion["amount"]), 0)
                yield Charge(promotion["code"], -amount, (), event.day, event.day)
                for charge in self.charges["line", service]:
                    if (charge.order, charge.item) == (event.order["order"], promotion["item"]):
                        charge.off += min(charge.amount, promotion["amount"])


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
    "measure": "measure",
    "discount": "discount",
}
