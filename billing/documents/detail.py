"""The line-by-line CSV beside an invoice. Its amounts add up to the invoice's net."""

from typing import IO

from billing.models import Invoice
from billing.queries.exports import charges_csv


def write_detail_csv(invoice: Invoice, output: IO[bytes]) -> None:
    # The mark tells Excel that this is UTF-8.
    output.write("\N{BYTE ORDER MARK}".encode())
    for chunk in charges_csv([invoice]):
        output.write(chunk.encode())
