"""A quarter on BT IPstream. The price list is the published one; everything else is invented."""

from datetime import date
from itertools import count

from billing.demo import traffic
from billing.demo.clerk import Clerk, rows_of
from billing.demo.market import Market, Move, Retailer
from orders.actions.move_lines import close_account, move_lines
from orders.actions.suspend_order import suspend_order
from wholesale.values.periods import Period, months_in

QUARTER = Period(date(2010, 1, 1), date(2010, 4, 1))
OPERATORS = {
    "fictive": "Fictive Internet",
    "notional": "Notional Online",
    "bygone": "Bygone Dial-up",
}
TERMS = """
    operator,term,value,from
    fictive,charging,capacity,2009-01-01
    fictive,interval,quarterly,2009-01-01
    notional,charging,usage,2009-01-01
    bygone,charging,usage,2008-01-01
"""
_MIX = {"home-500": 4, "max": 8, "office-1000": 2}
CENTRALS = """
    service,operator,product,since,distance_km,increment
    CEN-101,fictive,central-155m,2009-06-01,52.4,
    CEN-102,fictive,central-34m,2008-12-15,12,
    CEN-103,fictive,central-622m-l2tp,2009-09-01,,2
    CEN-201,notional,central-34m,2009-03-02,18,
"""
# In turn: an expedite; a symmetric line on a new pair; a Central parked, and another flexed; a
# cancellation by its notice; and a Central whose order is then suspended.
ORDERS = """
    bill,order,operator,type,service,product,ordered,completed,appointment,expedite,new_line,out_of_service,increment
    2010-02,EXPEDITE-1,notional,provide,01632960901,max,2010-01-11,2010-01-13,,2010-01-13,,,
    2010-02,SDSL-1,fictive,provide,01632960902,symmetric-1000,2010-01-04,2010-01-20,,,minor,,
    2010-02,PARKED-1,fictive,regrade,CEN-102,central-34m,2010-01-08,2010-01-18,,,,yes,
    2010-03,FLEXED-1,fictive,regrade,CEN-103,central-622m-l2tp,2010-02-01,2010-02-15,,,,,3
    2010-03,CANCELLED-1,notional,cancel,CEN-202,central-10m,2010-01-12,2010-02-10,2010-03-01,,,,
    2010-03,SUSPENDED-1,notional,provide,CEN-203,central-155m,2010-02-02,,2010-05-04,,,,
"""
# Bygone is bought by Notional in February, and one of its lines then gets a new number.
BOUGHT = """
    service,operator,product,since
    01632960801,bygone,max,2009-11-02
    01632960802,bygone,home-500,2008-04-14
"""
RENUMBERED = """
    order,operator,type,service,new_service,completed
    RENUMBERED-1,notional,renumber,01632960801,01632960811,2010-02-17
"""
_CENTRAL = traffic.Circuit("CEN-201", "notional", 5, carries="", kbps_a_line=0)


def tell(clerk: Clerk) -> None:
    market = Market(
        seed="bt-ipstream",
        retailers=[Retailer("fictive", 60, _MIX), Retailer("notional", 40, _MIX)],
        growth=0.04,
        moves=[Move("transfer", 0.01), Move("regrade", 0.02, {"home-500": "max"})],
        # The UK keeps numbers that start 01632 960 for fiction.
        numbers=(f"01632960{number:03d}" for number in count(1)),
        work_done=lambda product, dice: {},
    )
    clerk.open_accounts(OPERATORS, start=QUARTER.start, bank_code="00-00-00")
    clerk.load("terms", "terms", rows_of(TERMS))
    clerk.load(
        "services",
        "go-live",
        [*market.go_live(QUARTER.start), *rows_of(CENTRALS), *rows_of(BOUGHT)],
    )
    for past in clerk.bill_through(list(months_in(QUARTER))):
        label = f"{past.start:%Y-%m}"
        clerk.load("orders", f"orders-{label}", market.orders(past) + rows_of(ORDERS, past.end))
        samples = traffic.sample_lines(_CENTRAL, past, clerk.provider.zone, mbps=21)
        clerk.load_text("traffic", f"traffic-{label}", "".join([traffic.HEADER, *samples]))
        sessions = traffic.sessions("01632960070", past, minutes_a_day=45)
        clerk.load("sessions", f"sessions-{label}", [{**row, "kbps": 1500} for row in sessions])
        if order := clerk.provider.orders.filter(reference="SUSPENDED-1").first():
            suspend_order(order, start=date(2010, 2, 22), workdays=15, author=clerk.author)
        if past.includes(day := date(2010, 2, 8)):
            _merge(clerk, day)


def _merge(clerk: Clerk, day: date) -> None:
    bygone, notional = clerk.operator("bygone"), clerk.operator("notional")
    author = clerk.author.because("Bought by Notional Online")
    move_lines(bygone, notional, day=day, author=author)
    close_account(bygone, successor=notional, day=day, author=author)
    clerk.load("orders", "new-number", rows_of(RENUMBERED))
