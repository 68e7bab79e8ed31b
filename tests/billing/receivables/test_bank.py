import pytest

from billing.models import Entry
from billing.receivables.payments import assign_payment, open_amount, waiting_payments
from wholesale.facts.audit import Author


def entry(amount, *details, side="CRDT", status="BOOK", currency="EUR", more=""):
    parts = "".join(
        f"<TxDtls><Amt Ccy='{currency}'>{part}</Amt><RmtInf><Ustrd>{text}</Ustrd></RmtInf></TxDtls>"
        for part, text in details
    )
    return (
        f"<Ntry><Amt Ccy='{currency}'>{amount}</Amt><CdtDbtInd>{side}</CdtDbtInd>{more}"
        f"<Sts>{status}</Sts><BookgDt><Dt>2018-07-20</Dt></BookgDt><NtryDtls>{parts}</NtryDtls></Ntry>"
    )


def statement(closing, *entries, currency="EUR"):
    balances = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>"
        f"<Amt Ccy='{currency}'>{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>"
        for code, amount in (("OPBD", "100"), ("CLBD", closing))
    )
    return (
        "<Document xmlns='urn:iso:std:iso:20022:tech:xsd:camt.053.001.04'><BkToCstmrStmt><Stmt>"
        f"<Acct><Id><IBAN>IE00</IBAN></Id></Acct>{balances}{''.join(entries)}"
        "</Stmt></BkToCstmrStmt></Document>"
    )


@pytest.fixture
def office(office):
    """OE-000001 is for 14.00 and 3.22 of VAT."""
    office.operators("alder", start="2018-07-01")
    office.load("services", "service,operator,product,since\n011,alder,rapid-ip,2017-01-01")
    office.bill("2018-07")
    return office


def test_receipts_are_matched_or_wait_and_nothing_else_is_a_payment(office):
    file = statement(
        "117.22",  # 100 + 5 + 5 + 12.22 - 8 + 3
        *[entry("5.00", ("5.00", "oe000001"))] * 2,
        entry("12.22", ("7.22", "+++000/0000/00101+++"), ("5.00", "thanks")),
        entry("8", ("8", "OE-000001"), side="DBIT"),
        entry("3", ("3", "OE-000001"), more="<RvslInd>true</RvslInd>"),
        entry("9", ("9", "OE-000001"), status="PDNG"),
        entry("9", ("9", "OE-000001"), currency="USD"),
    )
    assert str(office.load("bank", file)) == "3 new, 1 waiting for an operator"
    assert str(office.load("bank", file)) == "4 unchanged"
    assert open_amount(office.invoice("2018-07", "alder")) == 0

    [stranger] = waiting_payments(Entry.objects.all())
    assign_payment(stranger, office.operator("alder"), author=Author())
    assert str(office.load("bank", file)) == "4 unchanged"


def test_a_returned_payment_is_no_receipt_whichever_way_it_goes(office):
    def returned(amount, side):
        why = "<RtrInf><Rsn><Cd>AC04</Cd></Rsn></RtrInf></TxDtls>"
        return entry(amount, (amount, "OE-000001"), side=side).replace("</TxDtls>", why)

    outcome = office.load("bank", statement("98", returned("5", "CRDT"), returned("7", "DBIT")))
    assert not Entry.objects.exists()
    assert outcome.notes == [
        "Passed over: 1 returns of our own payments.",
        "Entry 2 takes back a receipt of 7 (OE-000001). Reverse that payment in the admin.",
    ]


def test_each_payment_of_a_batch_is_returned_or_not_by_itself(office):
    def batch(total, side):
        whole = entry(total, ("10", "back"), ("20", "OE-000001"), side=side)
        return whole.replace("</TxDtls>", "<RtrInf/></TxDtls>", 1)

    file = statement("129", batch("30", "CRDT"), batch("30", "DBIT"), batch("29", "CRDT"))
    outcome = office.load("bank", file)
    assert [payment.amount for payment in Entry.objects.all()] == [-20]
    assert outcome.notes == [
        "Passed over: 1 returns of our own payments.",
        "Passed over: 1 debits.",
        "Entry 2 takes back a receipt of 10 (back). Reverse that payment in the admin.",
        "Entry 3, of 29, mixes returns with other payments and does not give their amounts."
        " Ask the bank for them, and record them in the admin.",
    ]


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (statement("105", entry("5"), currency="CHF"), "is in CHF, and we bill in EUR"),
        (statement("999", entry("5")), "do not make the closing balance"),
        (statement("105", entry("five")), "'five' is not an amount"),
        ("<!DOCTYPE x [<!ENTITY a 'b'>]><x>&a;</x>", "DOCTYPE or entities"),
        ("<Invoice/>", "not a CAMT.053"),
        ("operator,date", "not well-formed XML"),
    ],
)
def test_a_statement_is_refused_with_its_reason(office, file, said):
    assert said in office.refusal("bank", file)
    assert not Entry.objects.exists()
