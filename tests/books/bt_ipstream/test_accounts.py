"""What concerns a whole operator, and facts that come late: through loads and bills."""

from datetime import date

import pytest

from orders.actions.suspend_order import resume_order, suspend_order
from tests.metering import clock_times
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


def start(office, option, *lines):
    """alder's lines, `max A` or `central-2m B distance_km=50`, in place since November 2009."""
    office.load("terms", terms(f"alder charging {option} 2009-01-01"))
    split = (f"{line} ".split(" ", 2) for line in lines)
    phrases = [f"alder {code} 2009-11-01 service={name} {facts}" for code, name, facts in split]
    office.load("services", services(*phrases))


def test_the_option_is_locked_for_three_months_either_side(office):
    office.load("terms", terms("alder charging capacity 2010-01-31"))
    for day in ("2010-04-29", "2009-11-01"):
        assert "within 3 months" in office.refusal("terms", terms(f"alder charging usage {day}"))
    office.load("terms", terms("alder charging usage 2010-04-30"))


def test_a_row_that_changes_nothing_locks_nothing(office):
    rows = "standard 2010-01-01", "capacity 2010-02-01", "capacity 2010-04-01", "usage 2010-05-01"
    office.load("terms", terms(*(f"alder charging {row}" for row in rows)))
    assert office.operator("alder").terms.count() == 4


def test_an_option_that_leaves_a_service_with_no_price_is_refused(office):
    start(office, "capacity", "max A")
    office.load("orders", orders("alder cease - 2010-03-01 service=A"))
    assert "max" in office.refusal("terms", terms("alder charging standard 2010-02-28"))
    office.load("terms", terms("alder charging standard 2010-03-01"))


def test_a_go_live_line_needs_a_price_but_may_be_older_than_the_terms(office):
    line = services("alder max 2009-11-01")
    assert "max has no price under standard" in office.refusal("services", line)
    office.load("terms", terms("alder charging capacity 2010-01-01"))
    office.load("services", line)
    office.bill("2010-01")
    assert office.totals(by="item") == {"max": "6.72", "bandwidth-rental": "0.87"}


def test_bandwidth_rental_counts_end_users_on_the_first_even_when_told_late(office):
    start(office, "capacity", "max A", "max B", "symmetric-500 C", "central-2m D")
    office.load("terms", terms("alder interval quarterly 2009-01-01"))
    office.load("services", services("birch home-500 2009-11-01"))
    office.bill("2010-01", "2010-02")
    assert office.totals(item="bandwidth-rental") == {"rental": "5.22"}  # r(3 x 0.871) twice
    late = "alder cease - 2010-02-01 service=A", "alder cease - 2010-02-02 service=B"
    office.load("orders", orders(*late, "alder provide max 2010-03-02 service=E"))
    office.bill("2010-03")
    # February had two, and March one: 1.74 - 2.61 + 0.87.
    march = office.charges("2010-03", item="bandwidth-rental")
    assert sum(charge.amount for charge in march) == 0 < len(march)
    assert office.faults() == []


def test_a_back_dated_option_and_interval_are_corrected(office):
    start(office, "standard", "home-500 A")
    office.bill("2010-01", "2010-02")
    changes = "alder charging capacity 2010-01-20", "alder interval quarterly 2010-02-01"
    office.load("terms", terms(*changes))
    office.bill("2010-03")
    # r(12.51 x 19/31) + r(8.01 x 12/31) + r(24.03 x 59/90); February's and March's bandwidth.
    assert office.totals(by="item") == {"home-500": "26.52", "bandwidth-rental": "1.74"}
    assert office.faults() == []


def test_qos_is_rounded_once_for_the_month(office):
    start(office, "standard", "home-500 A", "home-500 B")
    office.load(
        "sessions",
        """
        service,start,minutes,kbps
        A,2010-01-05 20:00,10,200
        B,2010-01-31 23:59,10,200
        B,2010-02-01 00:00,600,2000
        """,
    )
    office.bill("2010-02")
    # Each session's time is 0.004444, which alone would round to nothing.
    assert office.totals(by="item", kind="usage") == {"qos-session": "0.08", "qos-minute": "0.01"}


def test_usage_is_held_until_it_is_sampled_then_sums_each_centrals_higher_direction(office):
    start(office, "usage", "central-34m A", "central-34m B")
    office.load("services", services("birch central-34m 2009-11-01"))
    office.bill("2010-02")
    assert [hold.item for hold in office.holds()] == ["central-usage"]  # birch is on standard
    rows = ["circuit,time,down_mbps,up_mbps"]
    for n, at in enumerate(clock_times("2010-01", 5)):
        # Of 8,928 values, 446 are dropped.
        rows += [f"A,{at},{30 if n < 446 else 12 if n == 446 else 10},1", f"B,{at},2,5"]
    office.load("traffic", "\n".join(rows))
    office.bill("2010-03")
    assert office.totals(kind="usage") == {"usage": "4530.50"}  # (12 + 5) x 1,000 x 0.2665


