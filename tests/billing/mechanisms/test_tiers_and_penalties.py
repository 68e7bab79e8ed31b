"""Where an operator stands against a tier that it has passed, and against a penalty."""

from datetime import date
from decimal import Decimal

from billing.reports.commitments import commitments_of
from tests.glen import RENTAL

MIX = """
[[measure]]
name = "{name}"
code = "{name}"
kind = "{kind}"
of = "spend"
percent = 10
target = {{ of = "lines", share = {{ product = "fast" }}, {bounds} }}
"""


def test_avoiding_a_penalty_and_passing_a_tier_are_not_falling_short(glen):
    penalty = MIX.format(name="penalty", kind="commitment", bounds="below = 80")
    tier = MIX.format(name="tier", kind="rebate", bounds="at_least = 80, below = 90")
    office = glen.load(RENTAL + penalty + tier)
    office.load(
        "services",
        """service,operator,product,since
        L1,oak,fast,2024-01-01
        L2,ash,fast,2024-01-01
        L3,ash,line,2024-01-01""",
    )
    oak, ash = (commitments_of(office.operator(one), date(2025, 1, 10)) for one in ("oak", "ash"))

    assert [(one.status, one.amount) for one in oak] == [("met", 0), ("met", 0)]
    assert "will be passed" in oak[1].outlook
    # 10% of 60.00 and 30.00. Three more fast lines would make it 4 of 5.
    assert [(one.status, one.amount) for one in ash] == [("short", Decimal(9)), ("short", 0)]
    assert ash[0].goal == "at least 80%"
    assert "will charge €9.00. It needs 3 more" in ash[0].outlook
