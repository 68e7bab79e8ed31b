"""What a story can do: the same loads and bill runs as a provider's staff."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from textwrap import dedent

from stdnum import ean
from stdnum.au import abn

from billing.invoicing.runs import pending_steps, start_run, take_step
from billing.loading.kinds import load_file
from billing.models import Invoice, RunEntry
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.tables import SourceFile
from wholesale.values.periods import Period
from wholesale.values.problems import Refused

Row = Mapping[str, object]


@dataclass(frozen=True)
class Clerk:
    provider: Provider
    author: Author
    # What a story wants left open on an invoice. All else is paid as it falls due.
    unpaid: dict[Invoice, Decimal] = field(default_factory=dict)

    def operator(self, code: str) -> Operator:
        return self.provider.operators.get(code=code)

    def describe_provider(self, **details: str) -> None:
        self.author.because("Invented for the demonstration").update(
            self.provider,
            peppol_id=_peppol_id(0),
            legal_footer="Registered with the Imaginary Court of Nowhere, as DEMO-000000.",
            **details,
        )

    def open_accounts(self, names: Mapping[str, str], *, start: date, bank_code: str) -> None:
        """Invent the provider's own details, and operators in its country."""
        country = self.provider.country
        self.describe_provider(
            legal_name="Demonstration Networks",
            address="1 Make-Believe Quay",
            city="Nowhere",
            postcode="X00 DEMO",
            vat_number=_tax_number(country, 0),
            email="billing@network.example",
            bank_name="Imaginary Bank",
            bank_account="00000000",
            bank_code=bank_code,
        )
        operators = [
            invented_operator(code, name, number=number, start=start, country=country)
            for number, (code, name) in enumerate(names.items(), 1)
        ]
        self.load("operators", "operators", operators)

    def bill_through(self, months: Sequence[Period]) -> Iterator[Period]:
        """Between bills, yields the month just ended, for its files. The last stays a draft."""
        self.bill(months[0].start, issue=True)
        for past, month in pairwise(months):
            yield past
            self.bill(month.start, issue=month != months[-1])

    def load(self, kind: str, name: str, rows: Sequence[Row], **options: bool) -> None:
        if not rows:
            return
        text = io.StringIO()
        writer = csv.DictWriter(text, list({column: None for row in rows for column in row}))
        writer.writeheader()
        writer.writerows(rows)
        self.load_text(kind, name, text.getvalue(), **options)

    def load_text(self, kind: str, name: str, text: str, **options: bool) -> None:
        source = SourceFile.of(f"{name}.csv", text.encode())
        load_file(kind, source, provider=self.provider, author=self.author, **options)

    def bill(self, month: date, *, issue: bool, day: int = 1) -> None:
        """Invoices are dated that day of their month. Their documents are left until wanted."""
        run = start_run(
            self.provider,
            month,
            issue_on=month.replace(day=day) if issue else None,
            with_documents=False,
            user=self.author.user,
        )
        # A story is one transaction, so no worker could see this run, even with Redis.
        while steps := pending_steps(run.pk):
            for step in steps:
                take_step(step)
        if failed := run.entries.filter(status=RunEntry.Status.FAILED).first():
            raise Refused(f"{failed.operator} was not billed for {month:%Y-%m}: {failed.message}")


def rows_of(table: str, bill: date | None = None) -> list[Row]:
    """An indented CSV. With `bill`, only the rows that its `bill` column gives to that month."""
    rows = csv.DictReader(dedent(table).strip().splitlines())
    return [row for row in rows if not bill or row.pop("bill") == f"{bill:%Y-%m}"]


def _peppol_id(number: int) -> str:
    """A location number from the range that GS1 keeps for examples."""
    digits = f"952{number:09d}"
    return f"0088:{digits}{ean.calc_check_digit(digits)}"


def _tax_number(country: str, number: int) -> str:
    """In the right form, where an e-invoice is checked for that."""
    digits = f"{number:09d}"
    if country == "NL":
        return f"NL{digits}B00"
    if country == "AU":
        return str(abn.format(abn.calc_check_digits(digits) + digits))
    return f"{country}-DEMO-{number:04d}"


def invented_operator(code: str, name: str, *, number: int, start: date, country: str) -> Row:
    """Nothing here could be taken for a real company's details."""
    return {
        "operator": code,
        "name": name,
        "start": start,
        "address": f"{number} Imaginary Street",
        "city": "Nowhere",
        "postcode": f"X0{number} DEMO",
        "country": country,
        "vat_number": _tax_number(country, number),
        "email": f"accounts@{code}.example",
        "peppol_id": _peppol_id(number),
        "buyer_reference": f"PO-DEMO-{number:04d}",
    }