def test_a_held_charge_is_billed_once_it_has_a_price(office):
    start(office, "standard", "home-500 A")
    office.load("orders", orders("alder cease - 2010-01-01 service=A"))
    office.bill("2010-01")
    assert len(office.holds()) == 1
    office.prices("item,from,amount\ncease-adsl,2009-11-01,18.51")
    office.bill("2010-02")
    assert (office.totals(), office.holds()) == ({"cessation": "18.51"}, [])


def park(service, day, value="yes", more=""):
    return f"alder regrade - {day} service={service} out_of_service={value} {more}"


def test_orders_that_share_a_request_pay_once_however_they_arrive(office):
    start(office, "capacity", "central-2m A", "central-2m B", "central-2m C")
    office.load("orders", orders(park("A", "2010-01-20", more="request=R1")))
    office.bill("2010-02")
    office.load("orders", orders(park("B", "2010-01-10", more="request=R1 order=LATE")))
    office.bill("2010-03")
    assert office.totals(kind="ancillary") == {"ancillary": "500.00"}
    office.load("orders", orders(park("B", "2010-01-10", more="request=R2 order=LATE")))
    office.bill("2010-04")
    assert office.totals(kind="ancillary") == {"ancillary": "1000.00"}
    assert office.faults() == []


def test_lowering_or_restoring_an_increment_is_a_request_but_growing_is_not(office):
    start(office, "capacity", "central-622m-l2tp A increment=2")
    moves = enumerate([3, 1, 3, 4], 11)
    phrases = (f"alder regrade - 2010-01-{day} service=A increment={to}" for day, to in moves)
    office.load("orders", orders(*phrases))
    office.bill("2010-02")
    paid = office.charges(kind="ancillary").values_list("order__reference", "amount")
    assert sorted(paid) == [("O2", 500), ("O3", 500)]


def test_a_ninth_request_waits_for_twelve_months_from_the_first(office):
    start(office, "capacity", "central-2m A", "central-2m B", "central-2m C")
    eight = [
        park("A", f"2010-0{n}-10", "yes" if n % 2 else "no", f"request=R{n}") for n in range(1, 9)
    ]
    office.load("orders", orders(*eight, park("B", "2010-08-10", more="request=R8")))
    ninth = orders(park("A", "2011-01-09", more="order=NINTH"))
    assert "more than 8 requests" in office.refusal("orders", ninth)
    office.load("orders", orders(park("A", "2011-01-10", more="order=NINTH")))


def test_a_reset_that_is_taken_back_is_billed_in_full(office):
    line = "alder central-622m-l2tp 2008-12-01 increment=1"
    office.load("services", services(line))
    reset = "alder regrade - 2010-01-01 increment=2 reset=yes"
    office.load("orders", orders(reset))
    office.bill("2010-01")
    office.bill("2010-07")
    assert office.totals() == {"rental": "53333.35"}  # 6 x 6,666.67 + 13,333.33
    office.load("orders", orders(f"{reset} void=yes"))
    office.bill("2010-08")
    assert office.totals() == {"rental": "106666.64"}  # 8 x 13,333.33
    assert office.faults() == []


def open_order(office, product="central-155m"):
    phrase = f"alder provide {product} - ordered=2010-01-04 appointment=2010-06-04"
    office.load("orders", orders(phrase))
    return office.provider.orders.get()


def suspend(order, day, workdays):
    return suspend_order(order, start=date.fromisoformat(day), workdays=workdays, author=Author())


def test_a_suspension_moves_the_date_once(office):
    order = open_order(office)
    suspend(order, "2010-05-05", 60)  # 21 working days before
    order.refresh_from_db()
    assert order.appointment == date(2010, 8, 27)  # twelve weeks with no holiday
    with pytest.raises(Refused, match="only once"):
        suspend(order, "2010-05-10", 1)


def test_resuming_early_moves_it_only_by_the_days_lost(office):
    order = open_order(office)
    resume_order(suspend(order, "2010-04-01", 30), on=date(2010, 4, 8), author=Author())
    order.refresh_from_db()
    assert order.appointment == date(2010, 6, 9)  # 1, 6 and 7 April were lost


@pytest.mark.parametrize(
    ("product", "day", "workdays", "cause"),
    [
        ("central-155m", "2010-05-05", 61, "from 1 to 60"),
        ("central-plus", "2010-05-06", 5, "within 20 working days"),
        ("home-500", "2010-02-01", 5, "can be suspended"),
    ],
)
def test_suspensions_that_are_refused(office, product, day, workdays, cause):
    with pytest.raises(Refused, match=cause):
        suspend(open_order(office, product), day, workdays)
