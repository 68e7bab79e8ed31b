from decimal import Decimal

import pytest

from billing.invoicing.manual_charges import add_manual_charge, credit_charge, void_manual_charge
from billing.models import ManualCharge
from tests.clerk import Clerk
from tests.shorthand import orders, services
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


@pytest.fixture
def april(office):
    """A rental of 30.00, issued."""
    office.operators("alder", start="2027-04-01")
    office.prices("item,from,amount\nbp-fttc-pots,2027-01-01,30.00")
    office.load("services", services("alder bp-fttc-pots 2026-01-01"))
    office.bill("2027-04")
    yield office.charges().get()
    assert office.faults() == []


def credit(charge, amount=None):
    amount = amount and Decimal(amount)
    return credit_charge(charge, amount=amount, reason="Outage", author=Author())


def paid_for_april(office):
    return str(sum(charge.amount for charge in office.charges(start__month=4)))


def test_a_waived_charge_is_never_billed_again(office, april):
    credit(april)
    office.bill("2027-05")
    office.operators("alder", start="2027-03-31")  # which has everything rated again
    office.bill("2027-06")
    assert office.totals(start__month=4) == {"rental": "30.00", "manual": "-30.00"}


@pytest.mark.parametrize("billed_between", [True, False])
@pytest.mark.parametrize(
    ("amount", "ceased", "left"),
    [
        ("30.00", "2027-04-01", "0.00"),
        ("20.00", "2027-04-16", "0.00"),
        ("10.00", "2027-04-16", "5.00"),  # 15.00 owed, less 10.00
    ],
)
def test_a_credit_and_a_cease_never_give_back_more_than_was_charged(
    office, april, amount, ceased, left, billed_between
):
    credit(april, amount)
    if billed_between:
        office.bill("2027-05")
    office.load("orders", orders(f"alder cease - {ceased}"))
    office.bill("2027-06", "2027-07")
    assert paid_for_april(office) == left


def test_only_what_a_correction_left_can_be_credited(office, april):
    office.load("orders", orders("alder cease - 2027-04-11"))
    office.bill("2027-05")
    with pytest.raises(Refused, match=r"at most 10\.00"):
        credit(april, "10.01")
    credit(april)
    with pytest.raises(Refused, match="Nothing is left"):
        credit(april)
    office.bill("2027-06")
    assert office.totals("2027-06") == {"manual": "-10.00"}


def test_a_back_dated_rise_bills_only_the_rise_on_a_waived_charge(office, april):
    credit(april)
    office.bill("2027-05")
    office.prices("item,from,amount\nbp-fttc-pots,2027-01-01,33.00")
    office.bill("2027-06")
    assert paid_for_april(office) == "3.00"


def test_a_voided_credit_leaves_what_is_owed(office, april):
    mistake = credit(april)
    office.load("orders", orders("alder cease - 2027-04-11"))
    office.bill("2027-05")
    void_manual_charge(mistake, author=Author())
    office.bill("2027-06")
    assert paid_for_april(office) == "10.00"


def test_a_charge_on_a_draft_cannot_be_credited(office, april):
    office.bill("2027-05", issue=False)
    with pytest.raises(Refused, match="Only an issued charge"):
        credit(office.charges("2027-05").get())


def test_quoted_work_is_billed_once(office, april):
    operator = office.operator("alder")
    add_manual_charge(operator=operator, amount=Decimal(480), reason="Duct", author=Author())
    office.bill("2027-05", "2027-06")
    assert office.totals(by="invoice__month__month", kind="manual") == {5: "480.00"}


def test_a_manual_charge_names_only_a_line_that_its_operator_has_had(office, april):
    office.operators("birch", start="2027-04-01")
    birch, said = office.operator("birch"), "is another operator"
    with pytest.raises(Refused, match=said):
        add_manual_charge(
            operator=birch, service=april.service, amount=1, reason="Duct", author=Author()
        )
    clerk, form = Clerk(), (ManualCharge, "add", {"operator": birch.pk})
    typed = {"amount": "1", "reason": "Duct"}
    assert said in clerk.is_refused(*form, **typed, service=april.service.reference)["service"]
    assert "NOBODYS" in clerk.confirms(*form, **typed, service="NOBODYS")
