"""Handing an invoice's file to the admin, the portal or the API."""

import logging

from django.http import FileResponse

from billing.invoicing.store_documents import store_document
from billing.models import Invoice
from wholesale.running.old_names import released_name
from wholesale.values.problems import Refused

log = logging.getLogger(released_name(__name__))


def document_response(invoice: Invoice, format_: str) -> FileResponse:
    """Raises Refused. Its cause is for staff alone, as it may name places on the server."""
    try:
        document = store_document(invoice, format_)
        content = document.file.open("rb")
    except (Refused, OSError) as error:
        log.error("%s.%s cannot be served: %s", invoice.number, format_, error)
        raise Refused(str(error)) from None
    return FileResponse(
        content, as_attachment=True, filename=str(document), content_type=document.content_type
    )
