"""The naive rater's records, and which rule or price they put in force on a day.

A book is its TOML tables as plain values.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

DAY = timedelta(days=1)


class Edition(NamedTuple):
    start: date
    tables: dict
    products: dict
    units: dict
    prices: list  # item, when, from, to, amount


class Change(NamedTuple):
    """Staff's own. With no `keys` it ends the rule."""

    kind: str
    name: str
    days: dict  # from and to
    keys: dict | None


class PrivatePrice(Fraction):
    """Told apart only so that the proof can count it."""


def covers(rule, day):
    return rule.get("from", date.min) <= day <= rule.get("to", date.max)


def _remembered(method):
    """Until the book or its list changes."""

    def answer(records, *arguments):
        if (key := (method, *arguments)) not in records._answers:
            records._answers[key] = method(records, *arguments)
        return records._answers[key]

    return answer


@dataclass
class Records:
    """All that the back office has accepted so far. In each list, the last is on top."""

    starts: dict = field(default_factory=dict)
    editions: list = field(default_factory=list)
    changes: list = field(default_factory=list)
    prices: list = field(default_factory=list)  # staff's, as an edition's are
    private: dict = field(default_factory=dict)  # such lists, by operator
    terms: dict = field(default_factory=dict)  # by operator, term and day
    go_live: dict = field(default_factory=dict)
    orders: dict = field(default_factory=dict)  # by reference, in the order first loaded
    areas: dict = field(default_factory=dict)
    sessions: dict = field(default_factory=dict)  # minutes, by number and day
    capacity: dict = field(default_factory=dict)  # Mbps, by circuit and day
    traffic: dict = field(default_factory=dict)  # Mbps all day, by circuit and day
    readings: dict = field(default_factory=dict)  # by number and day
    faults: dict = field(default_factory=dict)  # by reference
    credits: list = field(default_factory=list)
    manual: list = field(default_factory=list)  # operator, the day for which it waits, amount
    _answers: dict = field(default_factory=dict)

    def add_edition(self, edition):
        self.editions = [old for old in self.editions if old.start < edition.start] + [edition]
        self._answers.clear()

    def add_price(self, row):
        self.prices.append(row)
        self._answers.clear()

    def add_change(self, change):
        """One with no last day runs until the next that is approved for a later day."""
        first = change.days.get("from", date.min)
        starts = [c.days.get("from", date.min) for c in self.changes if c[:2] == change[:2]]
        if "to" not in change.days and (later := [day for day in starts if day > first]):
            change = change._replace(days=change.days | {"to": min(later) - DAY})
        self.changes.append(change)
        self._answers.clear()

    @_remembered
    def edition(self, day=date.max):
        return next(one for one in reversed(self.editions) if one.start <= day)

    @property
    def products(self):
        """For their sets, which no story changes."""
        return self.edition().products

    def declared(self, kind, day=date.max):
        """Facts, terms, values or promotions."""
        return self.edition(day).tables.get(kind, [])

    @_remembered
    def named(self, kind, name, day):
        return next((entry for entry in self.declared(kind, day) if entry["name"] == name), None)

    @_remembered
    def rules(self, kind):
        return [rule for versions in self.versions(kind) for rule in versions]

    @_remembered
    def versions(self, kind):
        """For each name, its rules in the order of their days."""
        written = [rule for one in self.editions for rule in one.tables.get(kind, [])]
        changes = [change for change in self.changes if change.kind == kind]
        edges = {date.min, date.max, *(one.start for one in self.editions)}
        for days in [*written, *(change.days for change in changes)]:
            edges |= {days.get("from", date.min), days["to"] + DAY if "to" in days else date.max}
        names = {rule["name"] for rule in written} | {change.name for change in changes}
        found = (list(self._stretches(kind, name, sorted(edges))) for name in sorted(names))
        return list(filter(None, found))

    def _stretches(self, kind, name, edges):
        for rule, same in groupby(pairwise(edges), lambda two: self._rule(kind, name, two[0])):
            if rule:
                own = list(same)
                yield rule | {"from": own[0][0], "to": own[-1][1] - DAY}

    def _rule(self, kind, name, day):
        for change in reversed(self.changes):
            if change[:2] == (kind, name) and covers(change.days, day):
                return change.keys and change.keys | {"name": name, "by": "a rule of staff's"}
        edition = self.edition(day)
        for rule in edition.tables.get(kind, []):
            if rule["name"] == name and covers(rule, day):
                if edition.start > date.min:
                    return rule | {"by": "an edition from a day"}
                return rule | {"by": "a dated rule"} if rule.keys() & {"from", "to"} else rule
        return None

    def lists(self, kind, item, day):
        """Whether it is `credit_only`, or `outside_tax`."""
        return any(covers(rule, day) and item in rule["price_items"] for rule in self.rules(kind))

    @_remembered
    def rows(self, item, day):
        """Of the list."""
        return [row for row in (*self.edition(day).prices, *self.prices) if row[0] == item]

    def private_rows(self, item, operator):
        return [row for row in self.private.get(operator, ()) if row[0] == item]
