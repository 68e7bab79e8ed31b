from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from promotions.rules.clawback import ClawbackRule, RebatedLine, standing_of
from promotions.rules.pool import Claim, hand_out
from promotions.rules.tiers import price_per_port, read_tiers

RULE = ClawbackRule(days=60, percent=Decimal(7), amount=Decimal("10.00"))
NOVEMBER, LAST_DAY = date(2017, 11, 1), date(2017, 12, 31)
TIERS = [[100, "30"], [50, "20"], [50, "15"], [None, "10"]]


def standing(*stays, effective=NOVEMBER, on=date(2018, 6, 1)):
    """Each line stays for so many days, or with None for good."""
    ceases = [None if days is None else effective + timedelta(days) for days in stays]
    lines = [RebatedLine(n, "", n, "", effective, ceased) for n, ceased in enumerate(ceases)]
    return standing_of(lines, rule=RULE, last_day=LAST_DAY, on=on)


@pytest.mark.parametrize(
    ("leavers", "rebated", "cost"),
    [(7, 100, 0), (8, 100, 80), (1, 15, 0), (1, 14, 10), (701, 10_014, 7010), (0, 0, 0)],
)
def test_every_early_leaver_costs_once_they_are_more_than_the_threshold(leavers, rebated, cost):
    # 701 of 10,014 is 7.0002%, which is shown as 7.00.
    assert standing(*[10] * leavers, *[None] * (rebated - leavers)).at_stake == cost


def test_a_line_that_stays_sixty_days_has_not_left_early():
    assert [line.order for line in standing(0, 59, 60, None).leavers] == [0, 1]


def test_a_line_is_at_risk_until_its_sixtieth_day_and_a_later_cease_is_not_seen():
    day_58 = standing(59, None, on=NOVEMBER + timedelta(58))
    day_60 = standing(59, None, on=NOVEMBER + timedelta(60))

    assert (len(day_58.inside), day_58.at_stake, day_58.at_worst) == (2, 0, 20)
    assert (len(day_60.inside), day_60.at_stake, day_60.at_worst) == (0, 10, 10)


def test_it_falls_due_sixty_days_after_the_later_of_the_last_day_and_the_last_line():
    assert standing(None).due == date(2018, 3, 1)  # 31 + 28 + 1
    assert standing(None, effective=date(2018, 1, 1)).due == date(2018, 3, 2)


@pytest.mark.parametrize(
    ("kbps", "price"),
    [(0, "0"), (100, "3"), (101, "3.02"), (150, "4"), (200, "4.75"), (250, "5.25")],
)
def test_each_tier_prices_the_traffic_inside_it(kbps, price):
    assert price_per_port(Fraction(kbps), read_tiers(TIERS)) == Fraction(price)


@pytest.mark.parametrize(
    "tiers",
    [[], [[100, "1"]], [[None, "1"], [None, "1"]], [[None, "-1"]], [[None, "NaN"]], [[None]], [5]],
)
def test_tiers_that_cannot_price_all_traffic_are_refused(tiers):
    with pytest.raises(ValueError, match="give each tier"):
        read_tiers(tiers)


def test_a_claim_that_is_turned_down_uses_no_place():
    claims = [
        Claim(NOVEMBER, "E", 5, operator=2, service=5, had_one=False),
        Claim(NOVEMBER, "D", 4, operator=2, service=4, had_one=False),
        Claim(NOVEMBER, "C", 3, operator=2, service=3, had_one=True),
        Claim(NOVEMBER, "B", 2, operator=1, service=2, had_one=False),
        Claim(NOVEMBER, "A", 1, operator=1, service=1, had_one=False),
    ]

    rulings = hand_out(claims, taken=Counter({1: 1}), places=3, per_operator=2)

    assert [ruling.place for ruling in rulings] == [2, None, None, 3, None]
