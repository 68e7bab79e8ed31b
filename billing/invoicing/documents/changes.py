"""What differs between two invoices, worked out from their summaries alone."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from billing.invoicing.documents.summary import heading_of
from billing.models import Invoice, InvoiceLine
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO

# Beyond this, a kind's smallest changes are summed in one row.
MOST_CHANGES = 25


@dataclass
class Change:
    name: str
    count_before: int = 0
    count: int = 0
    before: Decimal = ZERO
    now: Decimal = ZERO
    parts: list["Change"] = field(default_factory=list)

    @property
    def difference(self) -> Decimal:
        return self.now - self.before


def changes_between(before: Invoice, invoice: Invoice) -> list[Change]:
    """One for each heading of either invoice, with the parts that changed, the largest first."""
    found: dict[tuple[bool, Kind], dict[str, Change]] = defaultdict(dict)
    for line in InvoiceLine.objects.filter(invoice__in=[before, invoice]):
        rows = found[line.corrects_id is not None, Kind(line.kind)]
        row = rows.setdefault(line.description, Change(line.description))
        if line.invoice_id == before.pk:
            row.count_before += line.count
            row.before += line.net
        else:
            row.count += line.count
            row.now += line.net
    return [
        _heading(heading_of(kind, corrections=corrections), list(rows.values()))
        for corrections in (False, True)
        for kind in Kind
        if (rows := found[corrections, kind])
    ]


def _heading(name: str, rows: list[Change]) -> Change:
    changed = [row for row in rows if row.difference or row.count != row.count_before]
    changed.sort(key=lambda row: (-abs(row.difference), row.name))
    if len(changed) > MOST_CHANGES:
        rest = changed[MOST_CHANGES - 1 :]
        changed[MOST_CHANGES - 1 :] = [_sum(f"{len(rest):,} smaller changes", rest)]
    total = _sum(name, rows)
    total.parts = changed
    return total


def _sum(name: str, rows: list[Change]) -> Change:
    return Change(
        name,
        count_before=sum(row.count_before for row in rows),
        count=sum(row.count for row in rows),
        before=sum((row.before for row in rows), ZERO),
        now=sum((row.now for row in rows), ZERO),
    )
