"""The tables that staff export from operators' accounts."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import IO, NamedTuple

from billing.receivables import journal, revenue, statements
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.printed_statement import statement_pdf
from wholesale.models import Operator, Provider
from wholesale.tables.export import Cell, csv_chunks, write_xlsx
from wholesale.values.periods import EARLIEST, Period, month_of
from wholesale.values.problems import Refused

HEADERS = {
    "statement": statements.STATEMENT_HEADER,
    "aged-debt": statements.AGED_HEADER,
    "journal": journal.JOURNAL_HEADER,
    "tax": journal.TAX_HEADER,
    "revenue": revenue.REVENUE_HEADER,
}


class AccountExport(NamedTuple):
    """Aged debt is as of `last_day`. The journal and the tax summary are of whole providers.

    Revenue is of every month that the days touch, and of the `options` it takes only `by_set`.
    """

    what: str
    operators: Sequence[Operator]
    first_day: date | None = None
    last_day: date | None = None
    options: journal.JournalOptions = journal.PLAIN

    @property
    def header(self) -> Sequence[str]:
        return *HEADERS[self.what], *self.options.columns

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
            for provider in self._providers():
                yield from self._rows_of(provider)

    def _rows_of(self, provider: Provider) -> Iterator[Sequence[Cell]]:
        if self.what == "journal":
            return journal.journal_rows(provider, self._period(), self.options)
        if self.what == "tax":
            return journal.tax_rows(provider, self._period())
        theirs = [operator for operator in self.operators if operator.provider_id == provider.pk]
        return revenue.revenue_rows(provider, self._period(), theirs, by_set=self.options.by_set)

    def _providers(self) -> list[Provider]:
        return list(dict.fromkeys(operator.provider for operator in self.operators))

    def _period(self) -> Period:
        return Period.through(self.first_day or EARLIEST, self.last_day)

    def notes(self) -> Iterator[str]:
        """What whoever asked for it should know."""
        for provider in (
            self._providers() if self.what == "revenue" or self.options.reversing else ()
        ):
            closed = ClosedMonths(provider)
            days = revenue.within_the_accounts(closed, self._period())
            if months := [m for m in closed.open_months(days.end) if month_of(m).overlap(days)]:
                which = f"{months[0]:%Y-%m}" + (f" to {months[-1]:%Y-%m}" if months[1:] else "")
                yield f"{provider}: revenue for {which} is provisional until it is closed."

    def write(self, output: IO[bytes], format_: str) -> None:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise Refused("The period ends before it starts.")
        if format_ == "pdf":
            if not self.operators:
                raise Refused("There is no operator to make a statement for.")
            output.write(statement_pdf(self.statements()))
        elif format_ == "xlsx":
            rows = self.rows()
            if self.what == "statement":
                rows = statements.statement_rows(self.statements(), closing=True)
            write_xlsx(output, self.what, self.header, rows)
        else:
            output.writelines(chunk.encode() for chunk in self.csv())

    def csv(self) -> Iterator[str]:
        return csv_chunks(self.header, self.rows())
