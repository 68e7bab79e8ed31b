"""Example Fibre, from a year ago to today. This month's bills are drafts.

Twelve months back always take in the end of a quarter and of a year, so whatever the day, each
of the book's rules has billed something.
"""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count

from billing.demo import example_fibre_usage as usage
from billing.demo.clerk import Clerk, Row, rows_of
from billing.demo.example_fibre_money import leave_money_owing
from billing.demo.market import Market, Move, Retailer
from wholesale.values.periods import DAY, Period, add_months, month_of, months_in, year_of

MONTHS_ISSUED = 12
# With 60 days to pay, last month's invoice is then not overdue even on the 31st.
INVOICE_DAY = 3
INVENTED = "Invented for the demonstration"

OPERATORS = {
    "anytown": "Anytown Broadband",
    "madeup": "Made-up Gigabit",
    "standin": "Stand-in Telecom",
}
RETAILERS = [
    Retailer("anytown", 300, {"fibre-100": 5, "fibre-1000": 3, "copper": 2}),
    Retailer("madeup", 160, {"fibre-100": 1, "fibre-1000": 2}),
    Retailer("standin", 50, {"fibre-100": 1, "copper": 2}),
]
MOVES = [
    Move("cease", 0.008),
    Move("transfer", 0.004),
    Move("regrade", 0.004, {"fibre-100": "fibre-1000"}),
]
# Anytown meets its minimum, Made-up earns its rebate, and Stand-in falls short of both minimums.
TERMS = [
    ("anytown", "yearly-minimum", 72_000),
    ("anytown", "mix-offer", "yes"),
    ("anytown", "payment-days", 60),
    ("madeup", "mix-offer", "yes"),
    ("madeup", "payment-days", 60),
    ("standin", "monthly-minimum", 1_500),
    ("standin", "yearly-minimum", 19_200),
]
FACILITIES = """
    service,operator,product
    PORT-101,anytown,port
    RACK-101,anytown,rack
    DARK-101,anytown,dark-fibre
    PORT-201,madeup,port
"""
BUSINESS_LINES = 130  # into the second band

# Orders worth looking up, by how many months ago they were completed, and on which day.
INCIDENTS = """
    ago,day,order,operator,type,service,product,offer,promised_day,commit_mbps
    6,10,SIGN-UP-1,anytown,provide,LINE-901,fibre-1000,sign-up,,
    3,1,TRANSIT-1,anytown,provide,TRANSIT-101,transit,,,1000
    3,16,HALF-YEAR-1,anytown,provide,LINE-902,fibre-1000,half-year,,
    2,12,THREE-FREE-1,anytown,provide,LINE-903,fibre-100,three-free,,
    1,9,MISSED-1,anytown,charge,LINE-902,missed-appointment,,,
    1,14,LATE-1,anytown,provide,LINE-904,fibre-100,,7,
    1,20,LEFT-EARLY-1,anytown,cease,LINE-901,,,,
"""


def tell(clerk: Clerk) -> None:
    today = clerk.provider.today()
    now = month_of(today)
    year = Period(add_months(now.start, -MONTHS_ISSUED), now.start)
    market = Market(
        seed="example-fibre",
        retailers=RETAILERS,
        growth=0.024,
        moves=MOVES,
        numbers=(f"LINE-{number}" for number in count(1001)),
        work_done=_offer_taken,
    )
    _go_live(clerk, market, year.start)
    _agree_a_price(clerk, add_months(now.start, -4))
    for month in months_in(year):
        clerk.bill(month.start, issue=True, day=INVOICE_DAY)
        orders = [*market.orders(month), *_incidents(month, now)]
        clerk.load("orders", f"orders-{month.start:%Y-%m}", orders)
        usage.measure(clerk, month)
    # All that has happened so far comes before the drafts, so that they are up to date.
    clerk.load("orders", f"orders-{now.start:%Y-%m}", market.orders_before(today))
    if today > now.start:
        usage.measure(clerk, Period(now.start, today))
    clerk.load("faults", "faults", _faults(today))
    _propose_a_price(clerk, add_months(now.start, 3))
    clerk.bill(now.start, issue=False)
    leave_money_owing(clerk, now.start)


def _go_live(clerk: Clerk, market: Market, start: date) -> None:
    clerk.open_accounts(OPERATORS, start=start, bank_code="00-00-00")
    # A yearly minimum is read on 1 January.
    agreed = year_of(start).start
    terms = [{"operator": o, "term": t, "value": value, "from": agreed} for o, t, value in TERMS]
    clerk.load("terms", "terms", terms)
    business = (
        {"service": f"OFFICE-{101 + n}", "operator": "anytown", "product": "business"}
        for n in range(BUSINESS_LINES)
    )
    others = [*rows_of(FACILITIES), *business, *usage.services()]
    lines = [*market.go_live(start), *({**row, "since": agreed - DAY} for row in others)]
    clerk.load("services", "go-live", lines)


def _offer_taken(product: str, dice: random.Random) -> Row:
    [offer] = dice.choices(["", "three-free", "half-year", "sign-up"], [6, 1, 2, 1])
    return {"offer": offer}


def _incidents(month: Period, now: Period) -> Iterator[Row]:
    for row in map(dict, rows_of(INCIDENTS)):
        ago, day, promised = (int(str(row.pop(key) or 0)) for key in ("ago", "day", "promised_day"))
        if add_months(month.start, ago) == now.start:
            completed = month.start.replace(day=day)
            yield row | {
                "ordered": completed - timedelta(days=12),
                "completed": completed,
                "promised": month.start.replace(day=promised) if promised else "",
            }


def _faults(today: date) -> list[Row]:
    """Two last month, of which one was mended too late, and one that is still open."""
    last_month = add_months(month_of(today).start, -1)
    faults = [
        ("LINE-902", last_month.replace(day=10), last_month.replace(day=19)),
        ("LINE-903", last_month.replace(day=15), last_month.replace(day=16)),
        ("LINE-904", today - DAY, ""),
    ]
    return [
        {"fault": f"FAULT-{number}", "service": line, "reported": reported, "restored": restored}
        for number, (line, reported, restored) in enumerate(faults, 1)
    ]


def _agree_a_price(clerk: Clerk, start: date) -> None:
    price = {"operator": "anytown", "item": "fibre-1000", "amount": "27.50", "note": INVENTED}
    days = {"from": start, "to": add_months(start, 24) - DAY}
    clerk.load("prices", "contract", [price | days], publish=True)


def _propose_a_price(clerk: Clerk, start: date) -> None:
    price = {"item": "copper", "from": start, "amount": "16.50", "note": INVENTED}
    clerk.load("prices", "dearer-copper", [price])
