"""A quarter at Opticomm, where even the prices are invented."""

import random
from collections.abc import Iterator
from datetime import date
from itertools import count

from billing.demo.clerk import Clerk, Row, rows_of
from billing.demo.market import Market, Move, Retailer
from billing.demo.rule_changes import change_rules
from wholesale.values.periods import Period, months_in

QUARTER = Period(date(2023, 1, 1), date(2023, 4, 1))
OPERATORS = {"pretend": "Pretend Connect", "specimen": "Specimen Net"}
TERMS = """
    operator,term,value,from
    pretend,represents-end-user,yes,2022-07-01
"""
RETAILERS = [
    Retailer("pretend", 240, {"ebs50": 1, "ebs100": 4, "ebs250": 2, "ebs1000-50": 2}),
    Retailer("specimen", 30, {"ebs25": 1, "ebs50": 3, "ebs100": 1}),
]
CIRCUITS = """
    service,operator,product,since,state,quantity,term,distance_km,tc1
    NNI-101,pretend,nni-10g,2022-07-01,VIC,2,,,
    CVC-101,pretend,cvc-tc4,2022-07-01,VIC,,,,
    NNI-201,specimen,nni-1g,2022-07-01,VIC,,,,
    CVC-201,specimen,cvc-tc4,2022-07-01,VIC,,,,
    CVC-202,specimen,cvc-tc1,2022-07-01,VIC,,,,
    MET-201,specimen,metro-100,2022-08-15,VIC,,12,7.5,yes
"""
# A Metro line connected, and another that leaves inside its term. Then a line whose end user pays
# for its connection, and which is downgraded one evening.
ORDERS = """
    bill,order,operator,type,service,product,completed,state,term,distance_km,service_class,represented
    2023-02,METRO-1,pretend,provide,MET-101,metro-1000,2023-01-17,VIC,24,32,,
    2023-02,EARLY-1,specimen,cease,MET-201,,2023-01-25,,,,,
    2023-02,DIRECT-1,pretend,provide,AVC-901,ebs100,2023-01-09,VIC,,,2,no
    2023-03,EVENING-1,pretend,downgrade,AVC-901,ebs50,2023-02-14 21:00,,,,,
"""
# The first operator books more each evening. The second stays inside the least allowance of TC-4.
STANDING = """
    circuit,time,mbps
    CVC-201,2023-01-01 00:00,300
    CVC-202,2023-01-01 00:00,5
"""


def tell(clerk: Clerk) -> None:
    market = Market(
        seed="opticomm",
        retailers=RETAILERS,
        growth=0.04,
        moves=[Move("cease", 0.008), Move("upgrade", 0.01, {"ebs50": "ebs100"})],
        numbers=(f"AVC-{number}" for number in count(5001)),
        work_done=lambda _, dice: {"state": "VIC", "service_class": dice.choice([2, 3, 3, 5])},
    )
    clerk.open_accounts(OPERATORS, start=QUARTER.start, bank_code="000-000")
    change_rules(clerk)
    clerk.load("terms", "terms", rows_of(TERMS))
    lines = [{**line, "state": "VIC"} for line in market.go_live(QUARTER.start)]
    clerk.load("services", "go-live", [*rows_of(CIRCUITS), *lines])
    clerk.load("capacity", "standing-capacity", rows_of(STANDING))
    for past in clerk.bill_through(list(months_in(QUARTER))):
        label = f"{past.start:%Y-%m}"
        clerk.load("orders", f"orders-{label}", market.orders(past) + rows_of(ORDERS, past.end))
        clerk.load("capacity", f"capacity-{label}", list(_evenings(past)))


def _evenings(month: Period) -> Iterator[Row]:
    dice = random.Random(str(month.start))
    for day in month.each_day():
        mbps = dice.randrange(1500, 1900, 100) if day.weekday() >= 4 else dice.choice([1200, 1300])
        yield {"circuit": "CVC-101", "time": f"{day} 00:00", "mbps": 800}
        yield {"circuit": "CVC-101", "time": f"{day} 18:00", "mbps": mbps}
