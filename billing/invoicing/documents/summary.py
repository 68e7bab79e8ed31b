"""An invoice's stored lines, arranged to be read in a few pages. Merging never changes a total."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.models import InvoiceLine
from billing.rules.charges import LINE
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO

# Beyond this, a kind's corrections are summed for each invoice instead of for each product.
MOST_CORRECTIONS = 30
# Room for every product of a large book. Only free text, as on manual charges, goes beyond it.
MOST_ROWS = 250
# Beyond this, one rule's charges for many areas, cohorts or zones are summed in one row.
MOST_OF_A_RULE = 12

HEADINGS = {
    Kind.RENTAL: "Rentals",
    Kind.CONNECTION: "Connections",
    Kind.REGRADE: "Regrades",
    Kind.TRANSFER: "Transfers",
    Kind.CESSATION: "Cessations",
    Kind.TERMINATION: "Early terminations",
    Kind.CANCELLATION: "Cancellations",
    Kind.ANCILLARY: "Ancillary charges",
    Kind.USAGE: "Usage",
    Kind.INSTALMENT: "Instalments",
    Kind.COMMITMENT: "Commitments",
    Kind.DISCOUNT: "Discounts",
    Kind.REBATE: "Rebates",
    Kind.CLAWBACK: "Clawbacks",
    Kind.COMPENSATION: "Compensation",
    Kind.INTEREST: "Interest",
    Kind.MANUAL: "Other charges and credits",
}


@dataclass(frozen=True, kw_only=True)
class SummaryRow:
    line: int | None  # the stored line, if there is just one
    description: str
    corrects: str  # the number of the earlier invoice, if there is just one
    first_day: date | None
    last_day: date | None
    count: int
    net: Decimal
    lines: Sequence[InvoiceLine] = ()


@dataclass(frozen=True, kw_only=True)
class Section:
    kind: Kind
    rows: list[SummaryRow]
    corrections: bool = False

    @property
    def heading(self) -> str:
        return heading_of(self.kind, corrections=self.corrections)

    @property
    def count(self) -> int:
        return sum(row.count for row in self.rows)

    @property
    def net(self) -> Decimal:
        return sum((row.net for row in self.rows), ZERO)


def heading_of(kind: Kind, *, corrections: bool) -> str:
    return f"Corrections to {HEADINGS[kind].lower()}" if corrections else HEADINGS[kind]


def summarise(lines: Sequence[InvoiceLine]) -> list[Section]:
    """A section for each kind of new charge, then one for each kind that is corrected."""
    grouped: dict[tuple[bool, str], list[InvoiceLine]] = defaultdict(list)
    for line in lines:
        grouped[line.corrects is not None, line.kind].append(line)

    sections = []
    for kind in Kind:
        if new := grouped[False, kind]:
            rows = _capped(_new_groups(new))
            sections.append(Section(kind=kind, rows=rows))
    for kind in Kind:
        if corrections := grouped[True, kind]:
            rows = _capped(_correction_groups(corrections))
            sections.append(Section(kind=kind, rows=rows, corrections=True))
    return sections


def _new_groups(lines: list[InvoiceLine]) -> list[list[InvoiceLine]]:
    sizes = Counter((line.source, line.item) for line in lines if line.item and line.source != LINE)
    groups: dict[object, list[InvoiceLine]] = defaultdict(list)
    for position, line in enumerate(lines):
        rule = line.source, line.item
        groups[rule if sizes[rule] > MOST_OF_A_RULE else position].append(line)
    return list(groups.values())


def _correction_groups(lines: list[InvoiceLine]) -> list[list[InvoiceLine]]:
    by_invoice: dict[int, list[InvoiceLine]] = defaultdict(list)
    for line in lines:
        by_invoice[line.corrects_id or 0].append(line)
    groups = [group for _, group in sorted(by_invoice.items())]
    if len(lines) > MOST_CORRECTIONS:
        return groups
    return [[line] for group in groups for line in group]


def _capped(groups: list[list[InvoiceLine]]) -> list[SummaryRow]:
    if len(groups) <= MOST_ROWS:
        return [_row(group) for group in groups]
    rest = [line for group in groups[MOST_ROWS - 1 :] for line in group]
    return [_row(group) for group in [*groups[: MOST_ROWS - 1], rest]]


def _name(lines: list[InvoiceLine]) -> str:
    if len(names := {line.description for line in lines}) == 1:
        return names.pop()
    many = f"{len(names):,} items, listed in the CSV"
    heads = {name.partition(": ")[0] for name in names}
    return f"{heads.pop()}: {many}" if len(heads) == 1 else many


def _row(lines: list[InvoiceLine]) -> SummaryRow:
    numbers = {line.corrects.number for line in lines if line.corrects}
    return SummaryRow(
        line=lines[0].pk if len(lines) == 1 else None,
        description=_name(lines),
        corrects=numbers.pop() if len(numbers) == 1 else "",
        first_day=min((line.first_day for line in lines if line.first_day), default=None),
        last_day=max((line.last_day for line in lines if line.last_day), default=None),
        count=sum(line.count for line in lines),
        net=sum((line.net for line in lines), ZERO),
        lines=lines,
    )
