from decimal import Decimal

import pytest

from billing.invoicing.manual_charges import add_manual_charge, credit_charge
from billing.models import Bill, Invoice
from orders.models import Service
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.metering import traffic
from wholesale.facts.audit import Author
from wholesale.models import BillingAccount

ORDERS = "order,operator,type,service,product,completed,account\n"


def nets(office, month, operator="oak"):
    invoices = Invoice.objects.filter(month=f"{month}-01", operator=office.operator(operator))
    return {one.account: f"{one.net}" for one in invoices.order_by("pk")}


@pytest.fixture
def schools(glen):
    office = glen.load()
    outcome = office.load(
        "services",
        """
        service,operator,product,since,account
        L1,oak,line,2024-01-01,
        L2,oak,line,2024-01-01,Schools
        L3,oak,fast,2024-01-01,schools
        L4,ash,line,2024-01-01,
        """,
    )
    assert "gets a new billing account, schools" in outcome.notes[0]
    return office


def test_each_account_has_its_own_number_reference_and_address(schools):
    clerk, account = Clerk(), BillingAccount.objects.get()
    clerk.does(account, "edit", buyer_reference="PO-7", email="schools@oak.example")
    schools.bill("2025-01")
    assert nets(schools, "2025-01") == {"main": "30.00", "schools": "90.00"}  # 30.00 + 60.00
    issued = Invoice.objects.order_by("sequence")
    assert [(one.sequence, one.operator.code, one.buyer["buyer_reference"]) for one in issued] == [
        *((1, "ash", ""), (2, "oak", ""), (3, "oak", "PO-7"))
    ]
    assert issued.last().sent_to == "schools@oak.example"
    page = clerk.read(issued.last().bill)
    assert "€147.60" in page  # 120.00 x 1.23
    assert "Account schools: Summary" in page and "PO-7" in page
    assert schools.faults() == []


def test_a_correction_or_credit_goes_to_the_account_of_what_it_corrects(schools):
    schools.bill("2025-01")
    credit_charge(
        schools.charges(item="fast").get(), amount=Decimal(10), reason="Sorry", author=Author()
    )
    schools.load("orders", ORDERS + "R,oak,regrade,L2,fast,2025-01-22,shops")
    schools.bill("2025-02")
    assert nets(schools, "2025-02") == {
        "main": "30.00",
        "schools": "40.32",  # 60.00 - 10.00 - 30.00 x 10/31
        "shops": "79.35",  # 60.00 x 10/31 + 60.00
    }
    assert schools.faults() == []


def test_an_account_with_nothing_charged_gets_no_invoice_and_a_transfer_leaves_it(schools):
    schools.load("orders", ORDERS + "T,ash,transfer,L2,,2025-01-01,\nC,oak,cease,L1,,2025-01-01,")
    oak, line = schools.operator("oak"), Service.objects.get(reference="L3")
    add_manual_charge(
        operator=oak, service=line, amount=Decimal(5), reason="Visit", author=Author()
    )
    schools.bill("2025-01")
    assert nets(schools, "2025-01") == {"schools": "65.00"}
    assert nets(schools, "2025-01", "ash") == {"main": "60.00"}
    assert Bill.objects.get(operator=oak).invoice.account == "schools"


def test_a_book_that_has_its_own_fact_of_that_name_bills_one_account(glen):
    office = glen.load(RENTAL + '[[fact]]\nname = "account"\ntype = "text"\n')
    office.load("services", "service,operator,product,since,account\nL1,oak,line,2024-01-01,A 1")
    office.bill("2025-01")
    assert nets(office, "2025-01") == {"main": "30.00"}


def test_the_backhaul_bill_takes_circuits_and_mb_usage_from_the_terms_day(office):
    office.operators("oak", start="2018-06-01")
    office.load("terms", "operator,term,value,from\noak,backhaul-bill,separate,2018-07-01")
    office.load(
        "services",
        """
        service,operator,product,since
        011,oak,mb-8,2012-01-01
        V,oak,mb-vlan,2012-01-01
        W,oak,becs-weil,2012-01-01
        """,
    )
    for month in "2018-06", "2018-07":
        office.load("traffic", traffic(month, 5, V=6))
    office.bill("2018-06", "2018-08")
    assert office.holds() == []
    backhaul = office.charges(invoice__account="backhaul").values_list("kind", "start__month")
    assert sorted(backhaul) == [("rental", 7), ("rental", 8), ("usage", 7)]
    assert office.totals("2018-08", invoice__account="backhaul")["rental"] == "235.00"
    assert BillingAccount.objects.get().code == "backhaul"
    assert office.faults() == []


def test_an_order_after_the_cut_off_chooses_no_account(glen):
    office = glen.load(RENTAL + '[[rental]]\nname = "Extra"\nitem = "extra"\nfrom = 2025-01-17')
    provide, later = "P,oak,provide,L1,line,2025-01-01,", "R,oak,regrade,L1,fast,2025-01-10,shops"
    office.load("orders", f"{ORDERS}{provide}\n{later}")
    office.bill("2025-01")
    assert nets(office, "2025-01") == {"main": "39.68"}  # 30.00 + 20.00 x 15/31
