"""Inventing half a year of a back office, in which facts arrive in any order between bills."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from tests.proof.back_office import OPERATORS, BackOffice
from tests.proof.books import UNITS, some_amount, some_day
from tests.proof.naive_book import UNSEEN, plus_months
from tests.proof.naive_records import DAY
from wholesale.values.problems import Refused

MONTHS = [date(2025, month, 1) for month in range(1, 8)]
LINES = ["a", "a", "b", "c", "d"]
KINDS = [*["regrade", "transfer", "cease", "novate"] * 2, "renumber", "charge", "cancel"]


class Story(BackOffice):
    def tell(self):
        """Raises AssertionError at the first bill that the naive rater or `verify` faults."""
        dice = self.dice
        while not self.records.editions:
            self.edition()
        for operator in OPERATORS:
            self.start(operator, dice.choice([MONTHS[0], MONTHS[0], date(2025, 1, 20)]))
        waiting = self.arrivals()
        for month in MONTHS:
            is_last = month == MONTHS[-1]
            for _ in range(3 if is_last else 1):
                share = 1 if is_last else 0.6 if month == MONTHS[0] else 0.25
                for arrival in dice.sample(waiting, round(len(waiting) * share)):
                    with suppress(Refused):  # It came before what it follows, and is sent again.
                        arrival[0](*arrival[1:])
                        waiting.remove(arrival)
            if is_last:
                self.set_missing_prices()
            if is_last or dice.random() < 0.9:
                self.bill(month)
        # The naive rater knows no second instalment.
        if self.waits_for_the_years_end() and not self.records.rules("instalments"):
            self.bill(date(2026, 1, 1))

    def waits_for_the_years_end(self):
        return any(rule["every"] == "year" for rule in self.records.rules("measure")) or any(
            rule.get("billed") == "yearly" and "in_arrears" in rule
            for rule in self.records.rules("rental")
        )

    def arrivals(self):
        dice = self.dice
        found = self.arriving
        found += [one for n in range(5) for one in self.life(f"L{n}")]
        found += [*self.contracts(), *self.usage_and_faults()]
        for operator in OPERATORS:
            pipe = f"P-{operator}"
            row = {
                "service": pipe,
                "operator": operator,
                "product": "pipe",
                "since": date(2024, 6, 1),
            }
            found.append((self.go_live, row))
            found += [(self.capacity, pipe, some_day(dice), dice.randint(1, 90)) for _ in range(2)]
            for first, months in (MONTHS[0], 3), (MONTHS[3], 3), (dice.choice(MONTHS[:4]), 1):
                found.append((self.traffic, pipe, first, plus_months(first, months)))
            choices = {
                "tier": ["low", "high", "high"],
                "deal": ["yes", "yes", "no"],
                "share": [1, 2, 5, 8],
                "ends": [some_day(dice)],
                "interval": ["quarterly", "quarterly", "monthly", "yearly"],
                "least": [150, 500],
            }
            for name in dice.choices(list(choices), k=4):
                found.append(
                    (self.term, operator, name, some_day(dice), dice.choice(choices[name]))
                )
        for item in dice.choices([*UNITS, *"abcd", "extra", "visit", "offer"], k=5):
            first = some_day(dice) if dice.random() < 0.85 else date(2023, 1, 1)
            last = dice.choice(
                [None, first + timedelta(days=dice.randrange(500 if first.year == 2023 else 70))]
            )
            when = dice.choice(["tier=low", "tier=high"]) if item == "c" else ""
            found.append(
                (
                    self.price,
                    item,
                    when,
                    first,
                    last,
                    "TBC" if dice.random() < 0.25 else some_amount(dice),
                )
            )
        for code in dice.choices(["north", "south"], k=3):
            row = {"area": code, "cohort": "one", "homes_passed": dice.randint(20, 200)}
            found.append(
                (self.area, row | {"delivered": some_day(dice), "cohort_start": MONTHS[0]})
            )
        found += [
            (self.session, f"L{dice.randrange(5)}", some_day(dice), dice.randint(1, 30))
            for _ in range(3)
        ]
        for _ in range(dice.randrange(5)):
            found.append(
                (
                    self.credit,
                    dice.choice([1, 1, "0.5"]),
                    dice.choice(["credit", "dispute", "mistake"]),
                )
            )
        found.append(
            (
                self.order,
                self.invent_order("N", dice.choice(OPERATORS), "charge", None, some_day(dice)),
            )
        )
        if dice.random() < 0.15:
            found.append((self.edition,))
        if dice.random() < 0.15:
            found.append((self.start, dice.choice(OPERATORS), some_day(dice)))
        return found

    def some_days(self):
        first = some_day(self.dice)
        return first, self.dice.choice([None, first + self.dice.randrange(90) * DAY])

    def contracts(self):
        dice = self.dice
        for item in dice.choices([*UNITS, *"aabcd" * 3, *["extra", "visit"] * 3], k=2):
            operator = dice.choice(OPERATORS)
            row = operator, item, dice.choice(["tier=low", "tier=high"]) if item == "c" else ""
            yield self.private_price, *row, *self.some_days(), some_amount(dice)
            if then := dice.choice([None, "list", "list", "TBC", some_amount(dice)]):
                yield self.private_price, *row, *self.some_days(), then
            if dice.random() < 0.4:
                yield self.price, *row[1:], *self.some_days(), some_amount(dice)
        for _ in range(dice.randrange(3)):
            span = dict(zip(("from", "to"), self.some_days(), strict=True))
            span = {key: day for key, day in span.items() if day and dice.random() < 0.85}
            yield self.change_rule, span, dice.random() < 0.7
        for _ in range(dice.choice([0, 0, 1, 1, 2])):
            yield self.revise, dice.choice([date.min, some_day(dice), *MONTHS[1:3], some_day(dice)])
        day = dice.choice([None, some_day(dice), some_day(dice)])
        yield self.manual, dice.choice(OPERATORS), day, dice.random() < 0.2
        if dice.random() < 0.3:
            pipe, gains = dice.sample(OPERATORS, 2)
            kind = dice.choice(["novate", "renumber"])
            operator = gains if kind == "novate" else pipe
            yield self.order, self.invent_order("M", operator, kind, f"P-{pipe}", some_day(dice))

    def usage_and_faults(self):
        """Some are loaded again with other values."""
        dice = self.dice
        for service, day in ((f"L{dice.randrange(5)}", some_day(dice)) for _ in range(5)):
            for _ in range(dice.choice([1, 1, 2])):
                yield self.reading, service, day, Decimal(dice.randint(1, 200)) / 10
        for n in dice.choices(range(3), k=4):
            row = {"fault": f"F{n}", "service": f"L{n}", "reported": (day := some_day(dice))}
            row["restored"] = day + dice.randrange(40) * DAY if dice.random() < 0.9 else None
            row["void"] = "yes" if dice.random() < 0.1 else ""
            yield self.fault, row | {"paused_days": dice.randrange(3)}

    def line_facts(self):
        dice = self.dice
        facts = {
            "size": dice.choice([1, 2, Decimal("2.5")]),
            "until": some_day(dice),
            "care": dice.choice(["gold", "silver"]),
            "area": dice.choice(["north", "south"]),
            "quantity": dice.choice([1, 2]),
        }
        facts = {name: value for name, value in facts.items() if dice.random() < 0.6}
        return facts | self.some_account()

    def some_account(self):
        return {"account": self.dice.choice(["east", "west"])} if self.dice.random() < 0.15 else {}

    def invent_order(self, reference, operator, kind, service, day):
        dice = self.dice
        order = {"order": reference, "operator": operator, "type": kind, "service": service}
        if kind == "renumber":
            order["new_service"] = f"{service}.{reference[-1]}"
        if kind in ("transfer", "novate"):
            order |= self.some_account()
        if kind in UNSEEN:
            return order | {"completed": day}
        extras = {
            "ordered": day - timedelta(days=dice.randrange(40)),
            "appointment": day + dice.randint(-2, 2) * DAY,
            "promised": some_day(dice),
            "rush": dice.choice(["yes", "no"]),
            "batch": dice.choice(["x", "y"]),
        }
        order |= {name: value for name, value in extras.items() if dice.random() < 0.4}
        if kind in ("provide", "regrade"):
            order |= {"product": dice.choice(LINES), **self.line_facts()}
        elif kind == "charge":
            order |= {
                "product": dice.choice(["visit", "offer", "sorry"]),
                "quantity": dice.randint(1, 2),
            }
        return order | {"completed": day}

    def life(self, service):
        """Its go-live row and orders, with mistakes that may come before them or after."""
        dice, owner = self.dice, self.dice.choice([None, *OPERATORS])
        if owner:
            for since in dice.sample(
                [date(2024, 3, 31), date(2024, 11, 15), MONTHS[0]], dice.randint(1, 2)
            ):
                row = {"service": service, "operator": owner, "product": dice.choice(LINES)}
                yield self.go_live, row | {"since": since} | self.line_facts()
        orders, number = [], service
        for n, day in enumerate(
            sorted(some_day(dice) for _ in range(dice.randint(0 if owner else 1, 4)))
        ):
            kind = dice.choice(KINDS) if owner else "provide"
            if kind in ("provide", "transfer", "novate"):
                owner = dice.choice([code for code in OPERATORS if code != owner])
            orders.append(self.invent_order(f"{service}-{n}", owner, kind, number, day))
            yield self.order, orders[-1]
            if dice.random() < (0.5 if kind in UNSEEN else 0.25):
                other = self.invent_order(orders[-1]["order"], owner, kind, number, some_day(dice))
                yield self.order, dice.choice([other, orders[-1] | {"void": "yes"}])
            if kind == "renumber" and number == service and dice.random() < 0.3:
                self.used_again.add(service)
                again, since = f"{service}-again", day + dice.randint(1, 40) * DAY
                yield self.order, self.invent_order(again, owner, "provide", service, since)
            number = orders[-1].get("new_service", number)
            owner = None if kind == "cease" else owner
        if len(orders) > 1:
            yield self.order, *orders
