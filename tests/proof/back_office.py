"""What can happen in a story. Each is on the naive rater's record once the product accepts it."""

import random
from collections import Counter
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from fractions import Fraction

import tomli_w
from django.contrib.auth.models import User

from billing.invoicing.manual_charges import (
    add_manual_charge,
    credit_charge,
    creditable,
    void_manual_charge,
)
from billing.loading.load_book import load_book
from billing.receivables.disputes import raise_dispute, uphold_dispute
from pricing.actions.change_book import draft_change
from pricing.actions.publish_prices import publish_price_list
from pricing.actions.review_price_list import propose_price_list
from pricing.models import BookChange
from tests.office import Office
from tests.proof import books
from tests.proof.books import PRODUCTS, UNITS, some_amount
from tests.proof.checks import check_bill, group_of
from tests.proof.naive_book import UNSEEN, days
from tests.proof.naive_credits import Credit
from tests.proof.naive_lines import Charge
from tests.proof.naive_records import DAY, Change, Edition, Records
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

OPERATORS = ["ash", "oak"]
ORDER_COLUMNS = "order operator type service product ordered completed appointment quantity void"
FACT_COLUMNS = "size until care area account"
PRICE_COLUMNS = "item", "when", "from", "to", "amount"
# For which an invented book, or a change to one, may be refused.
EXCUSES = (
    "can never match",
    "has no rental",
    "impossible",
    "unknown v",
    "changes nothing",
    "counted can change only",
)


def as_csv(rows, columns):
    lines = [columns, *([str(row.get(name) or "") for name in columns] for row in rows)]
    return "\n".join(map(",".join, lines))


def as_staff(name, reason=""):
    return Author(User.objects.get_or_create(username=name, is_superuser=True)[0], reason)


