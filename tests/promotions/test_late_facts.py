"""A bill skips the promotions that cannot have changed. `verify` skips none, and must agree."""

from datetime import timedelta
from random import Random

import pytest

from tests.promotions.stories import change, day, in_place, order
from tests.shorthand import terms
from wholesale.values.periods import add_months

OPERATORS = ("alder", "birch")
STARTS = {
    "2013-12-01": ["provide connect", "provide mb-8", "provide mb-8-sa"],
    "2017-12-01": ["provide connect", "provide connect", "migrate connect"],
}
FACTS = {"provide mb-8-sa": "access=in-situ", "migrate connect": "from_product=ulmp"}


def life(random, line, around, starts):
    """One telling of a line's three orders. Any other telling amends it."""
    operator, other = random.sample(OPERATORS, 2)
    start = random.choice(starts)
    completed = around + timedelta(random.choice([-150, -20, 0, 30, 31, 60]))
    effective = completed + timedelta(random.choice([0, 0, 1, 100]))
    ceased = effective + timedelta(random.choice([1, 59, 59, 60]))
    void, stays, kept = (random.random() < chance for chance in (0.2, 0.3, 0.7))

    def voided(is_void):
        return f"void={'yes' if void or is_void else 'no'}"

    return [
        f"{line}1 {operator} {start} {completed} appointment={effective} {voided(False)} "
        f"access= from_product= {FACTS.get(start, '')}",
        f"{line}2 {other} transfer - {effective + timedelta(1)} {voided(kept)}",
        f"{line}3 {operator if kept else other} cease - {ceased} {voided(stays)}",
    ]


def story(office, around, seed, bills):
    random, starts = Random(seed), STARTS[around]
    around = month = day(around)
    office.operators(*OPERATORS, start=month)
    change(office, "2.3.3", places=1, places_per_operator=1)
    in_place(office, "G alder connect 2012-01-01")
    order(office, *(one for line in "ABCDE" for one in life(random, line, around, starts)))

    def some_day():
        return around + timedelta(random.choice([0, 30, 62, 63, 90, 91, 150, 243, 244]))

    late_facts = [
        *[lambda: order(office, *life(random, random.choice("ABCDEF"), around, starts))] * 4,
        lambda: order(office, f"G1 alder cease - {some_day()}"),
        lambda: office.operators(random.choice(OPERATORS), start=some_day()),
        lambda: office.prices(f"item,from,amount\nconn-ip-mb,{some_day()},{random.randint(1, 9)}"),
        lambda: office.load(
            "terms", terms(f"alder clawback {random.choice(['waive', 'recover'])} {some_day()}")
        ),
    ]
    for _ in range(bills):
        month = add_months(month, random.choice([1, 2, 3]))
        office.bill(f"{month:%Y-%m}")
        random.choice(late_facts)()
    office.bill(f"{add_months(month, 1):%Y-%m}")


@pytest.mark.parametrize("around", STARTS)
def test_however_late_the_facts_arrive_the_ledger_ends_up_right(office, around):
    story(office, around, seed=11, bills=6)

    assert office.charges(kind="clawback", corrects__isnull=False).exists()
    assert office.faults() == []
