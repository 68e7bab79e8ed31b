"""Drafting one operator's bill: open it, rate its parts, total it. Each step can be repeated."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Count, Max, Min

from billing.invoicing.causes.rows import CauseFinder
from billing.invoicing.draft_warnings import warnings_for
from billing.invoicing.outside_tax import mark_outside_tax
from billing.invoicing.tax_invoice import tax_invoice
from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.models import Bill, BillPart, Charge, Hold, Invoice, InvoiceLine
from billing.rating.account import rate_account
from billing.rating.billing_accounts import AccountChooser
from billing.rating.lines import rate_lines, service_ranges
from billing.rules.charges import Held
from billing.rules.ledger import Posting
from billing.rules.lots import lot_of, merge_lots
from billing.rules.working import read_working
from pricing.models import PriceRow
from pricing.rules.kinds import Kind
from wholesale.actions.billing_accounts import open_billing_account
from wholesale.db.bulk import insert_repeats, stream_groups
from wholesale.facts.audit import Author
from wholesale.models import Operator, Revision
from wholesale.values.money import LARGEST, ZERO, to_cents
from wholesale.values.periods import DAY, Period
from wholesale.values.problems import Refused

CHARGE_COLUMNS = (
    *("service_id", "invoice_id", "source", "order_id", "key", "anchor", "kind", "item"),
    *("description", "start", "end", "quantity", "unit_price", "amount", "working"),
    *("corrects_id", "corrects_invoice_id", "credit_id"),
)
_HOLD_COLUMNS = (
    "service_id",
    "bill_id",
    "source",
    "order_id",
    "key",
    "anchor",
    "item",
    "since",
    "reason",
    "acceptable",
)
_LINE_KEY = ("source", "kind", "item", "description", "corrects_invoice")
_LINE_FIELDS = (*_LINE_KEY[:-1], "corrects_id")
TOO_LARGE = f"The charges come to over {LARGEST:,}. Check the prices and quantities."

_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class _Alike(NamedTuple):
    """Charges of one item with the same figures."""

    quantity: Decimal
    price: Decimal | None
    amount: Decimal
    charges: int
    start: date
    end: date


def lock_account(operator: Operator) -> None:
    """Whoever opens, discards or issues an operator's bills takes this first."""
    Operator.objects.select_for_update(no_key=True).get(pk=operator.pk)


@transaction.atomic
def open_bill(operator: Operator, month: date) -> Bill:
    """Start the month afresh, discarding its draft and the later ones that built on it."""
    lock_account(operator)
    if operator.bills.filter(month__gte=month, status=Bill.Status.ISSUED).exists():
        raise Refused(f"{month:%Y-%m} is closed: it or a later month has been issued.")
    # A bill that was left half rated cannot be built on either.
    unfinished = operator.bills.filter(status=Bill.Status.RATING).aggregate(first=Min("month"))
    _discard_from(operator, min(month, unfinished["first"] or month))

    bill = Bill.objects.create(
        operator=operator,
        month=month,
        previous=operator.bills.order_by("month").last(),
        revision=Revision.objects.get(provider=operator.provider).number,
    )
    # Made now, as parts that are rated side by side would wait on each other to make them.
    for account in AccountChooser(Scope.of_bill(bill)).possible:
        _invoice_for(bill, account)
    BillPart.objects.bulk_create(
        BillPart(bill=bill, first_service=first, last_service=last)
        for first, last in [(None, None), *service_ranges(operator.pk)]
    )
    return bill


def _invoice_for(bill: Bill, account: str) -> Invoice:
    operator = bill.operator
    rest = {"provider": operator.provider, "operator": operator, "month": bill.month}
    return Invoice.objects.get_or_create(
        bill=bill, account=account, defaults=rest | {"currency": operator.provider.currency}
    )[0]


@transaction.atomic
def discard_draft(bill: Bill) -> None:
    """With any later drafts. No number was taken, so none is lost."""
    lock_account(bill.operator)
    if Bill.objects.filter(pk=bill.pk, status=Bill.Status.ISSUED).exists():
        raise Refused(f"The bill for {bill} has been issued, and cannot be discarded.")
    _discard_from(bill.operator, bill.month)


def _discard_from(operator: Operator, month: date) -> None:
    # The bill before its invoice, as in totalling, or the two could deadlock. Not its key, which a
    # task needs in order to store holds while this waits for that task's part.
    bills = operator.bills.select_for_update(no_key=True).filter(month__gte=month)
    for bill in bills.order_by("-month"):
        bill.parts.all().delete()  # Waits for any task that is still writing one.
        for invoice in Invoice.objects.filter(bill=bill):
            invoice.charges.all().delete()
            invoice.delete()
        bill.delete()


