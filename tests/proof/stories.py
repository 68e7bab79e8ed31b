"""Inventing half a year of a back office, and checking each bill against the naive rater."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from billing.invoicing.manual_charges import credit_charge, creditable, void_manual_charge
from billing.loading.load_book import load_book
from billing.models import Hold
from billing.receivables.disputes import raise_dispute, uphold_dispute
from tests.office import Office
from tests.proof import books, naive
from tests.proof.books import PRODUCTS, UNITS, some_amount, some_day
from tests.proof.naive_book import DAY, Records, days, plus_months
from tests.proof.naive_credits import Credit
from tests.proof.naive_lines import Charge
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

OPERATORS = ["ash", "oak"]
MONTHS = [date(2025, month, 1) for month in range(1, 8)]
LINES = ["a", "a", "b", "c", "d"]
ORDER_COLUMNS = "order operator type service product ordered completed appointment quantity void"
FACT_COLUMNS = "size until care area"


def as_csv(rows, columns):
    lines = [columns, *([str(row.get(name) or "") for name in columns] for row in rows)]
    return "\n".join(map(",".join, lines))


class Story:
    def __init__(self, seed, folder):
        self.dice, self.folder, self.log = random.Random(seed), folder, []
        self.first_prices = books.first_prices(self.dice)
        self.promotions = books.promotions(self.dice)
        self.records = Records({}, PRODUCTS, UNITS, {}, prices=list(self.first_prices))
        self.compared = Counter()

    def tell(self):
        """Raises AssertionError at the first bill that the naive rater or `verify` faults."""
        dice = self.dice
        while not self.records.book:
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

    def bill(self, month):
        self.log.append(f"bill {month}")
        self.office.bill(f"{month:%Y-%m}")
        for operator in OPERATORS:
            has_bills = self.office.operator(operator).bills.exists()
            if not has_bills and self.records.starts[operator] >= plus_months(month, 1):
                continue  # Its first bill is for the month in which it starts.
            owed, waiting = naive.owed(self.records, operator, month)
            billed = Counter()
            for charge in self.office.charges(operator=operator).select_related("service"):
                billed[self.group_of(charge)] += Fraction(charge.amount)
            holds = Hold.objects.filter(bill__operator__code=operator, bill__month=month)
            assert not (unexpected := set(map(self.group_of, holds)) - waiting), (
                f"{operator} has holds on {unexpected}\n{self}"
            )
            for group in sorted((owed.keys() | billed.keys()) - waiting, key=str):
                assert billed[group] == owed[group], (
                    f"{operator} {group}: {float(billed[group])} is billed,"
                    f" and {float(owed[group])} is owed\n{self}"
                )
                self.compared[group[0]] += bool(owed[group])
            invoices = self.office.operator(operator).invoices.all()
            gap = sum(invoice.tax - invoice.net * Decimal("0.23") for invoice in invoices)
            assert abs(gap) <= Decimal("0.02") * len(invoices), f"The tax is {gap} out\n{self}"
            self.compared["held"] += len(waiting)
        assert not (faults := self.office.faults()), f"{faults}\n{self}"

    def __str__(self):
        return "\n".join(self.log)

    def group_of(self, row):
        return row.source, row.service.reference if row.source == "line" else None

    # What can happen between bills. Each is on record only once the product has accepted it.

    def load(self, kind, rows, columns=None, **options):
        text = as_csv(rows, columns.split() if columns else list(rows[0]))
        self.office.load(kind, text, **options)
        self.log.append(f"{kind}: {[{k: str(v) for k, v in row.items() if v} for row in rows[:4]]}")

    def edition(self, tables=None):
        tables = tables or books.Author(self.dice).tables() | {"promotion": self.promotions}
        folder = self.folder / str(self.dice.getrandbits(64))
        books.write_book(folder, tables, self.first_prices)
        try:
            load_book(folder, author=Author())
        except Refused as refusal:
            excuses = ("can never match", "has no rental", "impossible", "unknown v")
            assert all(any(e in p.cause for e in excuses) for p in refusal.problems), refusal
            return
        self.office, self.records.book = Office("glen"), tables
        self.log += [
            f"{k}: {one}" for k in tables if k not in ("term", "fact") for one in tables[k]
        ]
        self.log.append(f"fact: {tables['fact'][-1]}")

    def start(self, operator, day):
        self.load("operators", [{"operator": operator, "name": operator, "start": day}])
        self.records.starts[operator] = day

    def term(self, operator, name, day, value):
        self.load("terms", [{"operator": operator, "term": name, "from": day, "value": value}])
        self.records.terms[operator, name, day] = value

    def price(self, *row):
        self.load(
            "prices",
            [dict(zip(("item", "when", "from", "to", "amount"), row, strict=True))],
            publish=True,
        )
        self.records.prices.append(row)

    def set_missing_prices(self):
        for row in [row for row in self.records.prices if row[-1] == "TBC"]:
            self.price(*row[:-1], some_amount(self.dice))

    def go_live(self, row):
        self.load("services", [row], f"service operator product since quantity {FACT_COLUMNS}")
        self.records.go_live[row["service"]] = row

    def order(self, *rows):
        self.load("orders", rows, f"{ORDER_COLUMNS} {FACT_COLUMNS} rush promised batch")
        self.records.orders |= {row["order"]: row for row in rows}

    def area(self, row):
        self.load("areas", [row])
        self.records.areas[row["area"]] = row

    def session(self, service, day, minutes):
        self.load("sessions", [{"service": service, "start": f"{day} 12:00", "minutes": minutes}])
        self.records.sessions[service, day] = minutes

    def capacity(self, circuit, day, mbps):
        self.load("capacity", [{"circuit": circuit, "time": f"{day} 00:00", "mbps": mbps}])
        self.records.capacity[circuit, day] = mbps

    def traffic(self, circuit, first, end):
        if not self.records.rules("percentile"):
            raise Refused("There is no tariff for it.")
        mbps = {day: self.dice.randint(1, 30) for day in days(first, end)}
        times = [f"{hour:02}:{minute:02}" for hour in range(24) for minute in (0, 15, 30, 45)]
        rows = [
            {"circuit": circuit, "time": f"{d} {t}", "down_mbps": mbps[d]}
            for d in mbps
            for t in times
        ]
        self.load("traffic", rows)
        self.records.traffic |= {(circuit, day): rate for day, rate in mbps.items()}

    def credit(self, share, how):
        sources = ["line", "orders", "item:heads", "usage:traffic"]
        charges = self.office.charges(amount__gt=0, credit=None, source__in=sources)
        rows = sorted(
            charges, key=lambda c: (c.invoice.sequence, str(c.service), c.start, c.item, c.amount)
        )
        if not rows:
            raise Refused("Nothing has been billed.")
        row = self.dice.choice(rows)
        amount = round(min(creditable(row), row.amount) * Decimal(share), 2)
        if how == "dispute":
            on = {"on": row.invoice.issued_on, "author": Author()}
            uphold_dispute(
                raise_dispute(row.invoice, {row.pk: amount}, reason="No", **on), answer="Yes", **on
            )
        else:
            manual = credit_charge(row, amount=amount, reason="Sorry", author=Author())
        order = row.order and row.order.reference
        slot = (order, row.kind) if order else (row.anchor, 3 if row.key.endswith("/q") else 1)
        slot = slot if row.source in ("line", "orders") else (row.anchor,)
        item = "mbps" if row.item == "traffic" else row.item
        charge = Charge(item, Fraction(amount), slot, row.start, row.last_day, order)
        own = self.office.charges(operator=row.invoice.operator.code, service=row.service)
        same, first = own.filter(source=row.source, key=row.key), (row.corrects or row).invoice
        beside = own.filter(order=row.order, kind=row.kind, invoice__lte=first)
        credit = Credit(
            row.invoice.operator.code,
            self.group_of(row),
            charge,
            is_one_run=same.filter(invoice=row.invoice, corrects=None).exclude(pk=row.pk).exists(),
            billed_by_then={other.item for other in beside},
        )
        self.records.credits.append(credit)
        self.log.append(f"{how}: {amount} of {row.key} on {row.service} for {credit.operator}")
        if how == "mistake":
            self.arriving.append((self.void_credit, manual, credit))

    def void_credit(self, manual, credit):
        void_manual_charge(manual, author=Author())
        self.records.credits = [other for other in self.records.credits if other is not credit]
        self.log.append(f"void: {manual}")

    # Inventing it all

    def arrivals(self):
        dice = self.dice
        found = self.arriving = [one for n in range(5) for one in self.life(f"L{n}")]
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
                "interval": ["quarterly", "quarterly", "monthly"],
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
        if dice.random() < 0.2:
            found.append((self.edition,))
        if dice.random() < 0.15:
            found.append((self.start, dice.choice(OPERATORS), some_day(dice)))
        return found

    def line_facts(self):
        dice = self.dice
        facts = {
            "size": dice.choice([1, 2, Decimal("2.5")]),
            "until": some_day(dice),
            "care": dice.choice(["gold", "silver"]),
            "area": dice.choice(["north", "south"]),
            "quantity": dice.choice([1, 2]),
        }
        return {name: value for name, value in facts.items() if dice.random() < 0.6}

    def invent_order(self, reference, operator, kind, service, day):
        dice = self.dice
        order = {"order": reference, "operator": operator, "type": kind, "service": service}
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
            order |= {"product": dice.choice(["visit", "offer"]), "quantity": dice.randint(1, 2)}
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
        orders = []
        for number, day in enumerate(
            sorted(some_day(dice) for _ in range(dice.randint(0 if owner else 1, 4)))
        ):
            kind = dice.choice(
                ["regrade", "regrade", "transfer", "transfer", "cease", "cease", "charge", "cancel"]
            )
            kind = kind if owner else "provide"
            if kind in ("provide", "transfer"):
                owner = dice.choice([code for code in OPERATORS if code != owner])
            orders.append(self.invent_order(f"{service}-{number}", owner, kind, service, day))
            yield self.order, orders[-1]
            if dice.random() < 0.25:
                other = self.invent_order(orders[-1]["order"], owner, kind, service, some_day(dice))
                yield self.order, dice.choice([other, orders[-1] | {"void": "yes"}])
            owner = None if kind == "cease" else owner
        if len(orders) > 1:
            yield self.order, *orders
