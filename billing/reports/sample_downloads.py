"""The files of samples that the admin and the portal offer beside a worksheet."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from django.http import StreamingHttpResponse

from billing.models import Charge
from billing.reports.samples import CIRCUIT_HEADER, INTERVAL_HEADER, Samples
from wholesale.tables.export import Rows, csv_chunks
from wholesale.web.downloads import csv_response


class Download(NamedTuple):
    label: str
    header: Sequence[str]
    rows: Callable[[Samples], Rows]


# By the last part of their addresses.
DOWNLOADS = {
    "intervals": Download("Download ranked intervals", INTERVAL_HEADER, Samples.intervals),
    "samples": Download("Download circuits' samples", CIRCUIT_HEADER, Samples.by_circuit),
}


def samples_response(charge: Charge, name: str) -> StreamingHttpResponse:
    """Raises Refused, before anything is sent."""
    samples, download = Samples(charge), DOWNLOADS[name]
    parts = (charge.invoice.operator.code, samples.tariff.code, f"{samples.month.start:%Y-%m}")
    chunks = csv_chunks(download.header, download.rows(samples))
    return csv_response(f"{'-'.join(parts)}-{name}.csv", chunks)
