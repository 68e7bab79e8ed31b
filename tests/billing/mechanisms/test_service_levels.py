"""Compensation for late orders and repairs, items that are only credits, and items outside tax."""

from datetime import date
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from lxml import etree

from billing.invoicing.documents.ubl import write_ubl
from billing.invoicing.documents.worksheets import sheets_of_charge
from billing.invoicing.manual_charges import credit_charge
from billing.ledger.scope import is_stale
from billing.receivables.disputes import raise_dispute
from billing.receivables.reissue import reissue_invoice
from billing.reports.quotes import quote_order
from orders.models import Fault
from orders.rules.records import OrderRecord, OrderType
from pricing.queries import book_of
from pricing.rules.mechanisms import NamedRule
from pricing.rules.sentences import sentence
from tests.clerk import Clerk
from tests.glen import RENTAL, Glen
from tests.office import Office
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

ORDERS = "order,operator,type,service,product,completed,promised\n"
FAULTS = "fault,service,reported,restored,paused_days\n"
# Over Easter: the 15th to the 17th, and the 22nd to the 24th.
LATE = FAULTS + "F1,L1,2025-04-14,2025-04-24,1"


@pytest.fixture
def office(db):
    office = Office("example-fibre")
    office.operators("oak", "ash", start="2025-04-01")
    office.load("services", "service,operator,product,since\nL1,oak,fibre-100,2023-01-01")
    return office


def paid(office, month=None):
    return office.totals(month, by="invoice__operator__code", kind="compensation")


def taxes(invoice):
    return {one.treatment: (str(one.net), str(one.tax)) for one in invoice.tax_lines.all()}


@pytest.mark.parametrize(
    ("promised", "amount"),
    [
        ("2025-04-16", "-18.00"),
        ("2024-04-16", "-360.00"),
        ("2025-04-23", None),
        ("2025-05-09", None),
    ],
)
def test_a_late_provide_pays_for_working_days_up_to_its_limit(office, promised, amount):
    provide = OrderRecord("A1", office.operator("ash").pk, OrderType.PROVIDE, "P1", "port")
    provide = provide._replace(completed=date(2025, 4, 23), facts=(("promised", promised),))
    quoted = {one.kind: str(one.amount) for one in quote_order(office.provider, provide).charges}
    office.load("orders", f"{ORDERS}A1,ash,provide,P1,port,2025-04-23,{promised}")
    office.bill("2025-05")
    assert paid(office).get("ash") == quoted.get("compensation") == amount


def test_a_late_repair_explains_its_days(office):
    office.load("faults", LATE)
    office.bill("2025-05")
    charge = office.charges(kind="compensation").get()
    assert charge.explanation == (
        "10.00 x 3 days, paid to the operator = -30.00. Fault F1, reported 2025-04-14 and restored"
        " 2025-04-24: 6 working days, less 2 allowed, less 1 paused. Price: late-repair from"
        " 2020-01-01. Rule: Late repair."
    )
    [sheet] = sheets_of_charge(charge).sheets
    assert [row.value for row in sheet.rows][2:] == ["6", "2", "1", "3", "£10.00", "-£30.00"]
    assert "18 April 2025, 21 April 2025" in sheet.rows[2].how


def test_a_fault_is_paid_once_restored_and_corrected_with_its_cause(office):
    office.load("faults", FAULTS + "F1,L1,2025-04-14,,")
    office.bill("2025-05")
    office.bill("2025-06", issue=False)
    office.load("faults", FAULTS + "F1,L1,2025-04-14,2025-06-02,")
    assert not is_stale(office.operator("oak").bills.latest("month"))
    assert str(office.load("faults", LATE)) == "1 amended"
    assert is_stale(office.operator("oak").bills.latest("month"))
    assert str(office.load("faults", "fault,service,reported\nF1,l1,2025-04-14")) == "1 unchanged"

    office.bill("2025-06")
    assert paid(office) == paid(office, "2025-06") == {"oak": "-30.00"}
    office.load("faults", FAULTS + "F1,L1,2025-04-14,2025-04-24,3")
    office.bill("2025-07")
    assert paid(office, "2025-07") == {"oak": "20.00"}
    assert "Fault F1 was amended" in office.charges(kind="compensation").last().explanation
    assert taxes(office.invoice("2025-07", "oak")) == {
        "standard": ("20.00", "4.00"),
        "outside": ("20.00", "0.00"),
    }
    assert office.faults() == []


