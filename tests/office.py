"""A provider's back office, driven as its staff would drive it, for tests to tell stories with."""

from collections import Counter
from decimal import Decimal
from textwrap import dedent

import pytest

from billing.invoicing.runs import start_run
from billing.loading.kinds import load_file
from billing.loading.load_book import load_book
from billing.models import Charge, Invoice, RunEntry
from billing.reports.exports import current_holds
from billing.reports.verify import Verification
from billing.tasks import carry_out
from pricing.book_folder import find_book
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.tables import SourceFile
from wholesale.values.periods import Period, months_in, parse_month
from wholesale.values.problems import Refused


def provider_of(book):
    return (
        Provider.objects.filter(code=book).first() or load_book(find_book(book), author=Author())[0]
    )


class Office:
    def __init__(self, book="open-eir"):
        self.provider = provider_of(str(book))

    def load(self, kind, text, **options):
        """`text` is a CSV file, indented as suits the test."""
        source = SourceFile.of(f"{kind}.csv", dedent(text).strip().encode())
        return load_file(kind, source, provider=self.provider, author=Author(), **options)

    def refusal(self, kind, text, **options):
        """The message with which a file is refused."""
        with pytest.raises(Refused) as refused:
            self.load(kind, text, **options)
        return str(refused.value)

    def operators(self, *codes, start):
        rows = [f"{code},{code.title()} Broadband,{start}" for code in codes]
        self.load("operators", "\n".join(["operator,name,start", *rows]))

    def operator(self, code):
        return self.provider.operators.get(code=code)

    def prices(self, text):
        return self.load("prices", text, publish=True)

    def bill(self, month, through=None, *, issue=True, documents=False, operator=None):
        """Invoices are dated the first of their month. A PDF is slow, so ask for it if needed."""
        months = months_in(Period.through(parse_month(month), parse_month(through or month)))
        for first_day, _ in months:
            run = start_run(
                self.provider,
                first_day,
                operators=[self.operator(operator)] if operator else None,
                issue_on=first_day if issue else None,
                with_documents=documents,
            )
            carry_out(run)
            failed = run.entries.filter(status=RunEntry.Status.FAILED)
            assert not failed, [entry.message for entry in failed]
        return run

    def charges(self, month=None, operator=None, **filters):
        charges = Charge.objects.filter(invoice__provider=self.provider, **filters).order_by("pk")
        if month:
            charges = charges.filter(invoice__month=parse_month(month))
        return charges.filter(invoice__operator__code=operator) if operator else charges

    def totals(self, month=None, operator=None, by="kind", **filters):
        """`{"rental": "24.65", "connection": "30.00"}`, leaving out totals of zero."""
        sums = Counter()
        for name, amount in self.charges(month, operator, **filters).values_list(by, "amount"):
            sums[name] += amount
        return {name: f"{amount:.2f}" for name, amount in sums.items() if amount != Decimal(0)}

    def invoice(self, month, operator):
        return Invoice.objects.get(operator=self.operator(operator), bill__month=parse_month(month))

    def holds(self):
        return list(current_holds(self.provider.operators.all()))

    def faults(self):
        """What `verify` finds wrong."""
        return list(Verification(self.provider).faults())
