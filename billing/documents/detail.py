"""The line-by-line CSV beside an invoice. Its amounts add up to the invoice's net."""

from collections.abc import Iterator
from typing import IO

from billing.documents.privacy import without_order
from billing.models import Invoice
from billing.queries.exports import CHARGE_HEADER, charge_groups
from wholesale.tables.export import Repeats, csv_lines, csv_repeats

_AFTER_SERVICE = CHARGE_HEADER[CHARGE_HEADER.index("service") + 1 :]
_ORDER, _EXPLANATION = _AFTER_SERVICE.index("order"), _AFTER_SERVICE.index("explanation")


def write_detail_csv(invoice: Invoice, output: IO[bytes]) -> None:
    # The mark tells Excel that this is UTF-8.
    output.write(f"\N{BYTE ORDER MARK}{csv_lines([CHARGE_HEADER])}".encode())
    for chunk in csv_repeats(_groups(invoice)):
        output.write(chunk.encode())


def _groups(invoice: Invoice) -> Iterator[Repeats]:
    ordered = invoice.charges.filter(order__isnull=False)
    by_others = ordered.exclude(order__operator=invoice.operator_id)
    hidden = set(by_others.values_list("order__reference", flat=True))
    for group in charge_groups([invoice]):
        after = list(group.after)
        if (order := after[_ORDER]) in hidden:
            after[_ORDER] = None
            after[_EXPLANATION] = without_order(str(after[_EXPLANATION]), str(order))
        yield group._replace(after=after)
