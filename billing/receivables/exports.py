"""The tables that staff export from operators' accounts."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import IO, NamedTuple

from billing.receivables import journal, statements
from billing.receivables.printed_statement import statement_pdf
from wholesale.models import Operator
from wholesale.tables.export import Cell, csv_chunks, write_xlsx
from wholesale.values.periods import EARLIEST, Period
from wholesale.values.problems import Refused

HEADERS = {
    "statement": statements.STATEMENT_HEADER,
    "aged-debt": statements.AGED_HEADER,
    "journal": journal.JOURNAL_HEADER,
    "tax": journal.TAX_HEADER,
}


class AccountExport(NamedTuple):
    """Aged debt is as of `last_day`. The journal and the tax summary are of whole providers."""

    what: str
    operators: Sequence[Operator]
    first_day: date | None = None
    last_day: date | None = None

    @property
    def header(self) -> Sequence[str]:
        return HEADERS[self.what]

    def statements(self) -> list[statements.Statement]:
        return statements.statements(
            self.operators, first_day=self.first_day, last_day=self.last_day
        )

    def rows(self) -> Iterator[Sequence[Cell]]:
        if self.what == "statement":
            yield from statements.statement_rows(self.statements())
        elif self.what == "aged-debt":
            yield from statements.aged_rows(self.statements())
        else:
            period = Period.through(self.first_day or EARLIEST, self.last_day)
            of = journal.journal_rows if self.what == "journal" else journal.tax_rows
            for provider in dict.fromkeys(operator.provider for operator in self.operators):
                yield from of(provider, period)

    def write(self, output: IO[bytes], format_: str) -> None:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise Refused("The period ends before it starts.")
        if format_ == "pdf":
            if not self.operators:
                raise Refused("There is no operator to make a statement for.")
            output.write(statement_pdf(self.statements()))
        elif format_ == "xlsx":
            write_xlsx(output, self.what, self.header, self.rows())
        else:
            output.writelines(chunk.encode() for chunk in self.csv())

    def csv(self) -> Iterator[str]:
        return csv_chunks(self.header, self.rows())
