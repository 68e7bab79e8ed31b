"""Statements of account, as people read them in the PDF and in the portal alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from io import BytesIO

from billing.invoicing.documents import wording
from billing.invoicing.documents.render import render_pdf
from billing.invoicing.parties import BUYER_DETAILS, SELLER_DETAILS, copy_details
from billing.receivables.open_items import AGES, UNALLOCATED
from billing.receivables.statements import STATEMENT_HEADER, Statement, statement_rows
from wholesale.tables.export import csv_chunks, write_xlsx
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Refused

FORMATS = ("pdf", "xlsx", "csv")
_AGES = {AGES[0]: "Not due", AGES[-1]: "Over 90 days", UNALLOCATED: "Unused credit"}


@dataclass(frozen=True, kw_only=True)
class PrintedStatement:
    statement: Statement
    first_day: date | None  # None where it runs from the start of the account
    seller: wording.PrintedParty
    buyer: wording.PrintedParty
    bank: wording.Labelled
    ages: list[tuple[str, Decimal]]


def printed_statement(statement: Statement) -> PrintedStatement:
    provider, start = statement.operator.provider, statement.period.start
    seller = copy_details(provider, SELLER_DETAILS)
    buyer = copy_details(statement.operator, BUYER_DETAILS)
    return PrintedStatement(
        statement=statement,
        first_day=start if start > EARLIEST else None,
        seller=wording.printed_party(seller, tax_name=provider.tax_name),
        buyer=wording.printed_party(buyer, tax_name=provider.tax_name),
        bank=wording.bank_details(seller),
        ages=[(_AGES.get(age, f"{age} days"), owed) for age, owed in statement.ageing.items()],
    )


def statement_pdf(statements: list[Statement]) -> bytes:
    """Each starts a page, in its own provider's name. Refused where PDFs cannot be made."""
    if not statements:
        raise Refused("There is no operator to make a statement for.")
    context = {
        "issuer": statements[0].operator.provider,
        "statements": [printed_statement(statement) for statement in statements],
    }
    return render_pdf("documents/statement.html", context)


def file_name(what: str, whose: str, first_day: date | None, last_day: date, format_: str) -> str:
    """`statement-oak-2025-04-01-to-2025-04-30.pdf`"""
    days = f"{first_day}-to-{last_day}" if first_day and first_day > EARLIEST else last_day
    return f"{what}-{whose}-{days}.{format_}"


def statement_name(statement: Statement, format_: str) -> str:
    period = statement.period
    return file_name("statement", statement.operator.code, period.start, period.last_day, format_)


def statement_files(statements: Iterable[Statement], format_: str) -> Iterator[tuple[str, bytes]]:
    """A name and a file for each."""
    return ((statement_name(one, format_), statement_file(one, format_)) for one in statements)


def statement_file(statement: Statement, format_: str) -> bytes:
    if format_ == "pdf":
        return statement_pdf([statement])
    rows = statement_rows([statement], closing=format_ == "xlsx")
    if format_ == "csv":
        return "".join(csv_chunks(STATEMENT_HEADER, rows)).encode("utf-8-sig")
    output = BytesIO()
    write_xlsx(output, "Statement", STATEMENT_HEADER, rows)
    return output.getvalue()
