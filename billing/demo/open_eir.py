"""A year at open eir. The price list is the published one; everything else is invented."""

import random
from datetime import date
from decimal import Decimal
from itertools import count

from billing.demo import open_eir_promotions as promotions
from billing.demo import open_eir_usage as usage
from billing.demo.clerk import Clerk, Row, invented_operator, rows_of
from billing.demo.contracts import agree_contracts
from billing.demo.market import Market, Move, Retailer
from billing.invoicing.manual_charges import add_manual_charge, credit_charge
from billing.models import Charge
from wholesale.values.periods import DAY, Period, month_of, months_in

YEAR = Period(date(2017, 10, 1), date(2018, 10, 1))
INVENTED = "Invented for the demonstration"

# The time that the demo takes goes by its number of bills, so operators are few.
OPERATORS = {
    "example": ("Example Broadband", "IE"),
    "sample": ("Sample Telecom", "IE"),
    "placeholder": ("Placeholder Fibre", "NL"),
    "mockup": ("Mock-up Business Networks", "IE"),
}
TERMS = [
    ("sample", "contract", "minimum-term"),
    ("sample", "minimum-months", "12"),
    ("placeholder", "premium-appointments", "yes"),
    ("placeholder", "tax", "reverse-charge"),
]

_IP = {"connect": 2, "expand-ip": 4, "zoom-ip": 6}
# A year of five-minute samples takes a second to load, so only one operator sells these.
_MB = {"mb-8": 10, "mb-24": 14, "mb-24-sa": 5}
_CABINET = {"bp-fttc-sa": 22, "bp-fttc-pots": 18}
_FIBRE = {"bp-ftth-150-sa": 6, "bp-ftth-300-sa": 3, "bp-ftth-1000-sa": 1}
_UNBUNDLED = {"vua-fttc-sa": 20, "vua-fttc-pots": 8, "vua-ftth-150-sa": 8}
RETAILERS = [
    Retailer("example", 320, _IP | _MB | _CABINET | _FIBRE),
    Retailer("sample", 170, _IP | _CABINET),
    Retailer("placeholder", 100, _UNBUNDLED | _FIBRE),
    Retailer("mockup", 12, {"ea-8m-1m-std": 3, "ea-12m-2m-gold": 1}),
]
MOVES = [
    Move("cease", 0.013),
    Move("transfer", 0.008),
    Move("upgrade", 0.005, {"connect": "expand-ip", "expand-ip": "zoom-ip", "mb-8": "mb-24"}),
    Move("downgrade", 0.002, {"zoom-ip": "expand-ip", "mb-24": "mb-8"}),
    Move("regrade", 0.002, {"bp-ftth-150-sa": "bp-ftth-300-sa", "bp-fttc-pots": "bp-fttc-sa"}),
    Move("migrate", 0.007, {"mb-24": "bp-fttc-pots", "mb-24-sa": "bp-fttc-sa"}),
]

CIRCUITS = """
    service,operator,product,since,distance_km
    BH-1001,example,becs-1g-ibh,2014-03-10,
    BH-1002,example,bcs-45m-csh,2011-06-01,4.3
    BH-1003,example,becs-weil,2016-05-09,
    BH-2001,sample,becs-500m-csh,2015-09-14,
    BH-5001,mockup,bcs-stm1-ibh,2012-02-01,
    MC-3001,placeholder,bpm-300,2016-11-01,
    MC-3002,placeholder,bpe,2016-11-01,
"""

# Orders worth looking up, each with the first bill to see it. In turn: backhaul; a call-out; a
# provide that is rescheduled, and later amended to its true date; a line from outside the price
# list; a provide entered twice, and voided; a cancellation; a cease that comes two months late;
# a Saturday appointment; the backhaul cease that leads to a credit note; and work with no price.
INCIDENTS = """
    bill,order,operator,type,service,product,ordered,completed,quantity,void,from_product,premium,appointment
    2017-11,WEIL-1,sample,provide,BH-4001,becs-weil,2017-09-18,2017-10-16,,,,,
    2017-12,VISIT-1,example,charge,BH-1002,onsite,,2017-11-21,2.5,,,,
    2018-01,MOVED-1,example,reschedule,0209190001,,,2017-12-05,,,,,
    2018-01,AMENDED-1,example,provide,0209190001,bp-ftth-300-sa,2017-11-27,2017-12-08,,,,,
    2018-02,AMENDED-1,example,provide,0209190001,bp-ftth-300-sa,2017-11-27,2017-12-18,,,,,
    2018-03,ULMP-1,sample,migrate,0209190002,bp-fttc-pots,2018-02-01,2018-02-13,,,ulmp,,
    2018-03,VOIDED-1,example,provide,0209190003,mb-24,2018-02-06,2018-02-15,,,,,
    2018-04,VOIDED-1,example,provide,0209190003,mb-24,2018-02-06,2018-02-15,,yes,,,
    2018-04,CANCELLED-1,sample,cancel,0209190004,mb-8,2018-03-05,2018-03-09,,,,,
    2018-05,MISSED-1,example,charge,0209190001,missed-appointment,,2018-04-11,,,,,
    2018-08,LATE-1,sample,cease,0209190002,,2018-05-08,2018-05-17,,,,,
    2018-07,SATURDAY-1,placeholder,provide,0209190005,vua-fttc-pots,2018-06-04,2018-06-16,,,,yes,2018-06-16 10:00
    2018-07,NOTICE-1,mockup,cease,BH-5001,,2018-06-11,2018-06-29,,,,,
    2018-08,HELD-1,example,charge,0209190001,blockage-revisit,,2018-07-19,,,,,
"""  # noqa: E501


