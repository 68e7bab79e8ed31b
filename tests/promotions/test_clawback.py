from decimal import Decimal

import pytest

from billing.invoicing.manual_charges import credit_charge
from promotions.actions.edit_promotions import reinstate_clawback, waive_clawback
from tests.promotions.stories import by_line, change, day, order, promotion
from tests.shorthand import terms
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

# 5.35 ends on 31 December 2017, so its clawback is due on 1 March 2018 at the soonest.
LEAVER = ("A1 alder provide connect 2017-11-01", "A2 alder cease - 2017-12-30")


def clawbacks(office):
    return {f"{m:%Y-%m}": a for m, a in office.totals(by="invoice__month", kind="clawback").items()}


def test_only_a_cease_is_leaving_and_it_costs_the_operator_that_got_the_rebate(office):
    office.operators("alder", "birch", start="2017-11-01")
    order(
        office,
        *(f"{line}1 alder provide connect 2017-11-01" for line in "ABCDEF"),
        "A2 birch transfer - 2017-11-10",
        "B2 birch transfer - 2017-11-10",
        "B3 birch cease - 2017-11-20",
        "C2 alder upgrade mb-8 2017-11-10",
        "C3 alder migrate bp-fttc-pots 2017-11-20",
        "D2 alder cease - 2017-11-10 appointment=2017-12-31",  # day 60
        "E2 alder cease - 2017-11-01",
        "E3 alder provide connect 2017-11-01",
        "F2 alder cease - 2017-11-10",
        "F3 alder provide connect 2017-11-11",
        "F4 alder cease - 2017-11-12",
        "G1 alder provide zoom-ip 2017-11-01",  # never rebated
        "G2 alder cease - 2017-11-02",
    )

    office.bill("2018-02", "2018-03")

    assert clawbacks(office) == {"2018-03": "40.00"}
    assert by_line(office, "clawback", operator="alder") == {
        "B": "10.00",
        "E": "10.00",
        "F": "20.00",
    }


def test_late_facts_take_an_operator_over_the_line_and_back(office):
    office.operators("alder", start="2017-11-01")
    order(office, *LEAVER, *(f"{n}x1 alder provide connect 2017-11-01" for n in range(14)))
    office.bill("2018-06")  # 1 of 15 is 6.7%
    order(office, "0x1 alder provide connect 2017-11-01 void=yes")
    office.bill("2018-07")  # 1 of 14 is 7.1%
    order(office, "1x2 alder cease - 2017-12-30")
    office.bill("2018-08")  # 2 of 14
    order(office, "A2 alder cease - 2017-12-31", "B1 alder provide connect 2017-01-01")
    office.bill("2018-09")  # 1 of 15, since B counts although it was rebated before the start

    assert clawbacks(office) == {"2018-07": "10.00", "2018-08": "10.00", "2018-09": "-20.00"}


def test_a_late_appointment_puts_off_that_operators_due_date_alone(office):
    office.operators("alder", "birch", start="2017-11-01")
    order(
        office,
        *LEAVER,
        "B1 birch provide connect 2017-12-31 appointment=2018-01-01",  # due on 2 March
        "B2 birch cease - 2018-03-01",
    )

    office.bill("2018-03", "2018-04")

    assert by_line(office, "clawback", "2018-03") == {"A": "10.00"}
    assert by_line(office, "clawback", "2018-04") == {"B": "10.00"}


def test_the_term_and_the_start_are_read_on_the_day_that_it_falls_due(office):
    office.operators("alder", "birch", "cedar", start="2018-03-01")
    office.operators("damson", start="2018-03-02")
    for code in ("alder", "birch", "cedar", "damson"):
        order(
            office,
            f"{code}1 {code} provide connect 2017-11-01",
            f"{code}2 {code} cease - 2017-11-09",
        )
    office.load(
        "terms",
        terms(
            "alder clawback waive 2018-03-01",
            "birch clawback waive 2018-03-02",
            "cedar clawback waive 2017-01-01",
            "cedar clawback recover 2018-03-01",
        ),
    )
    office.bill("2018-06")
    office.load("terms", terms("birch clawback waive 2018-03-01"))
    office.bill("2018-07")

    assert by_line(office, "clawback", "2018-06") == {"birch": "10.00", "cedar": "10.00"}
    assert by_line(office, "clawback", "2018-07") == {"birch": "-10.00"}


def test_voiding_the_last_line_can_move_the_due_date_to_before_the_start(office):
    office.operators("alder", start="2018-04-01")
    last = "B1 alder provide connect 2017-12-31 appointment=2018-03-20"  # due on 19 May
    order(office, *LEAVER, last)
    office.bill("2018-06")
    order(office, f"{last} void=yes")
    office.bill("2018-07")

    assert clawbacks(office) == {"2018-06": "10.00", "2018-07": "-10.00"}


def test_nothing_is_clawed_back_before_the_bill_that_pays_the_rebate(office):
    office.operators("alder", start="2017-11-01")
    change(office, "5.35", paid_on=day("2018-08-01"))
    order(office, *LEAVER)

    office.bill("2018-07", "2018-08")

    assert clawbacks(office) == {"2018-08": "10.00"}


def test_a_waiver_gives_back_what_a_credit_has_not(office):
    office.operators("alder", start="2017-11-01")
    order(office, *LEAVER)
    office.bill("2018-06")
    charge = office.charges(kind="clawback").get()
    credit_charge(charge, amount=Decimal(4), reason="Goodwill", author=Author())
    office.bill("2018-07")
    which = promotion(office, "5.35"), office.operator("alder")
    with pytest.raises(Refused, match="give a reason"):
        waive_clawback(*which, reason=" ", author=Author())
    waiver = waive_clawback(*which, reason="Flooded exchange", author=Author())
    office.bill("2018-08")
    reinstate_clawback(waiver, author=Author())
    office.bill("2018-09")

    assert office.totals("2018-07") == {"manual": "-4.00"}
    assert clawbacks(office) == {"2018-06": "10.00", "2018-08": "-6.00", "2018-09": "6.00"}
