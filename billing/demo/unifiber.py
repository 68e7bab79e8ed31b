"""A quarter at Unifiber. The price list is the published one; everything else is invented."""

import random
from datetime import date
from itertools import count

from billing.demo.clerk import Clerk, Row, rows_of
from billing.demo.market import Market, Move, Retailer
from wholesale.values.periods import Period, months_in

QUARTER = Period(date(2026, 8, 1), date(2026, 11, 1))
OPERATORS = {"imaginary": "Imaginary Fibre", "makebelieve": "Make-Believe Telecom"}
TERMS = """
    operator,term,value,from
    imaginary,uptake-commitment,10,2021-07-01
    makebelieve,uptake-commitment,20,2021-07-01
    makebelieve,model,iru,2021-07-01
    makebelieve,disrupted-commitment,18,2026-10-01
"""
# The first is old enough for its floor, and the last two have instalments due.
AREAS = """
    area,cohort,homes_passed,delivered,cohort_start
    oldtown,2021,400,2021-07-01,2021-07-01
    riverside,2024,150,2024-08-20,2024-08-20
    newfield,2026,120,2026-08-25,2026-08-25
"""
FACILITIES = """
    service,operator,product,since,quantity
    RACK-101,imaginary,rack-1u,2023-03-01,4
    RACK-201,makebelieve,rack-20u,2021-09-01,
    POWER-201,makebelieve,power-500w,2021-09-01,2
"""
# Works beyond the standard, and an appointment that is called off on its own morning.
ORDERS = """
    bill,order,operator,type,service,product,completed,appointment,area,trench_m,sla
    2026-09,WORKS-1,imaginary,provide,HOME-901,home-central-pop,2026-08-12,,riverside,21,premium
    2026-09,LATE-1,imaginary,cancel,HOME-902,home-central-pop,2026-08-18 08:15,2026-08-18 13:00,oldtown,,
"""  # noqa: E501


def tell(clerk: Clerk) -> None:
    homes = {"home-central-pop": 1}
    market = Market(
        seed="unifiber",
        retailers=[Retailer("imaginary", 45, homes), Retailer("makebelieve", 95, homes)],
        growth=0.04,
        moves=[Move("cease", 0.015)],
        numbers=(f"HOME-{number}" for number in count(1001)),
        work_done=lambda _, dice: _placed(dice),
    )
    clerk.open_accounts(OPERATORS, start=QUARTER.start, bank_code="DEMOBE00")
    clerk.load("areas", "areas", rows_of(AREAS))
    clerk.load("terms", "terms", rows_of(TERMS))
    lines = [{**line, **_placed(market.random)} for line in market.go_live(QUARTER.start)]
    clerk.load("services", "go-live", [*lines, *rows_of(FACILITIES)])
    for past in clerk.bill_through(list(months_in(QUARTER))):
        orders = market.orders(past) + rows_of(ORDERS, past.end)
        clerk.load("orders", f"orders-{past.start:%Y-%m}", orders)


def _placed(dice: random.Random) -> Row:
    return {"area": dice.choice(["oldtown", "oldtown", "riverside"])}
