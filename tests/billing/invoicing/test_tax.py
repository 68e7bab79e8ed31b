import pytest

from billing.invoicing.manual_charges import credit_charge
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author


def taxes(office, month):
    lines = office.invoice(month, "alder").tax_lines.all()
    return {f"{line.treatment} {line.percent:.0f}%": f"{line.tax} on {line.net}" for line in lines}


def lines_on(office, product, count, start):
    office.operators("alder", start=start)
    rows = (f"alder {product} 2017-01-01 service={n}" for n in range(count))
    office.load("services", services(*rows))


def test_tax_is_worked_out_once_on_the_net(office):
    lines_on(office, "mb-8", 3, "2018-07-01")
    office.bill("2018-07")
    assert taxes(office, "2018-07") == {"standard 23%": "3.38 on 14.70"}  # not 3 x 1.13


def test_arrears_are_taxed_at_the_rate_of_the_invoice_date(office):
    lines_on(office, "rapid-ip", 1, "2020-08-01")
    office.bill("2020-09")
    assert taxes(office, "2020-09") == {"standard 21%": "5.88 on 28.00"}


def test_a_correction_takes_the_rate_of_the_invoice_that_it_corrects(office):
    lines_on(office, "bp-fttc-sa", 2, "2020-08-01")
    office.load("orders", orders("alder cease - 2020-08-11 service=0"))
    office.bill("2020-08", "2020-09")
    assert taxes(office, "2020-09") == {
        "standard 21%": "4.83 on 23.00",
        "standard 23%": "-3.58 on -15.58",
    }


@pytest.mark.parametrize("treatment", ["reverse-charge", "exempt"])
def test_an_operator_that_stops_paying_tax_still_gets_back_what_it_paid(office, treatment):
    lines_on(office, "bp-fttc-sa", 2, "2019-07-01")
    office.load("terms", terms(f"alder tax {treatment} 2019-08-01"))
    office.load("orders", orders("alder cease - 2019-07-11 service=0"))
    office.bill("2019-07", "2019-08")
    assert taxes(office, "2019-08") == {
        f"{treatment} 0%": "0.00 on 23.00",
        "standard 23%": "-3.58 on -15.58",
    }


def test_credits_one_by_one_give_back_no_more_tax_than_was_charged(office):
    office.operators("alder", start="2019-07-01")
    office.prices("item,from,amount\ncallout,2019-01-01,10.50")
    office.load("orders", orders(*["alder charge callout 2019-07-01"] * 2))
    office.bill("2019-07")
    for month, charge in zip(("2019-08", "2019-09"), office.charges(), strict=True):
        credit_charge(charge, reason="Our fault", author=Author())
        office.bill(month)
    charged = [str(office.invoice(f"2019-0{month}", "alder").tax) for month in (7, 8, 9)]
    assert charged == ["4.83", "-2.42", "-2.41"]
    assert office.faults() == []
