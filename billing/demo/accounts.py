"""What became of the demonstration's invoices: most were paid, and one is in dispute.

A receipt for the rest of that one waits in the queue.
"""

from datetime import timedelta
from xml.sax.saxutils import escape

from billing.demo.clerk import Clerk
from billing.loading.kinds import load_file
from billing.models import Dispute, Invoice
from billing.receivables.allocations import allocate_oldest_first, open_amount
from billing.receivables.disputes import raise_dispute
from billing.receivables.payments import refund
from billing.receivables.reminders import set_reminder_schedule
from pricing.rules.kinds import Kind
from wholesale.tables import SourceFile

_STATEMENT = """<Document><BkToCstmrStmt><Stmt><Ntry>
<Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd><Sts>BOOK</Sts>
<BookgDt><Dt>{day}</Dt></BookgDt><NtryDtls><TxDtls><RltdPties><Dbtr><Nm>{payer}</Nm></Dbtr>
</RltdPties><RmtInf><Ustrd>Broadband</Ustrd></RmtInf></TxDtls></NtryDtls>
</Ntry></Stmt></BkToCstmrStmt></Document>"""


def settle_accounts(clerk: Clerk) -> None:
    """Where the book has late interest, one operator leaves its first invoice half paid."""
    provider = clerk.provider
    invoices = list(provider.invoices.issued().select_related("operator").order_by("sequence"))
    late = next(i for i in invoices if i.total > 0) if provider.interest_rates.exists() else None
    for note in (invoice for invoice in invoices if invoice.total < 0):
        allocate_oldest_first(note, author=clerk.author)
        if open_amount(note) and note.due_on and note.due_on <= provider.today():
            refund(note, day=note.due_on, reason="Credit paid back", author=clerk.author)
    payments = [
        {
            "operator": invoice.operator.code,
            "date": day,
            "amount": round(owed / 2, 2) if invoice == late else owed,
            "reference": invoice.number,
        }
        for invoice in invoices
        if invoice.total > 0 and invoice.due_on
        if (owed := open_amount(invoice) - clerk.unpaid.get(invoice, 0)) > 0
        if (day := invoice.due_on - timedelta(days=3)) <= provider.today()
    ]
    clerk.load("payments", "receipts", payments)
    if late and late.issued_on:
        set_reminder_schedule(provider, (7, 21, 45), author=clerk.author)
        charge = late.charges.filter(kind=Kind.RENTAL, amount__gt=0).earliest("pk")
        raise_dispute(
            late,
            {charge.pk: None},
            reason="This line was out of service for the whole month.",
            on=late.issued_on + timedelta(days=20),
            came_by=Dispute.Channel.LETTER,
            author=clerk.author,
        )
        _receive_with_no_reference(clerk, late)


def _receive_with_no_reference(clerk: Clerk, invoice: Invoice) -> None:
    statement = _STATEMENT.format(
        currency=invoice.currency,
        amount=open_amount(invoice),
        day=clerk.provider.today(),
        payer=escape(invoice.operator.name.upper()),
    )
    source = SourceFile.of("statement.xml", statement.encode())
    load_file("bank", source, provider=clerk.provider, author=clerk.author)
