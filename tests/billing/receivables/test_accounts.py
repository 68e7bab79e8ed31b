import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.models import Allocation, Dispute, Entry, Invoice
from billing.receivables import allocations, disputes, payments
from billing.receivables.exports import AccountExport
from billing.receivables.journal import journal, set_account_code
from billing.receivables.reissue import reissue_invoice
from billing.receivables.statements import statements
from billing.rules.references import sequences_in, structured_reference
from wholesale.facts.audit import Author
from wholesale.values.periods import EARLIEST, Period
from wholesale.values.problems import Refused

ME = Author()
D = Decimal


@pytest.fixture
def office(office):
    """OE-000001 and OE-000002, each for 2 x 14.00 and 6.44 of VAT, due on 31 July and 31 August."""
    office.operators("alder", start="2018-07-01")
    lines = "011,alder,rapid-ip,2017-01-01\n012,alder,rapid-ip,2017-01-01"
    office.load("services", f"service,operator,product,since\n{lines}")
    office.bill("2018-07", "2018-08")
    return office


def statement(office, last_day=None, first_day=None):
    return statements([office.operator("alder")], first_day=first_day, last_day=last_day)[0]


def still_open(office, day=None):
    return {o.item.reference: str(o.amount) for o in statement(office, day).open_items}


def pay(office, day, amount, reference=""):
    alder = office.operator("alder")
    return payments.record_payment(alder, day=day, amount=D(amount), reference=reference, author=ME)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("oe 000002 and OE000001", [2, 1]),
        ("OE-0000012", []),
        ("+++000/0000/00202+++", [2]),
        ("000000000203", []),
    ],
)
def test_invoices_are_found_in_what_a_payer_wrote(text, found):
    assert sequences_in(text, {"OE-000001": 1, "OE-000002": 2}) == found


def test_a_structured_reference_checks_by_97():
    assert structured_reference(12345) == "+++000/0012/34526+++"  # 12345 = 127 x 97 + 26
    assert structured_reference(97).endswith("09797+++")


def test_equal_rows_count_twice_and_a_file_loaded_twice_counts_once(office):
    file = "operator,date,amount,reference\n" + "alder,2018-07-20,20.00,OE-000001\n" * 2
    assert str(office.load("payments", file)) == "2 new"
    assert str(office.load("payments", file)) == "2 unchanged"
    # 40.00 against 34.44 leaves 5.56 over, which waits for staff.
    assert still_open(office) == {"OE-000001": "-5.56", "OE-000002": "34.44"}
    [waiting] = payments.waiting_payments(office.provider.entries.all())

    allocations.allocate_oldest_first(waiting, author=ME)
    assert still_open(office) == {"OE-000002": "28.88"}


@pytest.mark.parametrize("amount", ["-5", "0", "£5", "1.234567"])
def test_what_is_not_a_payment_is_refused(office, amount):
    assert "column amount" in office.refusal(
        "payments", f"operator,date,amount\nalder,2018-07-20,{amount}"
    )


def test_a_statement_runs_from_its_opening_balance(office):
    office.load("balances", "operator,amount\nalder,100.00")
    assert "reverse that one" in office.refusal("balances", "operator,amount\nalder,90.00")
    pay(office, date(2018, 8, 10), "34.44", "OE-000001")

    export = AccountExport(
        "statement", [office.operator("alder")], date(2018, 8, 1), date(2018, 8, 31)
    )
    assert [(row[2], str(row[5])) for row in export.rows()] == [
        ("brought-forward", "134.44"),
        ("invoice", "168.88"),
        ("payment", "134.44"),
    ]
    # On 31 August the balance of 30 June is 62 days old, and August's invoice is just due.
    aged = statement(office, date(2018, 8, 31)).ageing
    assert {age: str(amount) for age, amount in aged.items() if amount} == {
        "not due": "34.44",
        "61-90": "100.00",
    }


def test_a_bounced_payment_reopens_its_invoice_from_that_day_only(office):
    payment = pay(office, date(2018, 7, 20), "34.44", "OE-000001")
    payments.reverse_entry(payment, day=date(2018, 7, 25), reason="Bounced", author=ME)
    assert still_open(office, date(2018, 7, 24)) == {}
    assert still_open(office, date(2018, 7, 25)) == {"OE-000001": "34.44"}


