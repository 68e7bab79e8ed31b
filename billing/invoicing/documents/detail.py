"""The line-by-line CSV beside an invoice. Its amounts add up to the invoice's net."""

from codecs import BOM_UTF8
from typing import IO

from billing.invoicing.documents.charge_rows import charges_csv
from billing.models import Invoice


def write_detail_csv(invoice: Invoice, output: IO[bytes]) -> None:
    output.write(BOM_UTF8)  # or Excel takes it for Windows-1252
    output.writelines(chunk.encode() for chunk in charges_csv([invoice], for_operator=True))