class BackOffice:
    def __init__(self, seed, folder):
        self.dice, self.folder, self.log = random.Random(seed), folder, []
        self.first_prices = books.first_prices(self.dice)
        self.promotions = books.promotions(self.dice)
        self.records, self.arriving, self.billed_to = Records(), [], date.min
        self.compared, self.tried = Counter(), set()
        self.used_again, self.untaxed = set(), set()

    def __str__(self):
        return "\n".join(self.log)

    def bill(self, month):
        self.log.append(f"bill {month}")
        self.office.bill(f"{month:%Y-%m}")
        self.billed_to = month
        check_bill(self, month)

    def load(self, kind, rows, columns=None, **options):
        text = as_csv(rows, columns.split() if columns else list(rows[0]))
        self.office.load(kind, text, **options)
        self.log.append(f"{kind}: {[{k: str(v) for k, v in row.items() if v} for row in rows[:4]]}")

    @contextmanager
    def excusing(self):
        try:
            yield
        except Refused as refusal:
            causes = [problem.cause for problem in refusal.problems]
            assert all(any(e in c for e in EXCUSES) for c in causes), f"{refusal}\n{self}"

    def edition(self, tables=None):
        """A whole new book, for all history."""
        author = books.Author(self.dice)
        tables = tables or author.tables() | {"promotion": self.promotions}
        with self.excusing():
            self.load_edition(Edition(date.min, tables, PRODUCTS, UNITS, self.first_prices))
            self.author = author

    def revise(self, start):
        with self.excusing():
            self.load_edition(self.author.revised(self.records.edition())._replace(start=start))

    def load_edition(self, edition):
        folder, tables = self.folder / str(self.dice.getrandbits(64)), edition.tables
        books.write_book(folder, edition)
        load_book(
            folder, author=Author(), start=edition.start if edition.start > date.min else None
        )
        self.office = Office("glen")
        self.records.add_edition(edition)
        if edition.start == date.min and self.billed_to > date.min:
            self.tried.add("an edition for all history, after a bill")
        self.log.append(f"edition from {edition.start}: {tables['fact'][-1]}, {tables['term'][2]}")
        self.log += [f"{k}: {r}" for k in tables if k not in ("term", "fact") for r in tables[k]]

    def change_rule(self, span, is_approved_at_once):
        table, name, make = self.author.some_rule()
        change = Change(table, name, span, make() if self.dice.random() < 0.7 else None)
        drafted = BookChange(
            provider=self.office.provider,
            action=BookChange.Action.WRITE if change.keys else BookChange.Action.END,
            table=table,
            name=name,
            definition=tomli_w.dumps(change.keys or {}),
            start=span.get("from"),
            end=span["to"] + DAY if "to" in span else None,
            until_next="to" not in span,
            corrects_history=True,
        )
        with self.excusing():
            price_list = draft_change(drafted, author=as_staff("drafter", "Agreed"))
            propose_price_list(price_list, author=as_staff("drafter", "Agreed"))
            if is_approved_at_once:
                self.approve(price_list, change)
            else:
                self.arriving.append((self.approve, price_list, change))

    def approve(self, price_list, change):
        publish_price_list(price_list, author=as_staff("approver"))
        self.records.add_change(change)
        self.log.append(f"approved: {change}")

    def start(self, operator, day):
        self.load("operators", [{"operator": operator, "name": operator, "start": day}])
        self.records.starts[operator] = day

    def term(self, operator, name, day, value):
        self.load("terms", [{"operator": operator, "term": name, "from": day, "value": value}])
        self.records.terms[operator, name, day] = value

    def price(self, *row):
        self.load("prices", [dict(zip(PRICE_COLUMNS, row, strict=True))], publish=True)
        self.records.add_price(row)

    def private_price(self, operator, *row):
        cells = dict(zip(PRICE_COLUMNS, row, strict=True)) | {"operator": operator}
        self.load("prices", [cells], publish=True)
        self.records.private.setdefault(operator, []).append(row)

    def set_missing_prices(self):
        for row in [row for row in self.records.prices if row[-1] == "TBC"]:
            self.price(*row[:-1], some_amount(self.dice))
        for operator, rows in self.records.private.items():
            for row in [row for row in rows if row[-1] == "TBC"]:
                self.private_price(operator, *row[:-1], some_amount(self.dice))

    def go_live(self, row):
        self.load("services", [row], f"service operator product since quantity {FACT_COLUMNS}")
        self.records.go_live[row["service"]] = row

    def order(self, *rows):
        self.load("orders", rows, f"{ORDER_COLUMNS} {FACT_COLUMNS} rush promised batch new_service")
        for row in (row for row in rows if row["type"] in UNSEEN):
            was = self.records.orders.get(row["order"])
            if row != was and (was or row)["completed"] <= self.billed_to:
                how = "voided" if row.get("void") else "amended" if was else "late"
                self.tried.add(f"a {row['type']} that is {how}")
        self.records.orders |= {row["order"]: row for row in rows}

    def area(self, row):
        self.load("areas", [row])
        self.records.areas[row["area"]] = row

    def session(self, service, day, minutes):
        self.load("sessions", [{"service": service, "start": f"{day} 12:00", "minutes": minutes}])
        self.records.sessions[service, day] = minutes

    def reading(self, service, day, quantity):
        if not any("meter" in rule for rule in self.records.rules("measure")):
            raise Refused("No measure reads it.")
        row = {"service": service, "time": f"{day} 23:30", "meter": "gb", "quantity": quantity}
        self.load("readings", [row])
        self.records.readings[service, day] = quantity

    def fault(self, row):
        if not self.records.rules("late_repair"):
            raise Refused("Nothing is paid for it.")
        self.load("faults", [row])
        self.records.faults[row["fault"]] = row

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
        charges = charges.exclude(kind__in=["discount", "compensation"])
        rows = sorted(
            charges, key=lambda c: (c.invoice.sequence, str(c.service), c.start, c.item, c.amount)
        )
        # The naive rater could not tell whose it is, where two lines have had one number.
        rows = [row for row in rows if group_of(row)[1] not in self.used_again]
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
        slot = (
            (order, row.kind) if order else (row.anchor, {"/q": 3, "/y": 12}.get(row.key[-2:], 1))
        )
        slot = slot if row.source in ("line", "orders") else (row.anchor,)
        item = "mbps" if row.item == "traffic" else row.item
        charge = Charge(item, Fraction(amount), slot, row.start, row.last_day, order)
        own = self.office.charges(operator=row.invoice.operator.code, service=row.service)
        same, first = own.filter(source=row.source, key=row.key), (row.corrects or row).invoice
        beside = own.filter(order=row.order, kind=row.kind, invoice__lte=first)
        credit = Credit(
            row.invoice.operator.code,
            group_of(row),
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

    def manual(self, operator, day, is_a_mistake):
        entry = operator, day, some_amount(self.dice) * self.dice.choice([1, 1, -1])
        stored = add_manual_charge(
            operator=self.office.operator(operator),
            amount=entry[2],
            day=day,
            reason="Works",
            author=Author(),
        )
        self.records.manual.append(entry)
        self.log.append(f"manual: {entry}")
        if is_a_mistake:
            self.arriving.append((self.void_manual, stored, entry))

    def void_manual(self, stored, entry):
        void_manual_charge(stored, author=Author())
        self.records.manual.remove(entry)
        self.log.append(f"void: {entry}")