def tell(clerk: Clerk) -> None:
    market = Market(
        seed="open-eir",
        retailers=RETAILERS,
        growth=0.028,
        moves=MOVES,
        # Ireland keeps numbers that start 020 91 for fiction.
        numbers=(f"02091{number:05d}" for number in count(1)),
        work_done=_work_done,
    )
    _go_live(clerk, market)
    clerk.bill(YEAR.start, issue=True)
    for month in list(months_in(YEAR))[1:]:
        past, is_last = month_of(month.start - DAY), month.end == YEAR.end
        label = f"{month.start:%Y-%m}"
        orders = market.orders(past) + (market.open_orders(past, 14) if is_last else [])
        orders += rows_of(INCIDENTS, month.start)
        orders += promotions.orders(past)
        clerk.load("orders", f"orders-{past.start:%Y-%m}", orders)
        usage.measure(clerk, market, past)
        if event := EVENTS.get(label):
            event(clerk)
        clerk.bill(month.start, issue=not is_last)


def _go_live(clerk: Clerk, market: Market) -> None:
    clerk.describe_provider(
        legal_name="Demonstration Networks Limited",
        company_number="DEMO-000000",
        address="1 Make-Believe Quay",
        city="Nowhere",
        postcode="X00 DEMO",
        vat_number="IE-DEMO-0000",
        email="billing@network.example",
        bank_name="Imaginary Bank",
        bank_account="IE00 DEMO 0000 0000 0000 00",
        bank_code="DEMOIE00",
    )
    operators = [
        invented_operator(code, name, number=number, start=YEAR.start, country=country)
        for number, (code, (name, country)) in enumerate(OPERATORS.items(), 1)
    ]
    clerk.load("operators", "operators", operators)
    terms = [
        {"operator": operator, "term": term, "value": value, "from": "2015-01-01"}
        for operator, term, value in TERMS
    ]
    clerk.load("terms", "terms", [*terms, *usage.TERMS])
    services = [*market.go_live(YEAR.start), *rows_of(CIRCUITS), *usage.services()]
    clerk.load("services", "go-live", services)


def _work_done(product: str, dice: random.Random) -> Row:
    facts = {}
    if product == "mb-24-sa" or product.endswith("fttc-sa"):
        [facts["access"]] = dice.choices(["in-situ", "pre-cabled", "non-insitu"], [6, 3, 1])
    if "fttc" in product and dice.random() < 0.4:
        facts["ntu"] = "yes"
    return facts


def _price(item: str, start: str, amount: str) -> Row:
    return {"item": item, "from": start, "amount": amount, "note": INVENTED}


def _back_date_a_price(clerk: Clerk) -> None:
    clerk.load("prices", "back-dated-cut", [_price("zoom-ip", "2018-01-01", "14.50")], publish=True)


def _credit_a_charge(clerk: Clerk) -> None:
    charge = Charge.objects.get(invoice__provider=clerk.provider, item="missed-appointment")
    credit_charge(charge, reason="Our technician went to the wrong door", author=clerk.author)


def _leave_a_price_open(clerk: Clerk) -> None:
    prices = [_price("blockage-revisit", "2018-07-01", "TBC")]
    clerk.load("prices", "price-under-review", prices, publish=True)


def _charge_quoted_work(clerk: Clerk) -> None:
    add_manual_charge(
        operator=clerk.operator("example"),
        amount=Decimal("480.00"),
        reason="Moving a handover rack, as quoted",
        day=date(2018, 7, 24),
        author=clerk.author,
    )


def _propose_prices(clerk: Clerk) -> None:
    amounts = {"bp-fttc-sa": "23.75", "bp-fttc-pots": "8.40", "bp-ftth-1000-sa": "35.00"}
    prices = [_price(item, "2019-01-01", amount) for item, amount in amounts.items()]
    clerk.load("prices", "proposal-for-2019", prices)


# What staff do just before each of these bills.
EVENTS = {
    "2018-03": _back_date_a_price,
    "2018-05": agree_contracts,
    "2018-06": _credit_a_charge,
    "2018-07": _leave_a_price_open,
    "2018-08": _charge_quoted_work,
    "2018-09": _propose_prices,
}
