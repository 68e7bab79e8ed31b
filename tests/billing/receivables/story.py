"""Oak and Ash each rent a line from January 2025, at 30.00 and 6.90 of VAT a month."""

from datetime import date
from decimal import Decimal

from billing.models import Invoice
from billing.receivables import payments
from billing.receivables.disputes import raise_dispute
from billing.receivables.late import lateness
from billing.receivables.statements import statements
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider

ME = Author()
WHY = {"reason": "Because", "author": ME}
TODAY = date(2025, 6, 30)


def day(month, number):
    return date(2025, month, number)


def invoice(sequence):
    return Invoice.objects.get(number=f"GF-{sequence:06d}")


class Story:
    """GF-000001 is Oak's and GF-000002 is Ash's, both due on 31 January. Interest is 36.5%."""

    def __init__(self, glen, monkeypatch):
        self.today = TODAY
        monkeypatch.setattr(Provider, "today", lambda _: self.today)
        self.office = office = glen.load()
        lines = "L1,oak,line,2024-01-01\nL2,ash,line,2024-01-01"
        office.load("services", f"service,operator,product,since\n{lines}")
        # A thousandth a day.
        office.provider.interest_rates.create(start=date(2024, 1, 1), percent=Decimal("36.5"))
        for code in "oak", "ash":
            Operator.objects.filter(code=code).update(email=f"accounts@{code}.example")
            office.bill("2025-01", operator=code)
        self.oak, self.ash = office.operator("oak"), office.operator("ash")

    def pay(self, when, amount, reference="", operator=None):
        return payments.record_payment(
            operator or self.oak, day=when, amount=Decimal(amount), reference=reference, author=ME
        )

    def cease(self, completed):
        self.office.load(
            "orders", f"order,operator,type,service,completed\nC,oak,cease,L1,{completed}"
        )

    def dispute(self, when, amount=None, sequence=1):
        charge = invoice(sequence).charges.earliest("pk").pk
        return raise_dispute(
            invoice(sequence), {charge: amount and Decimal(amount)}, on=when, **WHY
        )

    def statement(self, when=None, operator=None):
        return statements([operator or self.oak], last_day=when)[0]

    def open(self, when=None, operator=None):
        return {o.item.reference: str(o.amount) for o in self.statement(when, operator).open_items}

    def late(self, operator=None):
        return lateness(Provider.objects.get(code="glen"), [operator or self.oak], on=self.today)

    def interest(self, operator=None):
        return {late.invoice.reference: str(late.accrual.amount) for late in self.late(operator)}

    def bank(self, *receipts, **options):
        """Each is a day, an amount and a reference, and perhaps the payer's account."""
        entries = "".join(_entry(*receipt) for receipt in receipts)
        file = f"<Document><BkToCstmrStmt><Stmt>{entries}</Stmt></BkToCstmrStmt></Document>"
        return self.office.load("bank", file, **options)


def _entry(when, amount, reference, account=""):
    return (
        f"<Ntry><Amt Ccy='EUR'>{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd><Sts>BOOK</Sts>"
        f"<BookgDt><Dt>{when}</Dt></BookgDt><NtryDtls><TxDtls>"
        f"<RltdPties><DbtrAcct><Id><IBAN>{account}</IBAN></Id></DbtrAcct></RltdPties>"
        f"<RmtInf><Ustrd>{reference}</Ustrd></RmtInf></TxDtls></NtryDtls></Ntry>"
    )
