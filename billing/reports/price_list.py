"""The price list on a day, as a PDF and as a spreadsheet."""

from io import BytesIO

from django import forms
from django.http import FileResponse

from billing.invoicing.documents.render import render_pdf
from pricing.sheet import PriceSheet
from wholesale.tables.export import Rows, write_xlsx
from wholesale.web.form_fields import DayField

FORMATS = ("pdf", "xlsx")
_HEADER = ("status", "section", "item", "name", "when", "from", "to", "amount", "currency", "per")


class AsOf(forms.Form):
    on = DayField(required=False)


def _rows(sheet: PriceSheet) -> Rows:
    for status, entries in ("in force", sheet.prices), ("announced", sheet.announced):
        for entry in entries:
            item, price = entry.item, entry.price
            yield (
                *(status, item.section, item.code, item.name, price.selector, price.period.start),
                *(entry.last_day, "TBC" if price.amount is None else price.amount),
                *(sheet.provider.currency, item.per, "yes" if price.is_sample else ""),
                "yes" if price.is_private else "",
            )


def price_list_file(sheet: PriceSheet, format_: str) -> FileResponse:
    """Raises Refused where the machine cannot make PDFs."""
    output = BytesIO()
    if format_ == "pdf":
        context = {"sheet": sheet, "issuer": sheet.provider}
        output.write(render_pdf("documents/price_list.html", context))
    else:
        write_xlsx(output, f"Prices on {sheet.day}", (*_HEADER, "sample", "private"), _rows(sheet))
    output.seek(0)
    name = f"{sheet.provider.code}-prices-{sheet.day}.{format_}"
    return FileResponse(output, as_attachment=True, filename=name)
