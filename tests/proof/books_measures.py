"""Inventing a book's measures."""

from decimal import Decimal
from functools import partial


class Measures:
    def __init__(self, author):
        self.author, self.dice = author, author.dice
        self.has_minimum = self.dice.random() < 0.3
        # Versions of a measure keep its kind, its period and whether it is for each line.
        self.every = {code: self.dice.choice(["month", "month", "quarter"]) for code in CODES}
        self.every |= {"mix": "quarter", "year": "year", "ceiling": "month"}
        self.is_in_advance, self.is_by_line = self.dice.random() < 0.6, self.dice.random() < 0.6

    def recipes(self, at_line, at_order):
        """The chance that a book has each, and what makes its keys."""
        self.at_line, self.at_order = at_line, at_order
        chances = {"bands": 0.25, "data": 0.25, "minimum": self.has_minimum, "mix": 0.2}
        chances["year"] = 0.3 * self.has_minimum
        return [(chances.get(code, 0.1), partial(self.measure, code)) for code in CODES]

    def measure(self, code):
        keys = {"code": code, "every": self.every[code]} | getattr(self, code)()
        if keys["of"] != "orders":
            keys |= self.author.maybe(0.4, "lines", lambda: self.author.conditions(self.at_line))
        return self.author.on_account(**keys) if self.dice.random() < 0.5 else keys

    def some_day(self):
        return self.dice.choice(["first-day", "last-day", "average"])

    def bands(self):
        bands = [{"up_to": 1, "item": "band-1"}, {"up_to": 3, "item": "band-2"}, {"item": "band-3"}]
        banding = self.dice.choice(["graduated", "graduated", "volume", "stairstep"])
        keys = {"of": "lines", "bands": bands, "banding": banding}
        if self.is_in_advance:
            return keys | {"kind": "rental", "on": "first-day"}
        return keys | {"kind": "ancillary", "on": self.some_day()}

    def data(self):
        keys = {"kind": "usage", "of": "readings", "meter": "gb", "item": "gb"}
        keys |= self.author.maybe(0.5, "ceiling", lambda: 300)
        if self.is_by_line:
            keys |= {"for_each": "line", "prorated": self.dice.random() < 0.4}
        limit = "allowance" if self.is_by_line or self.dice.random() < 0.5 else "allowance_per_line"
        return keys | {limit: self.dice.choice([2, "$share"])}

    def minimum(self):
        return {"kind": "commitment", "of": "spend", "minimum": self.dice.choice([400, "$least"])}

    def year(self):
        return {"kind": "commitment", "of": "spend", "minimum": 9000, "plus": ["minimum"]}

    def mix(self):
        target = {"of": "orders", "orders": {"type": ["provide", "regrade", "transfer"]}}
        target |= {"share": self.author.test(self.at_order), "at_least": self.dice.choice([30, 50])}
        return {"kind": "rebate", "of": "spend", "percent": 10, "target": target}

    def average(self):
        keys = {"kind": "rebate", "of": "spend", "allowance_per_line": Decimal("6.95")}
        bands = [{"up_to": 20, "percent": 50}, {"percent": 5}]
        return keys | self.dice.choice([{"percent": 50}, {"bands": bands, "banding": "graduated"}])

    def bonus(self):
        orders = self.author.test(self.at_order)
        return {"kind": "rebate", "of": "orders", "orders": orders, "item": "bonus"}

    def half(self):
        keys = {"kind": "commitment", "of": "lines", "on": self.some_day(), "item": "band-1"}
        return keys | {"share": self.author.test(self.at_line), "minimum": 50}

    def ceiling(self):
        return {"kind": "discount", "for_each": "line", "of": "spend", "allowance": 25}


CODES = "bands", "data", "minimum", "year", "mix", "average", "bonus", "half", "ceiling"