@transaction.atomic
def rate_part(part_id: int) -> None:
    """The charges and the part's `done` commit together, so none is lost or written twice."""
    part = (
        BillPart.objects.select_for_update(skip_locked=True).filter(pk=part_id, done=False).first()
    )
    if part is None:
        return  # It is done, or another worker is at it.
    bill = part.bill
    scope = Scope.of_bill(bill)
    if part.first_service is None or part.last_service is None:
        batches = rate_account(scope)
    else:
        batches = rate_lines(scope, part.first_service, part.last_service)
    samples = PriceRow.objects.filter(item__provider=bill.operator.provider_id, is_sample=True)
    may_have_samples, with_samples = samples.exists(), set()
    accounts, invoice_for = AccountChooser(scope), cache(partial(_invoice_for, bill))
    causes = CauseFinder(scope)
    for findings in batches:
        for account, rows in accounts.split(causes.with_causes(findings)).items():
            invoice = invoice_for(account).pk
            write_draft_rows(rows, bill=bill.pk, invoice=invoice)
            if may_have_samples and invoice not in with_samples and _uses_samples(rows):
                with_samples.add(invoice)
    for invoice in sorted(with_samples):
        Invoice.objects.filter(pk=invoice).update(has_samples=True)
    part.done = True
    part.save(update_fields=["done"])


def _uses_samples(findings: Sequence[DraftRow]) -> bool:
    postings = (entry for *_, entry in findings if isinstance(entry, Posting))
    return any(read_working(posting.charge.working).uses_sample for posting in postings)


def write_draft_rows(findings: Sequence[DraftRow], *, bill: int, invoice: int) -> None:
    _refuse_overflow(findings)
    charges, holds = [], []
    for source, services, entry in findings:
        if isinstance(entry, Held):
            values = (entry.order, entry.key, entry.anchor, entry.item, entry.since, entry.reason)
            holds.append((services, (bill, source, *values, entry.acceptable)))
        else:
            charges.append((services, (invoice, source, *_charge_values(entry))))
    if charges:
        insert_repeats(Charge, CHARGE_COLUMNS, charges)
    if holds:
        insert_repeats(Hold, _HOLD_COLUMNS, holds)


def _refuse_overflow(findings: Sequence[DraftRow]) -> None:
    sums = [
        (abs(entry.charge.amount) * len(services), entry.charge.description)
        for _, services, entry in findings
        if isinstance(entry, Posting)
    ]
    if sum(amount for amount, _ in sums) > LARGEST:
        raise Refused(f"{TOO_LARGE} The largest are for {max(sums)[1]}.")


def _charge_values(posting: Posting) -> tuple[Any, ...]:
    charge, corrects, credit = posting
    return (
        *(charge.order, charge.key, charge.anchor, charge.kind.value, charge.item),
        *(charge.description[:300], *charge.period, charge.quantity, charge.unit_price),
        *(to_cents(charge.amount), _as_json(charge.working)),
        *((corrects.id, corrects.invoice) if corrects else (None, None)),
        credit,
    )


@transaction.atomic
def total_bill(bill_id: int) -> None:
    """Once every part is rated: sum it up, and make it a draft."""
    bill = Bill.objects.select_for_update().filter(pk=bill_id, status=Bill.Status.RATING).first()
    if bill is None or bill.parts.filter(done=False).exists():
        return
    lines = [line for invoice in bill.own_invoices for line in _total_invoice(invoice)]
    bill.warnings = warnings_for(bill, lines)
    bill.status = Bill.Status.DRAFT
    bill.save()


def _total_invoice(invoice: Invoice) -> list[InvoiceLine]:
    """An account with no charges gets none."""
    if not (lines := InvoiceLine.objects.bulk_create(summary_lines(invoice))):
        invoice.delete()
        return []
    # The tax is provisional until the invoice has its date.
    tax_invoice(invoice, on=max(invoice.provider.today(), invoice.month))
    invoice.save()
    if invoice.other_account:
        open_billing_account(invoice.operator_id, invoice.account, author=Author())
    return lines


def summary_lines(invoice: Invoice) -> list[InvoiceLine]:
    """One pass over the charges. It yields no more groups than rating had distinct results."""
    groups = invoice.charges.values_list(*_LINE_KEY, "quantity", "unit_price", "amount").annotate(
        count=Count("*"), first_day=Min("start"), until=Max("end")
    )
    found = defaultdict(list)
    for group in stream_groups(groups):
        found[group[: len(_LINE_KEY)]].append(_Alike(*group[len(_LINE_KEY) :]))
    lines = [
        _summed(InvoiceLine(invoice=invoice, **dict(zip(_LINE_FIELDS, key, strict=True))), alike)
        for key, alike in found.items()
    ]
    mark_outside_tax(invoice, lines)
    kinds = list(Kind)
    return sorted(
        lines,
        key=lambda line: (kinds.index(Kind(line.kind)), line.description, line.corrects_id or 0),
    )


def _summed(line: InvoiceLine, groups: list[_Alike]) -> InvoiceLine:
    corrections = line.corrects_id is not None
    lots = [
        lot_of(
            one.charges,
            quantity=one.quantity,
            price=None if corrections else one.price,
            amount=one.amount,
            days=Period(one.start, one.end),
            is_rental=line.kind == Kind.RENTAL,
        )
        for one in groups
    ]
    line.count = sum(one.charges for one in groups)
    line.first_day = min(one.start for one in groups)
    line.last_day = max(one.end for one in groups) - DAY
    line.net = sum((lot.net for lot in lots), ZERO)
    line.debits = sum((lot.net for lot in lots if lot.net > 0), ZERO)
    line.lots = [lot.stored() for lot in merge_lots(lots, corrections=corrections)]
    return line
