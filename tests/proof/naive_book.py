"""The naive rater's reading of a book: a service's life, and what each variable holds.

It is written from the manual, and imports nothing of the product. Every number is a fraction.
"""

import calendar
import math
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

import holidays
from dateutil.easter import easter

from tests.proof.naive_records import DAY, PrivatePrice, Records, covers

HOLIDAYS = holidays.country_holidays("IE")
SIDE_ORDERS = ("cancel", "reschedule", "charge")
UNSEEN = ("novate", "renumber")  # by any rule


class Waits(Exception):
    """It cannot be worked out yet."""


@dataclass(frozen=True)
class Line:
    operator: str
    product: str
    quantity: int
    facts: dict


@dataclass(frozen=True)
class Event:
    day: date
    order: dict | None
    before: Line | None
    after: Line | None

    @property
    def type(self):
        return self.order["type"] if self.order else "go-live"

    @property
    def is_seen(self):
        """Whether it is an order that rules see."""
        return bool(self.order) and self.type not in UNSEEN


@cache
def plus_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def days(first, end):
    return [first + n * DAY for n in range((end - first).days)]


@cache
def is_workday(day):
    return day.weekday() < 5 and day not in HOLIDAYS


def plain(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return Fraction(value) if isinstance(value, int | Decimal) else value


def listed(value):
    return value if isinstance(value, list) else [value]


def line_on(events, day):
    return ([None] + [event.after for event in events if event.day <= day])[-1]


def line_asked(records, order, line, plan=None):
    product = order.get("product") or line.product
    facts = dict(line.facts) if line else {}
    sets = {records.products[code]["set"] for code in (product, line.product if line else product)}
    if order["type"] not in ("upgrade", "downgrade", "regrade", *UNSEEN) or len(sets) > 1:
        facts.pop("price_plan", None)
    if order["type"] == "transfer":
        facts.pop("account", None)
    for fact in [*records.declared("fact"), {"name": "account"}]:
        if fact.get("of") != "order" and order.get(fact["name"]) is not None:
            facts[fact["name"]] = order[fact["name"]]
    quantity = order.get("quantity") or (line.quantity if line else 1)
    return Line(
        order["operator"], product, quantity, facts | ({"price_plan": plan} if plan else {})
    )


def number_first_given(service):
    """Stories renumber L1 to L1.2. A second line to have the number L1 is the service L1'."""
    return service and service.partition(".")[0].rstrip("'")


def orders_by_service(records):
    """Each completed order, with its day and its position, under the line that had its number."""
    dated = []
    for position, order in enumerate(records.orders.values()):
        if (day := order.get("completed")) and not order.get("void"):
            if order["type"] not in ("cancel", "reschedule"):
                day = max(day, order.get("appointment") or day)
            dated.append((day, position, order))
    found, holders = {number: [] for number in records.go_live}, {}
    for day, position, order in sorted(dated, key=lambda one: one[:2]):
        number = order.get("service")
        service = holders.get(number, number)
        found.setdefault(service, []).append((day, position, order))
        if order["type"] == "renumber":
            holders[order["new_service"]], holders[number] = service, f"{service}'"
    return found


def lives(records, plans):
    """Each service's events, in order. `plans` has the price plan that each order won."""
    return {s: _life(records, s, own, plans) for s, own in orders_by_service(records).items()}


def _life(records, service, waiting, plans):
    events = []
    if row := records.go_live.get(service):
        waiting.append((row["since"], -1, None))
    while waiting:
        waiting.sort(key=lambda one: one[:2])
        day, position, order = waiting.pop(0)
        line = events[-1].after if events and service else None
        if order is None:
            assert line is None
            after = line_asked(records, row | {"type": "provide"}, None)
        elif order["type"] in SIDE_ORDERS:
            after = line
        else:
            assert (line is None) == (order["type"] == "provide"), order
            plan = plans.get(order["order"])
            after = None if order["type"] == "cease" else line_asked(records, order, line, plan)
        event = Event(day, order, line, after)
        if order and order["type"] == "cease":
            view = View.at(World(records, {}), event, events)
            notices = [rule["months"] for rule in records.rules("notice") if view.applies(rule)]
            ends = [plus_months(view["ordered"].replace(day=1), n + 1) for n in notices]
            if max(ends, default=day) > day:
                waiting.append((max(ends), position, order))
                continue
        events.append(event)
    return events


@dataclass
class World:
    """The records, and each service's events as far as a bill sees them."""

    records: Records
    lives: dict
    totals: dict = field(default_factory=dict)

    def measured(self, number, day):
        """The service to which a session or a reading belongs: the last to take the number."""
        took = sorted(
            (event.day, service)
            for service, events in self.lives.items()
            for event in events
            if service and service.rstrip("'") == number and event.after and not event.before
        )
        return [number, *(service for since, service in took if since <= day)][-1]

    def lines(self, operator, day):
        found = {service: line_on(events, day) for service, events in self.lives.items()}
        return {s: line for s, line in found.items() if line and line.operator == operator}


@dataclass(frozen=True)
class View:
    """What a rule has in front of it."""

    world: World
    operator: str
    day: date
    line: Line | None = None
    event: Event | None = None
    past: tuple = ()
    aged_to: date | None = None
    lines_on: date | None = None
    payer: str | None = None  # whose prices it reads, if not the operator's

    @classmethod
    def at(cls, world, event, past):
        order, line = event.order, event.after or event.before
        if order and order["type"] == "charge":
            line = None
        elif order and order["type"] in SIDE_ORDERS and (line or order.get("product")):
            line = line_asked(world.records, order, line)
        operator = order["operator"] if order else line.operator
        return cls(world, operator, event.day, line, event, tuple(past))

    @property
    def records(self):
        return self.world.records

    @property
    def order(self):
        return (self.event and self.event.order) or {}

    def of(self, operand):
        is_variable = isinstance(operand, str) and operand.startswith("$")
        return self[operand[1:]] if is_variable else plain(operand)

    def applies(self, rule):
        """It looks at every test, so it waits wherever the product might."""
        if not covers(rule, self.day):
            return False
        when, unless = self.holds(rule.get("when", {})), self.holds(rule.get("unless", []))
        return when and not unless

    def holds(self, conditions):
        results = [[self.passes(*test) for test in one.items()] for one in listed(conditions)]
        return any(map(all, results))

    def passes(self, name, tests):
        value, results = self[name], []
        for word, operand in (tests if isinstance(tests, dict) else {"is": tests}).items():
            if word == "given":
                results.append(operand == (value is not None))
            elif word in ("is", "not"):
                others = [
                    one if isinstance(one, set) else {one} for one in map(self.of, listed(operand))
                ]
                own = value if isinstance(value, set) else {value} - {None}
                results.append(any(own & other for other in others) == (word == "is"))
            elif (limit := self.of(operand)) is None or value is None:
                results.append(False)
            else:
                signs = {"below": [-1], "at_most": [-1, 0], "at_least": [0, 1], "above": [1]}
                results.append((value > limit) - (value < limit) in signs[word])
        return all(results)

    def row(self, item, select=None):
        """The price row of the day, as a list of its amount or else empty."""

        def on_top(rows):
            return [
                amount
                for _, when, first, last, amount in rows
                if self.chooses(when, select) and first <= self.day <= (last or date.max)
            ][-1:]

        private = on_top(self.records.private_rows(item, self.payer or self.operator))
        if private in ([], ["list"]):
            return on_top(self.records.rows(item, self.day))
        return private if private == ["TBC"] else [PrivatePrice(private[0])]

    def chooses(self, when, select=None):
        name, _, choice = when.partition("=")
        return not when or self.of((select or {}).get(name, f"${name}")) == choice

    def price(self, item, select=None):
        if (row := self.row(item, select)) in ([], ["TBC"]):
            raise Waits
        return row[0] if isinstance(row[0], PrivatePrice) else Fraction(row[0])

    def unit(self, item):
        return self.records.edition(self.day).units[item]

    def spell(self, template):
        name = template.partition("{")[2].partition("}")[0]
        return template.replace(f"{{{name}}}", str(self[name] or "")) if name else template

    def earlier(self):
        return [
            replace(View.at(self.world, event, self.past[:n]), payer=self.payer or self.operator)
            for n, event in enumerate(self.past)
            if event.type not in UNSEEN
        ]

    def __getitem__(self, name):
        head, _, part = name.partition(".")
        records, line, order = self.records, self.line, self.order
        if head == "old":
            old, payer = self.event.before, self.payer or self.operator
            was = old and replace(self, operator=old.operator, line=old, event=None, payer=payer)
            return was and was[part]
        if head == "product" and part:
            return line and plain(records.edition(self.day).products[line.product][part])
        if part == "known":
            return plain(self[head] in records.areas)
        if part == "since":
            return self.term_since(head)
        if part:
            return self[head] and self.part_of_date(self[head], part)
        if term := records.named("term", name, self.day):
            rows = sorted(
                (day, v)
                for (o, t, day), v in records.terms.items()
                if (o, t) == (self.operator, name)
            )
            return self.declared(term, ([None] + [v for day, v in rows if day <= self.day])[-1])
        if fact := records.named("fact", name, self.day):
            holder = order if fact.get("of") == "order" or not line else line.facts
            return self.declared(fact, holder.get(name))
        if value := records.named("value", name, self.day):
            return getattr(self, f"_{value['method']}")(value)
        return self.built_in(name)

    def declared(self, entry, value):
        default = entry.get("default", "no" if entry.get("type") == "yes-no" else None)
        return plain(default if value is None else value)

    def term_since(self, name):
        own = {
            d: v for (o, t, d), v in self.records.terms.items() if (o, t) == (self.operator, name)
        }
        rows = [day for day in sorted(own) if day <= self.day]
        unbroken = [day for n, day in enumerate(rows) if len({own[d] for d in rows[n:]}) == 1]
        return min(unbroken, default=None)

    @staticmethod
    @cache
    def part_of_date(day, part):
        return {
            "weekday": day.strftime("%A").lower(),
            "month": plain(day.month),
            "day": plain(day.day),
            "workday": plain(is_workday(day)),
            "days_from_easter": plain((day - easter(day.year)).days),
        }[part]

    def built_in(self, name):
        records, line, order = self.records, self.line, self.order
        rows = records.rows(line.product, self.day) if line else []
        match name:
            case "effective":
                return self.day
            case "product":
                return line and line.product
            case "set":
                own = line and records.products[line.product]["set"]
                return own and {own} | ({"ports"} if own != "circuits" else set())
            case "price_plan":
                return line and line.facts.get("price_plan")
            case "quantity":
                asked = order.get("type") in SIDE_ORDERS and order.get("quantity")
                return plain(asked or (line.quantity if line else 1))
            case "type":
                return order.get("type", "go-live")
            case "open":
                return "no"
            case "item":
                return order["product"] if order.get("type") == "charge" else None
            case "ordered":
                return order.get("ordered") or order.get("completed")
            case "completed" | "appointment":
                return order.get(name)
            case "charged_before":
                return {item for then in self.earlier() if then.order for item in then.items()}
            case "rental" if rows:
                return self.price(line.product) * TIMES_A_YEAR[self.unit(line.product)]
            case "priced" if rows:
                later = [d for o, _, d in records.terms if o == self.operator and d > self.day]
                is_go_live = self.event and not order
                views = [self, *(replace(self, day=day) for day in later if is_go_live)]
                return plain(any(view.chooses(row[1]) for view in views for row in rows))
            case "first_priced" if rows:
                return min(row[2] for row in rows)
        assert name in ("rental", "priced", "first_priced"), name
        return None

    def items(self):
        charged = [self.spell(r["item"]) for r in self.records.rules("one_off") if self.applies(r)]
        return [*charged, self["item"]] if self["item"] else charged

    def _cases(self, value):
        return next((self.of(case["value"]) for case in value["cases"] if self.applies(case)), None)

    def _excess(self, value):
        amount, beyond, less = (self.of(value.get(key, 0)) for key in ("of", "beyond", "less"))
        if amount is None or beyond is None:
            return None
        amount -= less or 0
        return max((math.ceil(amount) if value.get("round") else amount) - beyond, Fraction(0))

    def _multiply(self, value):
        factors = [self.of(operand) for operand in value["of"]]
        return None if None in factors else math.prod(factors)

    def _between(self, value):
        first, last = self.of(value["from"]), self.of(value["to"])
        if first is None or last is None:
            return None
        between = days(min(first, last) + DAY, max(first, last) + DAY)
        count = sum(map(is_workday, between)) if value["unit"] == "workdays" else len(between)
        return Fraction(count if first < last else -count)

    def _has_price(self, value):
        return plain(bool(self.row(value["item"])))

    def _total(self, value):
        key = value["name"], self.operator, self.day, self.lines_on, self.payer or self.operator
        if key not in self.world.totals:
            self.world.totals[key] = self.add_up(value)
        return self.world.totals[key]

    def add_up(self, value):
        lines = self.world.lines(self.operator, self.lines_on or self.day).values()
        views = [
            View(
                self.world, self.operator, self.day, line, lines_on=self.lines_on, payer=self.payer
            )
            for line in lines
        ]
        each = (
            (view.of(value["of"]) or 0) * (view.line.quantity if value["per"] == "unit" else 1)
            for view in views
            if view.applies(value)
        )
        return sum(each, Fraction(0))

    def _earlier(self, value):
        matching = [then for then in self.earlier() if then.applies(value)]
        if value["take"] == "count":
            return Fraction(len(matching))
        if value["take"] == "highest":
            return max({then.of(value["of"]) for then in matching} - {None}, default=None)
        if not matching:
            return None
        months = 0
        while plus_months(matching[-1].day, months + 1) <= (self.aged_to or self.day):
            months += 1
        return Fraction(months)


TIMES_A_YEAR = {"day": 365, "month": 12, "quarter": 4, "year": 1}
