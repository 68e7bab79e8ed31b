"""Making an issued invoice's files, once."""

import hashlib
import tempfile
from collections.abc import Callable
from typing import IO, Any, cast

from django.core.files import File
from django.core.files.storage import default_storage

from billing.invoicing.balance import totals_to_keep
from billing.invoicing.documents.detail import write_detail_csv
from billing.invoicing.documents.pdf import write_invoice_pdf
from billing.invoicing.documents.ubl import write_ubl
from billing.models import Document, Invoice
from wholesale.values.problems import Refused

_WRITERS: dict[str, Callable[[Invoice, IO[bytes]], None]] = {
    Document.Format.CSV: write_detail_csv,
    Document.Format.UBL: write_ubl,
}
# UBL needs details that an issue does not, so it is made when it is first sent or downloaded.
STORED_AT_ISSUE = (Document.Format.PDF, Document.Format.CSV)


def missing_formats(invoice: Invoice) -> list[str]:
    stored = set(invoice.documents.values_list("format", flat=True))
    return [str(format_) for format_ in STORED_AT_ISSUE if format_ not in stored]


def checksum(stream: IO[bytes]) -> str:
    return hashlib.file_digest(cast(Any, stream), "sha256").hexdigest()


def store_document(invoice: Invoice, format_: str) -> Document:
    """The stored document, made now if this is the first time that it is asked for."""
    if stored := invoice.documents.filter(format=format_).first():
        return stored
    if not invoice.is_issued:
        raise Refused("A draft has no documents.")

    with tempfile.TemporaryFile() as output:
        totals = None
        if format_ == Document.Format.PDF:
            totals = totals_to_keep(invoice)
            write_invoice_pdf(invoice, output, totals=totals)
        else:
            _WRITERS[format_](invoice, output)
        size = output.tell()
        output.seek(0)
        sha256 = checksum(output)
        output.seek(0)
        folder = f"{invoice.provider.code}/{invoice.month:%Y-%m}"
        name = default_storage.save(f"{folder}/{invoice.number}.{format_}", File(output))

    # The row comes last: a crash leaves at worst a file that nothing points to.
    document, created = Document.objects.get_or_create(
        invoice=invoice,
        format=format_,
        defaults={"file": name, "sha256": sha256, "size": size, "account_totals": totals},
    )
    if not created:
        default_storage.delete(name)
    return document
