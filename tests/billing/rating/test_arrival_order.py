"""The total billed is the same whatever order, and whatever month, the facts arrive in."""

import random
from datetime import date, timedelta

import pytest
from django.db import transaction

from wholesale.values.problems import Refused

OPERATORS = ("alder", "birch", "cedar")
MONTHS = [f"2015-{month:02}" for month in range(7, 13)]
FAMILIES = (
    ("connect", "rapid-ip", "zoom-ip", "mb-8", "mb-24"),
    ("bp-fttc-pots", "bp-fttc-sa"),
    ("bcs-45m-csh", "bcs-stm1-csh", "becs-1g-ibh"),
    ("bpe",),
)
ORDER_HEADER = "order,operator,type,service,product,completed,access,ntu,distance_km,void"


def some_day(dice):
    return date(2015, 6, 15) + timedelta(days=dice.randrange(160))


def life_of(service, dice):
    """One service's go-live row, if it has one, and orders that make sense together."""
    family = dice.choice(FAMILIES)
    owner, facts = dice.choice((None, *OPERATORS)), []
    if owner:
        facts.append(("services", f"{service},{owner},{dice.choice(family)},2015-02-11"))
    for number, day in enumerate(sorted({some_day(dice) for _ in range(dice.randrange(5))})):
        kind = dice.choice(("cease", "regrade", "regrade", "transfer")) if owner else "provide"
        if kind in ("provide", "transfer"):
            owner = dice.choice([code for code in OPERATORS if code != owner])
        product = dice.choice(family) if kind in ("provide", "regrade") else ""
        extras = f"in-situ,{dice.choice(('yes', ''))},{dice.choice(('', '3.2'))}"
        facts.append(
            ("orders", f"{service}-{number},{owner},{kind},{service},{product},{day},{extras},")
        )
        if kind == "cease":
            owner = None
            if family is FAMILIES[2]:
                break  # Its notice would run into any later order.
    return facts


def story(dice):
    facts = [fact for number in range(12) for fact in life_of(f"0140{number:02}", dice)]
    for code in OPERATORS:
        facts += [
            ("services", f"BPM-{code},{code},bpm-300,2015-01-01"),
            ("orders", f"UP-{code},{code},regrade,BPM-{code},bpm-400,{some_day(dice)},,,,"),
            ("orders", f"CALL-{code},{code},charge,,callout,{some_day(dice)},,,,"),
            ("terms", f"{code},contract,minimum-term,{some_day(dice)}"),
            ("terms", f"{code},minimum-months,{dice.choice((6, 12))},{some_day(dice)}"),
        ]
    for item in dice.sample(["rapid-ip", "mb-8", "cessation", "bcs-45m-csh", "ntu", "zoom-ip"], 4):
        facts.append(("prices", f"{item},{some_day(dice)},,{dice.randrange(100, 3000) / 100}"))
    return facts


def load(office, kind, rows):
    header = {
        "services": "service,operator,product,since",
        "orders": ORDER_HEADER,
        "terms": "operator,term,value,from",
        "prices": "item,from,to,amount",
    }[kind]
    options = {"publish": True} if kind == "prices" else {}
    office.load(kind, "\n".join([header, *rows]), **options)


def load_all(office, facts):
    for kind in ("terms", "prices", "services", "orders"):
        load(office, kind, [row for other, row in facts if other == kind])


def totals(office):
    return {code: office.totals(operator=code) for code in OPERATORS}


def mistyped(row, dice):
    cells = row.split(",")
    cells[5] = str(some_day(dice))
    return ",".join(cells)


@pytest.mark.parametrize("seed", range(5))
def test_total_does_not_depend_on_when_facts_arrive(office, seed):
    dice = random.Random(seed)
    office.operators(*OPERATORS, start="2015-07-01")
    facts = story(dice)

    with transaction.atomic():
        load_all(office, facts)
        office.bill(MONTHS[-1])
        at_once = totals(office)
        transaction.set_rollback(True)

    mistake = f"OOPS,alder,provide,019999,connect,{some_day(dice)},,,,"
    waiting = [*facts, ("orders", mistake)]
    for month in MONTHS[:-1]:
        for kind, row in dice.sample(waiting, len(waiting) // 3):
            absent = {other.split(",")[0] for what, other in waiting if what == "services"}
            if kind == "orders" and row.split(",")[3] in absent:
                continue  # A second provide would take the place of the go-live row.
            wrong = kind == "orders" and dice.random() < 0.3
            try:
                load(office, kind, [mistyped(row, dice) if wrong else row])
            except Refused:
                continue  # It came before what it follows, and is sent again later.
            if not wrong:
                waiting.remove((kind, row))
        office.bill(month)
    load_all(office, [*facts, ("orders", mistake + "yes")])
    assert office.faults() == []
    office.bill(MONTHS[-1])

    assert totals(office) == at_once
    assert all("rental" in kinds for kinds in at_once.values())
    assert office.faults() == []
