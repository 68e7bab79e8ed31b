"""Working everything out again from the facts, and checking all that was issued against it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import chain, pairwise

from billing.invoicing.copies import taxed_on
from billing.invoicing.draft_bill import summary_lines
from billing.invoicing.store_documents import checksum, missing_formats
from billing.invoicing.tax_invoice import ROUNDING, UNCAPPED_KINDS, rate_of_line
from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.models import Bill, Document, Invoice, TaxLine
from billing.rating.account import rate_account
from billing.rating.lines import rate_lines, service_ranges
from billing.rules.ledger import Posting
from billing.rules.tax import Rate, Treatment
from orders.actions.follow_numbers import numbering_faults
from orders.models import Service
from orders.queries import network_of, service_files, stored_spells
from orders.rules.acceptance import replay_afresh
from pricing.queries import book_of
from pricing.rules.checks import faults_of_book
from wholesale.db.bulk import BATCH
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO, currency_fault, round_money


class Verification:
    """`faults()` gives what is wrong. What the next bill will mend is only counted."""

    def __init__(self, provider: Provider, report: Callable[[str], object] | None = None) -> None:
        """`report` is told of each correction that the next bill will make."""
        self.provider = provider
        self.counts: Counter[str] = Counter()
        self._report = report

    def faults(self) -> Iterator[str]:
        unsound = faults_of_book(book_of(self.provider))
        for fault in unsound:
            yield f"The price book cannot be billed as it is written. {fault}."
        if wrong := currency_fault(self.provider.currency):
            yield f"Its amounts are rounded wrongly: {wrong}."
        try:
            yield from numbering_faults(self.provider)
            yield from self._periods()
            for operator in self.provider.operators.order_by("code"):
                yield from self._ledger(operator)
        except (ArithmeticError, RecursionError, LookupError, TypeError):
            if not unsound:
                raise
            yield "The charges cannot be checked until the price book is mended."
        invoices = self.provider.invoices.issued().order_by("sequence")
        for earlier, later in pairwise(invoices.values_list("sequence", "number")):
            if earlier[0] is None or later[0] != earlier[0] + 1:
                yield f"Numbers are missing between {earlier[1]} and {later[1]}."
        for invoice in invoices.iterator():
            self.counts["invoices"] += 1
            yield from self._totals(invoice)
            self.counts["documents to come"] += len(missing_formats(invoice))
            for document in invoice.documents.all():
                yield from self._document(document)

    def _periods(self) -> Iterator[str]:
        network, after = network_of(self.provider), 0
        services = Service.objects.filter(provider=self.provider).order_by("pk")
        while files := service_files(services.filter(pk__gt=after)[:BATCH]):
            stored = stored_spells([file.id for file in files])
            for file in files:
                history = replay_afresh(network, file.go_live, file.orders)
                days = {step.order.id: step.day for step in history.steps if step.order}
                for order, conflict in history.conflicts:
                    what = f"Order {order.reference}" if order else "A go-live row"
                    yield f"{what} cannot happen: {conflict.cause}. Amend it, or void it."
                if set(history.spells()) != set(stored[file.id]) or any(
                    order.effective != days.get(order.id) for order in file.orders
                ):
                    yield f"The periods of {file.reference} do not follow from its orders."
            self.counts["services"] += len(files)
            after = files[-1].id

    def _ledger(self, operator: Operator) -> Iterator[str]:
        last = Bill.objects.last_issued(operator)
        if last is None:
            return
        whole = Scope(operator=operator, cutoff=last.month, previous=last, thorough=True)
        marked = Scope(operator=operator, cutoff=last.month, previous=last)
        for part in (None, *service_ranges(operator.pk)):
            differences = _differences(rate_lines(whole, *part) if part else rate_account(whole))
            if not differences:
                continue
            mended = _differences(rate_lines(marked, *part) if part else rate_account(marked))
            for (source, service, key), amount in differences.items():
                if mended.get((source, service, key)) != amount:
                    yield _misbilled(operator, source, service, key, amount)
                    continue
                self.counts["corrections to come"] += 1
                if self._report:
                    self._report(_misbilled(operator, source, service, key, amount))

    def _totals(self, invoice: Invoice) -> Iterator[str]:
        def figures(lines: Iterable[object]) -> list[tuple[object, ...]]:
            names = ("kind", "item", "description", "corrects_id", "count", "net")
            return [tuple(getattr(line, name) for name in names) for line in lines]

        lines, taxes = summary_lines(invoice), list(invoice.tax_lines.all())
        if (charged := sum((line.net for line in lines), ZERO)) != invoice.net:
            yield f"{invoice.number}: its charges add up to {charged}, its net is {invoice.net}."
        elif Counter(figures(lines)) != Counter(figures(invoice.lines.all())):
            yield f"{invoice.number}: its summary does not match its charges."
        if (sum(t.net for t in taxes), sum(t.tax for t in taxes)) != (invoice.net, invoice.tax):
            yield f"{invoice.number}: its tax lines do not add up to its totals."
        slack = ROUNDING * invoice.tax_refunds.count()
        is_copy = taxed_on(invoice) != invoice
        if is_copy and invoice.follows and abs(invoice.tax) != abs(invoice.follows.tax):
            yield f"{invoice.number}: its tax is not that of {invoice.follows.number}."
        for line in [] if is_copy else taxes:
            due = round_money(Rate(Treatment(line.treatment), line.percent).on(line.net))
            if not due <= line.tax <= due + slack and not _is_capped(invoice, line, slack):
                yield f"{invoice.number}: {line.percent}% of {line.net} is {due}, not {line.tax}."

    def _document(self, document: Document) -> Iterator[str]:
        self.counts["documents"] += 1
        try:
            with document.file.open("rb") as stream:
                if checksum(stream) != document.sha256:
                    yield f"{document} has changed since it was stored."
        except OSError:
            yield f"{document} is missing from storage ({document.file.name})."


def _misbilled(operator: Operator, source: str, service: int | None, key: str, by: Decimal) -> str:
    on = f" on {Service.objects.filter(pk=service).first()}" if service else ""
    verb = "too little" if by > 0 else "too much"
    return f"{operator.code}: {abs(by)} {verb} was billed for {key}{on} ({source})."


def _is_capped(invoice: Invoice, taxed: TaxLine, slack: Decimal) -> bool:
    """Whether its tax is what it records against the invoices that it corrects, and the rest."""
    rate = Rate(Treatment(taxed.treatment), taxed.percent)
    corrections = invoice.lines.exclude(corrects=None).select_related("corrects")
    at_rate = {line.corrects_id for line in corrections if rate_of_line(line, invoice) == rate}
    refunds = list(invoice.tax_refunds.filter(against__in=at_rate).select_related("against"))
    lines = invoice.lines.filter(corrects__in=[r.against for r in refunds], is_outside_tax=False)
    corrected = sum(line.net for line in lines.exclude(kind__in=UNCAPPED_KINDS))
    due = round_money(rate.on(taxed.net - corrected)) - sum(refund.amount for refund in refunds)
    return bool(refunds) and abs(taxed.tax - due) <= slack


def _differences(batches: Iterable[list[DraftRow]]) -> dict[tuple[str, int | None, str], Decimal]:
    found: dict[tuple[str, int | None, str], Decimal] = {}
    for source, services, entry in chain.from_iterable(batches):
        if isinstance(entry, Posting):
            for service in services:
                key = source, service, entry.charge.key
                found[key] = found.get(key, ZERO) + entry.charge.amount
    return {key: amount for key, amount in found.items() if amount}