def test_an_upheld_dispute_is_credited_at_once_and_never_again(office):
    invoice, charge = office.invoice("2018-07", "alder"), office.charges("2018-07").first()
    day = date(2018, 8, 5)
    dispute = disputes.raise_dispute(invoice, {charge.pk: None}, reason="Down", on=day, author=ME)
    # 14.00 and 3.22 are withheld, and the other line is overdue.
    assert (statement(office, day).disputed, statement(office, day).overdue) == (D("17.22"),) * 2
    with pytest.raises(Refused, match=r"at most 0\.00"):
        disputes.raise_dispute(invoice, {charge.pk: None}, reason="Again", on=day, author=ME)

    note = disputes.uphold_dispute(dispute, answer="It was down", on=day, author=ME)
    assert (note.number, note.follows, note.total) == ("OE-000003", invoice, D("-17.22"))
    assert still_open(office) == {"OE-000001": "17.22", "OE-000002": "34.44"}

    office.bill("2018-09")
    assert office.totals("2018-09") == {"rental": "28.00"}
    assert office.faults() == []


def test_a_reissued_invoice_has_the_new_address_and_keeps_its_payments(office):
    pay(office, date(2018, 7, 20), "20.00", "OE-000001")
    office.load("operators", "operator,name,start,city\nalder,Alder Broadband,2018-07-01,Cork")
    first = office.invoice("2018-07", "alder")
    again = reissue_invoice(first, issued_on=date(2018, 8, 5), reason="Wrong address", author=ME)

    assert (again.number, again.total, again.buyer["city"]) == ("OE-000004", D("34.44"), "Cork")
    assert still_open(office) == {"OE-000002": "34.44", "OE-000004": "14.44"}
    pay(office, date(2018, 8, 9), "14.44", "OE-000001")
    assert still_open(office) == {"OE-000002": "34.44"}

    office.load("orders", "order,operator,type,service,completed\nC,alder,cease,011,2018-07-01")
    office.bill("2018-09")
    # One line's September, less the other's July and August, once.
    assert office.totals("2018-09") == {"rental": "-14.00", "cessation": "15.00"}
    assert office.faults() == []


def test_the_journal_uses_staffs_codes(office):
    set_account_code(office.provider, "revenue-rental", "4000", author=ME)
    july = [office.operator("alder")], date(2018, 7, 1), date(2018, 7, 31)
    assert [
        (row[3], str(row[5]), str(row[6])) for row in AccountExport("journal", *july).rows()
    ] == [
        ("receivables", "34.44", "0.00"),
        ("4000", "0.00", "28.00"),
        ("tax", "0.00", "6.44"),
    ]
    assert [row[:5] for row in AccountExport("tax", *july).rows()] == [
        ("standard", 23, 1, 28, D("6.44"))
    ]


def something_happens(office, dice, day):
    invoice = dice.choice(Invoice.objects.issued().order_by("pk"))
    record = dice.choice([invoice, *Entry.objects.order_by("pk")])
    amount, why = D(dice.randrange(1, 4000)) / 100, {"reason": "Because", "author": ME}
    match dice.randrange(11):
        case 0 | 1 | 2:
            pay(
                office,
                day - timedelta(days=dice.randrange(40)),
                amount,
                dice.choice(["", invoice.number]),
            )
        case 3:
            allocations.allocate_oldest_first(record, author=ME)
        case 4:
            payments.refund(record, day=day, **why)
        case 5:
            payments.write_off(record, day=day, amount=amount, **why)
        case 6 if isinstance(record, Entry):
            payments.reverse_entry(record, day=day, **why)
        case 7 if Allocation.objects.exists():
            allocations.undo_allocation(dice.choice(Allocation.objects.all()), author=ME)
        case 8:
            disputes.raise_dispute(
                invoice, {invoice.charges.earliest("pk").pk: D(5)}, on=day, **why
            )
        case 9 if dispute := Dispute.objects.filter(status="open").first():
            close = dice.choice([disputes.uphold_dispute, disputes.reject_dispute])
            close(dispute, answer="So be it", on=day, author=ME)
        case 10:
            reissue_invoice(invoice, issued_on=day, **why)


@pytest.mark.parametrize("seed", range(3))
def test_statement_aged_debt_and_journal_agree_with_the_ledger_at_every_date(office, seed):
    dice, days = random.Random(seed), list(Period(date(2018, 6, 20), date(2018, 9, 20)).each_day())
    for day in days[45:]:
        with suppress(Refused):
            something_happens(office, dice, day)
    assert Entry.objects.count() > 5

    posted = journal(office.provider, Period(EARLIEST))
    facts = [(e.day, e.amount) for e in Entry.objects.all()]
    facts += [(c.invoice.issued_on, c.amount) for c in office.charges().select_related("invoice")]
    facts += [(i.issued_on, i.tax) for i in Invoice.objects.all()]
    for day in days:
        found, lines = statement(office, day), [line for line in posted if line.day <= day]
        assert found.closing == sum(amount for when, amount in facts if when <= day)
        assert found.closing == sum(found.ageing.values())
        assert found.closing == sum(line.amount for line in lines if line.purpose == "receivables")
        assert sum(line.amount for line in lines) == 0
        assert all(0 < left.amount / left.item.amount <= 1 for left in found.open_items)
    assert office.faults() == []
