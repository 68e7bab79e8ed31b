"""Finding the charges that have worksheets, and the charges that belong beside them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Q, QuerySet

from billing.mechanisms.discounts.working import DiscountWorking
from billing.mechanisms.sheet import Worksheet
from billing.mechanisms.worksheets import worksheets_of
from billing.models import Charge, Invoice
from billing.rules.charges import LINE, StoredWorking
from billing.rules.working import Working, read_working
from pricing.rules.kinds import Kind
from pricing.rules.measures import MEASURE

# A rental has a worksheet only where it is counted across the account.
KINDS = (Kind.USAGE, Kind.DISCOUNT, Kind.RENTAL, Kind.INSTALMENT, Kind.COMMITMENT)
# A measure has one whatever its kind, but a credit of it has none.
_OF_A_MEASURE = Q(source__startswith=MEASURE, credit=None)


def has_worksheet(charge: Charge) -> bool:
    if charge.source.startswith(MEASURE):
        return charge.credit_id is None
    return charge.kind == Kind.COMPENSATION or (charge.kind in KINDS and charge.source != LINE)


def charges_with_sheets(invoices: Iterable[Invoice]) -> QuerySet[Charge]:
    """Naming the invoices, and leaving out lines' own charges, is what the small index serves."""
    charges = Charge.objects.filter(invoice__in=[invoice.pk for invoice in invoices])
    return (
        charges.exclude(source=LINE)
        .filter(Q(kind__in=KINDS) | _OF_A_MEASURE)
        .select_related("invoice")
    )


def account_charges(invoices: Iterable[Invoice]) -> QuerySet[Charge]:
    """Those that concern the whole account: latest month first, usage before its discounts."""
    charges = charges_with_sheets(invoices).filter(service=None)
    return charges.order_by("-invoice__month", "-start", "-kind", "pk")


def line_charges(invoice: Invoice) -> QuerySet[Charge]:
    """Those that concern one line each, of which there can be thousands."""
    return charges_with_sheets([invoice]).filter(service__isnull=False)


def later_corrections(charge: Charge, invoices: Iterable[Invoice]) -> list[Charge]:
    later = charges_with_sheets(one for one in invoices if one.pk > charge.invoice_id)
    same = later.filter(service=charge.service_id, source=charge.source, key=charge.key)
    return list(same.order_by("invoice_id"))


@dataclass
class ChargeWithSheets:
    """A charge, with the discounts that its own invoice takes off it."""

    charge: Charge
    discounts: list["ChargeWithSheets"]

    @cached_property
    def working(self) -> StoredWorking:
        return json.loads(self.charge.working)

    @cached_property
    def _record(self) -> Working:
        return read_working(self.working)

    @cached_property
    def sheets(self) -> list[Worksheet]:
        if not has_worksheet(self.charge):
            return []
        own = worksheets_of(self._record, self.charge.invoice.currency)
        return own + [sheet for discount in self.discounts for sheet in discount.sheets]

    @property
    def uses_sample(self) -> bool:
        """Whether an invented price is anywhere in its working."""
        return self._record.uses_sample

    def is_discount_of(self, usage: Charge) -> bool:
        bases = [part.of for part in self._record.current if isinstance(part, DiscountWorking)]
        return self.charge.key == usage.key and usage.description in bases


def sheets_of_invoice(invoice: Invoice) -> list[ChargeWithSheets]:
    """Each usage charge with its discounts, then the other discounts, then all the rest."""
    every = [ChargeWithSheets(charge, []) for charge in account_charges([invoice])]
    usage = [one for one in every if one.charge.kind == Kind.USAGE]
    alone: list[ChargeWithSheets] = []
    for discount in (one for one in every if one.charge.kind == Kind.DISCOUNT):
        base = next((one for one in usage if discount.is_discount_of(one.charge)), None)
        (base.discounts if base else alone).append(discount)
    rest = [one for one in every if one.charge.kind not in (Kind.USAGE, Kind.DISCOUNT)]
    return [one for one in (*usage, *alone, *rest) if one.sheets]


def sheets_of_charge(charge: Charge) -> ChargeWithSheets:
    is_on_account = charge.kind == Kind.USAGE and charge.service_id is None
    others = sheets_of_invoice(charge.invoice) if is_on_account else []
    return next((one for one in others if one.charge == charge), ChargeWithSheets(charge, []))
