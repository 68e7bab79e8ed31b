"""Inventing price books: conditions on every kind of variable, in every kind of rule."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import tomli_w

from tests.proof.books_measures import Measures

PRODUCTS = {
    "a": {"set": "copper", "speed": 10},
    "b": {"set": "copper", "speed": 20},
    "c": {"set": "fibre", "speed": 100},
    "d": {"set": "fibre", "speed": 50},
    "pipe": {"set": "circuits", "speed": 1},
}
UNITS = {
    **{"a": "month", "a-intro": "month", "b": "year", "b-intro": "month", "c": "month", "d": "day"},
    **{"pipe": "quarter", "extra": "month", "care-gold": "quarter", "care-silver": "month"},
    **dict.fromkeys(["visit", "move", "offer", "request", "right"], "once"),
    **dict.fromkeys([f"fee-{code}" for code in PRODUCTS], "once"),
    **dict.fromkeys(["heads", "over", "short", "cohort", "spill"], "month"),
    **dict.fromkeys(["band-1", "band-2", "band-3"], "month"),
    **{"late": "day", "repair": "day", "sorry": "once", "bonus": "once", "gb": "GB"},
    **{"minute": "minute", "call": "session", "mbps": "Mbps"},
}
TERMS = [
    {"name": "tier", "choices": ["low", "high"], "default": "low"},
    {"name": "deal", "type": "yes-no"},
    {"name": "share", "type": "whole", "default": 3},
    {"name": "ends", "type": "date"},
    {"name": "interval", "choices": ["monthly", "quarterly", "yearly"], "default": "monthly"},
    {"name": "least", "type": "number"},
]
FACTS = [
    {"name": "size", "type": "number"},
    {"name": "until", "type": "date"},
    {"name": "care", "choices": ["gold", "silver"], "default": "silver"},
    {"name": "area", "type": "area"},
    {"name": "promised", "type": "date", "of": "order"},
    {"name": "batch", "type": "text", "of": "order"},
]
YES_NO = ["yes", "no"]
TYPES = ["provide", "regrade", "transfer", "cease", "cancel", "charge", "go-live"]
SETS = ["copper", "fibre", "ports"]

# What a rule can see, or a variable needs: a Line, its History, an Order, Many lines. A variable
# that needs Prices can be held.
AT_ACCOUNT, AT_COUNTED, AT_LINE, AT_ORDER, AT_NOTICE = "MP", "LMP", "LHMP", "LHOMP", "LHO"


class Variable(NamedTuple):
    name: str
    holds: str  # number, date or text
    needs: str = ""
    examples: list = ()  # none for a date


def facts(rush_is_of):
    return [*FACTS, {"name": "rush", "type": "yes-no", "of": rush_is_of}]


def some_day(dice):
    """Often on the edge of a month."""
    day = date(2024, 12, 1) + timedelta(days=dice.randrange(215))
    return dice.choice([day, day, day, day.replace(day=1), day.replace(day=1) - timedelta(days=1)])


def some_amount(dice):
    return Decimal(dice.randrange(100, 6000)) / 100


def first_prices(dice):
    rows = []
    for item in UNITS:
        for when in ["tier=low", "tier=high"] if item == "c" else [""]:
            first = some_day(dice) if item == "offer" else date(2024, 1, 1)
            rows.append((item, when, first, None, some_amount(dice)))
    return rows


def write_book(folder, edition):
    _, tables, catalogue, units, prices = edition
    folder.mkdir(parents=True)
    provider = {"code": "glen", "name": "Glen", "country": "IE", "currency": "EUR"}
    sets = {code: {"name": code} for code in ("copper", "fibre", "circuits")}
    header = {
        "tax": [{"from": date(2010, 1, 1), "percent": 23}],
        "provider": provider | {"time_zone": "UTC", "invoice_prefix": "G-"},
        "sets": sets | {"ports": {"name": "ports", "includes": ["copper", "fibre"]}},
    }
    (folder / "book.toml").write_text(tomli_w.dumps(header | tables))
    products = (f"{code},{code},{one['set']},{one['speed']}" for code, one in catalogue.items())
    (folder / "products.csv").write_text("\n".join(["product,name,set,speed", *products]))
    rows = (f"{i},{i},{units[i]},{when},{first},{amount}" for i, when, first, _, amount in prices)
    (folder / "prices.csv").write_text("\n".join(["item,name,per,when,from,amount", *rows]))


class Author:
    """Writes a book, and then changes to it."""

    def __init__(self, dice):
        self.dice = dice
        self.rush_is_of = dice.choice(["order", "service"])
        of_line = [
            Variable("product", "text", "L", list(PRODUCTS)),
            Variable("set", "text", "L", SETS),
            Variable("product.speed", "number", "L", [10, 20, 50]),
            Variable("quantity", "number", "L", [1, 2]),
            Variable("rental", "number", "LP", [100, 400]),
            Variable("priced", "text", "L", YES_NO),
            Variable("first_priced", "date", "L"),
            Variable("size", "number", "L", [1, 2, 3]),
            Variable("until", "date", "L"),
            Variable("care", "text", "L", ["gold", "silver"]),
            Variable("area.known", "text", "L", YES_NO),
            Variable("price_plan", "text", "LP", ["intro"]),
            Variable("tier", "text", "", ["low", "high"]),
            Variable("deal", "text", "", YES_NO),
            Variable("share", "number", "", [2, 3, 5]),
            Variable("ends", "date"),
            Variable("deal.since", "date"),
        ]
        self.variables = [
            *of_line,
            *(
                v._replace(name=f"old.{v.name}", needs=v.needs + "O")
                for v in dice.sample(of_line, 5)
            ),
            *[Variable("effective", "date")] * 4,
            Variable("effective.month", "number", "", [1, 2, 3, 4, 5]),
            Variable("effective.day", "number", "", [1, 10, 20]),
            Variable("effective.weekday", "text", "", ["monday", "sunday"]),
            Variable("effective.workday", "text", "", YES_NO),
            Variable("effective.days_from_easter", "number", "", [-30, 0, 10]),
            Variable("until.month", "number", "L", [2, 4]),
            Variable("rush", "text", "O" if self.rush_is_of == "order" else "L", YES_NO),
            Variable("type", "text", "O", TYPES),
            Variable("item", "text", "O", ["visit", "offer"]),
            Variable("charged_before", "text", "HMP", ["visit", "move", "fee-a"]),
            *(
                Variable(name, "date", "O")
                for name in ("ordered", "completed", "appointment", "promised")
            ),
        ]
        # A few in each book, so that a fault in one is not covered by the marks of another.
        self.favourites = dice.sample(self.variables, 4)
        self.used = set()
        # What all the versions of a rule must agree on, or another rule depends on.
        self.has_traffic, self.is_by_circuit = dice.random() < 0.2, dice.random() < 0.5
        self.measures = Measures(self)

    def pick(self, sight, holds=None):
        fits = [
            [v for v in group if set(v.needs) <= set(sight) and holds in (None, v.holds)]
            for group in (self.favourites, self.variables)
        ]
        variable = self.dice.choice(fits[0] if fits[0] and self.dice.random() < 0.7 else fits[1])
        self.used |= set(variable.needs)
        return variable

    def number(self, sight, otherwise=1):
        return f"${self.pick(sight, 'number').name}" if self.dice.random() < 0.5 else otherwise

    def date(self, sight):
        return (
            f"${self.pick(sight, 'date').name}" if self.dice.random() < 0.6 else some_day(self.dice)
        )

    def test(self, sight):
        dice, variable = self.dice, self.pick(sight)
        if dice.random() < 0.08:
            return {variable.name: {"given": dice.random() < 0.6}}
        if variable.holds == "text":
            operand = dice.choice(variable.examples)
            if "O" in sight and variable.name in ("set", "product", "tier") and dice.random() < 0.4:
                operand, self.used = f"$old.{variable.name}", self.used | {"O"}
            return {variable.name: {dice.choice(["is", "not"]): operand}}
        word = dice.choice(["at_least", "at_most", "above", "below", "not"])
        if variable.holds == "date":
            return {variable.name: {word: self.date(sight)}}
        return {variable.name: {word: self.number(sight, dice.choice(variable.examples))}}

    def conditions(self, sight):
        return self.dice.choice(
            [
                lambda: {"when": self.test(sight)},
                lambda: {"unless": self.test(sight)},
                lambda: {"when": [self.test(sight), self.test(sight) | self.test(sight)]},
            ]
        )()

    def maybe(self, chance, key, make):
        return {key: make()} if self.dice.random() < chance else {}

    def value(self, name):
        dice, self.used = self.dice, set()
        sight = dice.choice([AT_ACCOUNT, AT_COUNTED, AT_LINE, AT_ORDER])
        method = dice.choice(
            ["cases", "excess", "multiply", "between", "has_price", *["total", "earlier"] * 2]
        )
        variable = Variable(name, "number", "", [0, 1, 2, 3, 20])
        if method == "cases":
            holds = dice.choice(["number", "date"])
            give = self.number if holds == "number" else self.date
            cases = [self.conditions(sight) | {"value": give(sight)}, {"value": give(sight)}]
            keys, variable = {"cases": cases[: dice.randint(1, 2)]}, variable._replace(holds=holds)
        elif method == "excess":
            keys = {
                "of": self.number(sight, 9),
                "beyond": self.number(sight),
                "less": self.number(sight, 0),
            }
            keys |= self.maybe(0.5, "round", lambda: "up")
        elif method == "multiply":
            keys = {"of": [self.number(sight, 2), Decimal("0.5")]}
        elif method == "between":
            keys = {"from": self.date(sight), "to": self.date(sight)}
            keys["unit"] = dice.choice(["days", "workdays"])
        elif method == "has_price":
            keys, variable = (
                {"item": dice.choice(["offer", "c"])},
                Variable(name, "text", "", YES_NO),
            )
        elif method == "total":
            keys = self.conditions(AT_COUNTED) if dice.random() < 0.6 else {}
            keys |= {"of": self.number("LP"), "per": dice.choice(["unit", "line"])}
            self.used = self.used - {"L"} | {"M"}
        else:
            keys = self.conditions(AT_ORDER) if dice.random() < 0.8 else {}
            keys |= {"take": dice.choice(["count", "months_since", "highest"])}
            keys |= {"of": self.number(AT_ORDER)}
            self.used = self.used - {"L", "O"} | {"H"}
        variable = variable._replace(needs="".join(sorted(self.used)))
        self.variables.append(variable)
        self.favourites += [variable, variable]
        return {"name": name, "method": method, **keys}

    def rental(self, **keys):
        timing = self.dice.choice(
            [{}, {}, {"billed": "quarterly"}, {"billed": "$interval"}, {"counted": "month-end"}]
        )
        if "counted" not in timing:
            timing |= self.maybe(0.1, "billed", lambda: "yearly")
            timing |= self.maybe(0.2, "in_arrears", lambda: True)
            timing |= self.maybe(0.15, "days_in_year", lambda: self.dice.choice([365, 365, 360]))
        conditions = self.conditions(AT_LINE) if self.dice.random() < 0.7 else {}
        return keys | timing | conditions | self.maybe(0.25, "times", lambda: self.number(AT_LINE))

    def one_off(self, **keys):
        keys |= self.maybe(0.3, "times", lambda: self.number(AT_ORDER))
        return keys | self.maybe(0.3, "given_back", lambda: self.test(AT_ORDER))

    def minimum_period(self):
        dice = self.dice
        return {
            "months": dice.choice([6, 18, "$share"]),
            "transfer": dice.choice(["ends", "carries-over"]),
            "owed": dice.choice(["days-left", "months-not-billed"]),
            **self.conditions(AT_ORDER),
            **self.maybe(0.4, "percent", lambda: dice.choice([50, Decimal("12.5"), "$share"])),
            **self.maybe(0.4, "restarted_by", lambda: self.test(AT_ORDER)),
            **self.maybe(0.4, "difference_owed_by", lambda: self.test(AT_ORDER)),
        }

    def on_account(self, **keys):
        conditions = self.conditions(AT_ACCOUNT) if self.dice.random() < 0.6 else {}
        return keys | conditions

    def on_lines(self, item, **keys):
        return self.on_account(item=item, lines=self.conditions(AT_COUNTED), **keys)

    def commitment(self, item, **keys):
        floors = [{"months": 0, "percent": 50}, {"months": 3, "percent": 100}]
        return self.on_lines(item, percent="$share", floors=floors, **keys)

    def service_level(self, sight, **keys):
        keys |= self.conditions(sight) if self.dice.random() < 0.4 else {}
        keys |= self.maybe(0.3, "unit", lambda: "days") | self.maybe(0.5, "most", lambda: 20)
        return keys | self.maybe(0.6, "allowed", lambda: self.dice.choice([2, "$share"]))

    def outside_tax(self):
        return {
            "price_items": self.dice.sample(["late", "repair", "sorry", "move", "care-silver"], 4)
        }

    def billing_account(self):
        takes = {
            "lines": {"when": self.test("L")},
            "price_items": self.dice.sample(["extra", "visit", "a", "heads", "care-silver"], 2),
        }
        keys = dict(self.dice.sample(list(takes.items()), self.dice.randint(1, 2)))
        keys |= {"usage": ["traffic"]} if self.has_traffic else {}
        return {"account": "backhaul"} | keys | self.maybe(0.3, "when", lambda: self.test(""))

    def recipes(self):
        """By its name: the chance that a book has a rule, its table, and what makes its keys."""
        dice, pipes, has_traffic = self.dice, {"product": "pipe"}, self.has_traffic
        select = self.maybe(0.2, "select", lambda: {"tier": "high"})
        rules = [
            (1, "rental", lambda: self.rental(**select)),
            (0.6, "rental", lambda: self.rental(item="extra")),
            (0.3, "rental", lambda: self.rental(item="care-{care}", quantity=1)),
            (
                0.8,
                "one_off",
                lambda: self.one_off(item="visit", kind="ancillary", **self.conditions(AT_ORDER)),
            ),
            (
                0.4,
                "one_off",
                lambda: self.one_off(item="move", kind="regrade", **self.conditions(AT_ORDER)),
            ),
            (
                0.5,
                "one_off",
                lambda: self.one_off(
                    item="fee-{product}", kind="connection", when={"type": "provide"}
                ),
            ),
            (0.6, "minimum_period", self.minimum_period),
            (0.4, "notice", lambda: {"months": dice.randrange(3), **self.conditions(AT_NOTICE)}),
            (
                0.1,
                "refuse",
                lambda: {"reason": "No", "when": self.test(AT_ORDER) | {"type": "regrade"}},
            ),
            (0.2, "head_count", lambda: self.on_lines("heads")),
            (
                0.15,
                "session_charge",
                lambda: self.on_lines("call", per=dice.choice(["session", "minute"])),
            ),
            (
                0.15,
                "allowance",
                lambda: {
                    "item": "minute",
                    "included": 5,
                    "cap": 400,
                    **self.conditions(AT_COUNTED),
                },
            ),
            (
                0.2,
                "request",
                lambda: {"item": "request", "reference": "$batch", **self.conditions(AT_ORDER)},
            ),
            (
                0.15,
                "overage",
                lambda: self.on_lines(
                    "over", circuits={"when": pipes}, included=self.number(AT_COUNTED)
                ),
            ),
            (0.15, "area_floor", lambda: self.commitment("short")),
            (0.1, "cohort_rental", lambda: self.commitment("cohort", excess_item="spill")),
            (
                0.15,
                "instalments",
                lambda: self.on_account(item="right", lines={}, percent="$share", shares=[60, 40]),
            ),
            (
                0.4,
                "discount",
                lambda: self.on_account(
                    code="loyalty",
                    percent=10,
                    times=dice.choice([1, "$share"]),
                    of_rentals=self.conditions(AT_COUNTED),
                ),
            ),
            (
                has_traffic,
                "percentile",
                lambda: self.on_account(
                    code="traffic",
                    circuits={"when": pipes},
                    minutes=15,
                    **{"for_each": "circuit", "commit": "$share"} if self.is_by_circuit else {},
                    era=[{"from": date(2024, 1, 1), "item": "mbps"}],
                ),
            ),
            (
                has_traffic and not self.is_by_circuit,
                "discount",
                lambda: self.on_account(
                    code="volume", percent=10, times="$share", of_usage="traffic"
                ),
            ),
            (0.4, "billing_account", self.billing_account),
            (
                0.3,
                "late_order",
                lambda: self.service_level(AT_ORDER, item="late", promised="$promised"),
            ),
            (0.3, "late_repair", lambda: self.service_level(AT_COUNTED, item="repair")),
            (0.5, "credit_only", lambda: {"price_items": ["sorry"]}),
            (0.4, "outside_tax", self.outside_tax),
            *(
                (chance, "measure", make)
                for chance, make in self.measures.recipes(AT_COUNTED, AT_ORDER)
            ),
        ]
        return {f"Rule {number:02}": rule for number, rule in enumerate(rules)}

    def versions(self, name, make):
        dice, day = self.dice, some_day(self.dice)
        before, after = {"to": day - timedelta(days=1)}, {"from": day}
        between = after | {"to": day + timedelta(days=dice.randrange(90))}
        spans = dice.choice([[before], [after], [between], *[[before, after]] * 3, *[[{}]] * 14])
        return [{"name": name, **make(), **days} for days in spans]

    def tables(self):
        values = [self.value(f"v{n}") for n in range(self.dice.randint(1, 4))]
        tables = {"term": TERMS, "fact": facts(self.rush_is_of), "value": values}
        for name, (chance, table, make) in self.recipes().items():
            if self.dice.random() < chance:
                tables.setdefault(table, []).extend(self.versions(name, make))
        return tables

    def some_rule(self):
        """Its table, its name and its maker. The commoner rules are the likelier."""
        recipes = self.recipes()
        [name] = self.dice.choices(list(recipes), [one[0] for one in recipes.values()])
        return recipes[name][1], name, recipes[name][2]

    def revised(self, edition):
        """With some rules written again or dropped, and perhaps another price, unit or default."""
        dice, tables = self.dice, dict(edition.tables)
        for table, name, make in (self.some_rule() for _ in range(2)):
            others = [rule for rule in tables.get(table, []) if rule["name"] != name]
            tables[table] = others + (self.versions(name, make) if dice.random() < 0.8 else [])
        share = TERMS[2] | {"default": dice.choice([3, 3, 4])}
        tables["term"] = [share if term["name"] == "share" else term for term in TERMS]
        return edition._replace(
            tables=tables,
            products=PRODUCTS | {"a": PRODUCTS["a"] | {"speed": dice.choice([10, 10, 60])}},
            units=UNITS | {"extra": dice.choice(["month", "month", "quarter"])},
            prices=[
                (*row[:-1], some_amount(dice)) if dice.random() < 0.2 else row
                for row in edition.prices
            ],
        )


def promotions(dice):
    days = {"from": date(2024, 12, 1), "to": date(2025, 3, 31)}
    waiver = {
        "code": "waiver",
        "benefit": "waiver",
        "item": "visit",
        "amount": dice.choice([5, 99]),
    }
    waiver |= {"order_types": ["provide", "regrade"], "sets": ["copper", "fibre"]}
    waiver |= {"paid_on": date(2025, 5, 1)} if dice.random() < 0.4 else {}
    intro = {"code": "intro", "benefit": "lifetime-price", "price_plan": "intro", "places": 99}
    intro |= {"order_types": ["provide"], "sets": ["copper"]}
    off = {"code": "off", "benefit": "rental-discount", "percent": dice.choice([100, 25])}
    off |= {"months": dice.randint(1, 4), "order_types": ["provide", "transfer"]}
    off |= {"rental_items": ["a", "b", "d"]} if dice.random() < 0.3 else {}
    welcome = {"code": "welcome", "benefit": "amount", "amount": 100, "order_types": ["provide"]}
    welcome |= {"clawback": {"months": dice.choice([3, 12])}}
    welcome |= {"paid_on": date(2025, 5, 1)} if dice.random() < 0.3 else {}
    offers = [{"sets": ["copper", "fibre"]} | one for one in (waiver, intro, off, welcome)]
    return [{"name": one["code"], **days, **one} for one in offers if dice.random() < 0.35]
