"""A charge that cannot be worked out waits, and the rest of the bill goes out."""

from tests.metering import holds_besides_usage
from tests.shorthand import orders, services, terms

STANDALONE = "alder provide mb-8-sa 2019-07-01 access=in-situ"


def held(office):
    return [f"{hold.item} {hold.since}" for hold in holds_besides_usage(office)]


def test_a_tbc_price_is_held_until_it_is_set(office):
    office.operators("alder", start="2019-07-01")
    office.load("orders", orders(STANDALONE))
    office.bill("2019-07", "2019-09")
    assert office.totals("2019-07") == {"connection": "15.00", "rental": "17.95"}
    assert held(office) == ["access-mb 2019-07-01"]
    assert "TBC" in holds_besides_usage(office)[0].reason

    office.prices("item,when,from,amount\naccess-mb,access=in-situ,2019-07-01,20.00")
    office.bill("2019-10", "2019-11")
    assert office.totals(by="invoice__month__month", item="access-mb") == {10: "20.00"}
    assert held(office) == []


def test_a_hold_goes_with_its_order(office):
    office.operators("alder", start="2019-07-01")
    office.load("orders", orders(STANDALONE))
    office.bill("2019-07")
    office.load("orders", orders(f"{STANDALONE} void=yes"))
    office.bill("2019-08")
    assert (held(office), office.totals()) == ([], {})


def test_only_the_days_with_no_price_are_held(office):
    office.operators("alder", start="2015-07-01")
    office.load("services", services("alder bp-ftth-150-sa 2015-01-01"))
    office.bill("2015-07", "2015-09")
    assert held(office) == ["bp-ftth-150-sa 2015-07-01", "bp-ftth-150-sa 2015-08-01"]
    assert office.totals() == {"rental": "21.16"}  # 20.50 x 1/31 + 20.50

    office.prices("item,from,amount\nbp-ftth-150-sa,2015-01-01,31.00")
    office.bill("2015-10")
    assert office.totals("2015-10") == {"rental": "81.50"}  # 31.00 + 30.00 + 20.50
    assert (held(office), office.faults()) == ([], [])


def test_a_termination_waits_for_its_rental_price(office):
    office.operators("alder", start="2019-07-01")
    office.load("terms", terms("alder minimum-months 3 2019-01-01"))
    office.load("services", services("alder bp-fttc-sa 2019-07-01"))
    office.load("orders", orders("alder cease - 2019-08-01"))
    office.prices("item,from,amount\nbp-fttc-sa,2019-08-01,TBC")
    office.bill("2019-07", "2019-09")
    assert held(office) == ["bp-fttc-sa 2019-08-01"]

    office.prices("item,from,amount\nbp-fttc-sa,2019-08-01,25.00")
    office.bill("2019-10")
    assert office.totals("2019-10") == {"termination": "50.00"}


def test_a_billed_charge_whose_price_becomes_tbc_is_not_taken_as_zero(office):
    office.operators("alder", start="2019-07-01")
    office.load("services", services("alder rapid-ip 2019-01-01"))
    office.bill("2019-07")
    office.prices("item,from,amount\nrapid-ip,2019-07-01,TBC")
    office.bill("2019-08")
    assert office.totals("2019-08") == {}

    office.prices("item,from,amount\nrapid-ip,2019-07-01,12.00")
    office.bill("2019-09")
    assert office.totals("2019-09") == {"rental": "22.00"}  # 3 x 12.00 - 14.00


def test_a_held_charge_with_no_service_is_released_too(office):
    office.operators("alder", start="2015-07-01")
    office.load("orders", orders("alder charge full-install 2015-07-01 service="))
    office.bill("2015-07", "2015-08")
    assert held(office) == ["full-install 2015-07-01"]
    office.prices("item,from,amount\nfull-install,2015-07-01,25.00")
    office.bill("2015-09")
    assert (held(office), office.totals()) == ([], {"ancillary": "25.00"})