def test_a_fault_pays_whoever_turns_out_to_have_had_the_line(office):
    office.load("faults", LATE)
    office.load("orders", ORDERS + "A1,ash,transfer,L1,,2025-04-15,")
    office.bill("2025-05")
    assert paid(office) == {"oak": "-30.00"}
    office.load("orders", ORDERS + "A1,ash,transfer,L1,,2025-04-14,")
    office.bill("2025-06")
    assert paid(office) == {"ash": "-30.00"}
    assert office.faults() == []


def test_a_fault_moves_to_the_line_that_had_its_number(office):
    office.load("faults", LATE)
    office.bill("2025-05")
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed,new_service
        A1,oak,renumber,L1,,2025-04-02,L9
        A2,ash,provide,L1,copper,2025-04-03,
        """,
    )
    office.bill("2025-06")
    assert paid(office) == {"ash": "-30.00"}
    assert office.faults() == []


def test_compensation_waits_for_its_price_which_may_be_private(office):
    office.prices("item,from,amount\nlate-repair,2025-01-01,TBC")
    office.load("faults", LATE + "\nF2,L1,2025-04-28,2025-04-29,")
    office.bill("2025-05", "2025-06")
    assert [hold.item for hold in office.holds()] == ["late-repair"]
    office.prices("item,from,amount,operator\nlate-repair,2025-01-01,12.50,oak")
    office.bill("2025-07")
    assert (paid(office), office.holds()) == ({"oak": "-37.50"}, [])


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("F2,L7,2025-04-14,,", "row 3, F2, column service: 'L7' is not a line on record"),
        ("F2,L1,2025-04-14,2025-04-13,", "column restored: it is before the fault was reported"),
        ("F2,L1,2025-04-14,,-1", "column paused_days: it must be from 0"),
        ("F2,L1,2025-04-14,,1.5", "column paused_days: it must be a whole number"),
        ("F1,L1,2025-04-15,,", "an earlier row gives this fault other values"),
    ],
)
def test_a_bad_row_refuses_the_file(office, row, said):
    assert said in office.refusal("faults", f"{LATE}\n{row}")
    assert not Fault.objects.exists()


def test_a_fault_on_a_line_out_of_service_is_noted(office):
    [note] = office.load("faults", FAULTS + "F1,L1,2022-04-14,,").notes
    assert "not in service on 2022-04-14, so nobody is paid" in note


def test_billing_records_a_fault_and_only_the_lines_manager_sees_it(office):
    clerk, owner = Clerk.in_role(BILLING), {"provider": office.provider.pk}
    typed = {"reference": "F1", "number": "l1", "reported": "2025-04-14"}
    clerk.does(Fault, "add", owner, **typed)
    assert "another fault" in clerk.is_refused(Fault, "add", owner, **typed)["reference"]
    fault = Fault.objects.get()
    assert "restored" in clerk.is_refused(fault, "amend", restored="2025-04-01")
    clerk.does(fault, "amend", restored="2025-04-24", why="Closed by the engineer")
    office.load("orders", ORDERS + "A1,ash,transfer,L1,,2025-04-20,")
    office.bill("2025-05")

    assert "-£40.00" in clerk.read(fault)
    assert "Closed by the engineer" in clerk.read(fault, "history")
    assert ">F1<" in clerk.read(fault.service)
    for code, sees in ("oak", True), ("ash", False):
        manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator(code))
        assert (">F1<" in manager.read(Fault, status="restored")) is sees


CREDIT = RENTAL + '[[credit_only]]\nname = "Paid"\nprice_items = "visit"\n'
ONLY_IF_LONG = """
[[one_off]]
name = "Long delay"
item = "visit"
kind = "compensation"
when = { type = "charge", item = "visit", quantity = { above = 2 } }
"""


@pytest.mark.parametrize(
    ("rules", "amounts"),
    [
        ("", ["-100.00", "-300.00"]),
        (ONLY_IF_LONG, ["-300.00"]),
        (ONLY_IF_LONG + "times = -1", ["-300.00"]),
    ],
)
def test_a_credit_is_never_charged_whether_or_not_its_rule_matches(db, tmp_path, rules, amounts):
    office = Glen(tmp_path).load(CREDIT + rules)
    header = "order,operator,type,product,completed,quantity\n"
    office.load(
        "orders", header + "A1,oak,charge,visit,2025-01-05,1\nA2,oak,charge,visit,2025-01-05,3"
    )
    office.bill("2025-02")
    assert sorted(str(one.amount) for one in office.charges(kind="compensation")) == amounts
    assert office.totals().keys() == {"compensation"}


def test_a_service_levels_item_is_a_credit_when_it_is_ordered(office):
    office.load("orders", ORDERS + "A1,oak,charge,L1,late-repair,2025-04-10,")
    office.bill("2025-05")
    assert paid(office) == {"oak": "-10.00"}


OUTSIDE = RENTAL + '[[rental]]\nname = "Levy"\nitem = "extra"\n'
LEVY = '[[outside_tax]]\nname = "Levy"\nprice_items = "extra"\n'


def test_a_charge_keeps_its_place_outside_tax_whatever_the_book_says_later(db, tmp_path):
    glen = Glen(tmp_path)
    office = glen.load(OUTSIDE + LEVY)
    office.load("services", "service,operator,product,since\nL1,oak,line,2024-01-01")
    office.bill("2025-01")
    january, levy = office.invoice("2025-01", "oak"), office.charges(item="extra").get()
    assert taxes(january) == {"standard": ("30.00", "6.90"), "outside": ("20.00", "0.00")}

    glen.load(OUTSIDE)
    again = reissue_invoice(january, issued_on=date(2025, 1, 2), reason="Address", author=Author())
    assert [line.item for line in again.lines.filter(is_outside_tax=True)] == ["extra"]
    asked = {again.charges.get(item="extra").pk: Decimal("5.00")}
    dispute = raise_dispute(again, asked, reason="Why?", on=date(2025, 1, 3), author=Author())
    assert dispute.withheld == Decimal("5.00")

    credit_charge(levy, amount=Decimal(5), reason="Goodwill", author=Author())
    office.bill("2025-02")
    assert taxes(office.invoice("2025-02", "oak")) == {
        "standard": ("50.00", "11.50"),
        "outside": ("-5.00", "0.00"),
    }
    assert office.faults() == []


def test_the_journal_and_ubl_keep_compensation_apart(office):
    office.load(
        "operators",
        "operator,name,start,address,city,country,vat_number\n"
        "oak,Oak,2025-04-01,1 Road,Leeds,GB,GB123456789",
    )
    details = {
        "address": "2 Road",
        "city": "York",
        "vat_number": "GB987654321",
        "bank_account": "1",
    }
    type(office.provider).objects.update(**details)
    office.load("faults", LATE)
    office.bill("2025-05")
    write_ubl(office.invoice("2025-05", "oak"), output := BytesIO())
    subtotals = etree.fromstring(output.getvalue()).iterfind(".//{*}TaxSubtotal")
    found = {one.findtext(".//{*}ID"): one.findtext("{*}TaxableAmount") for one in subtotals}
    assert found == {"S": "40.00", "E": "-30.00"}

    call_command(
        "export", "journal", "--month", "2025-05", "--tax-codes", stdout=(journal := StringIO())
    )
    [row] = [
        row
        for row in journal.getvalue().splitlines()
        if "revenue-compensation" in row and "EF-" in row
    ]
    assert "30.00" in row and "outside" in row


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ('[[credit_only]]\nname = "C"\nprice_items = "extra"', "only a one-off can be a credit"),
        ('[[outside_tax]]\nname = "T"\nprice_items = "vist"', "unknown item 'vist'"),
        (LEVY + 'when = { tax = "exempt" }', "takes no `when`"),
        ('[[late_repair]]\nname = "R"\nitem = "extra"', "does not suit"),
        ('[[late_repair]]\nname = "R"\nitem = "visit"\nwhen = { type = "cease" }', "cannot see"),
        ('[[late_order]]\nname = "O"\nitem = "visit"\npromised = 3', "3 is not a date"),
    ],
)
def test_a_slip_is_refused(db, tmp_path, rules, said):
    with pytest.raises(Refused, match=said):
        Glen(tmp_path).load(RENTAL + rules)


def test_the_rules_read_as_sentences(office):
    book = book_of(office.provider)
    said = {rule.name: sentence(rule, book) for rule in book.rules(NamedRule)}
    assert said["Late repair"].startswith(
        "The operator is paid the price of “Late repair” for each working day after a fault is"
        " reported until it is restored, less 2."
    )
    assert "for at most 60" in said["Late provide"]
    assert "in arrears" in said["Port rental"]
    assert "at 1/365" in said["Dark fibre rental"]
    assert "costs 50 per cent of its rentals" in said["Twelve months, at half of the rest"]
