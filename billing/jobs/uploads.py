"""Checking an uploaded file, and loading it."""

from functools import partial
from typing import Literal

from django.core.files.storage import default_storage
from django.db import transaction

from billing.jobs.running import (
    Arguments,
    JobKind,
    Result,
    ResultTable,
    WritingJobKind,
    report_progress,
)
from billing.loading.upload_file import upload_file
from billing.models import Job
from orders.traffic.recorded import Origin
from wholesale.facts.loading import Outcome
from wholesale.models import Provider
from wholesale.tables import ReadOptions, SourceFile


class UploadArguments(Arguments):
    provider: int
    kind: str
    name: str
    size: int = 0
    why: str = ""
    decimal: Literal["point", "comma", ""] | None = ""
    month_first: bool = False
    new_numbers: bool = False
    # Of one circuit's traffic, from a monitoring tool.
    circuit: str = ""
    unit: str = ""
    traffic_class: str = ""
    stamps: str = ""
    time_zone: str = ""


def _upload(job: Job, *, dry_run: bool) -> Outcome:
    given = UploadArguments.of(job)
    options = ReadOptions(given.month_first, given.decimal or None, given.new_numbers)
    origin = Origin(*(getattr(given, name) for name in Origin._fields))
    return upload_file(
        given.kind,
        SourceFile(given.name, partial(default_storage.open, job.source.name), options),
        provider=Provider.objects.get(pk=given.provider),
        user=job.started_by,
        reason=given.why,
        dry_run=dry_run,
        origin=origin if origin.circuit else None,
    )


def _notes(outcome: Outcome, title: str) -> list[ResultTable]:
    return [ResultTable(title, [], [[note] for note in outcome.notes])] if outcome.notes else []


@JobKind
def preview_upload(job: Job) -> Result:
    report_progress(job, "Checking every row.")
    outcome = _upload(job, dry_run=True)
    ahead = "Confirm to load it." if outcome.changed_anything else "It would change nothing."
    return Result(
        f"The file is good: {outcome}. Nothing has been stored yet. {ahead}",
        _notes(outcome, "What would change"),
    )


@WritingJobKind
def load_upload(job: Job) -> Result:
    outcome = _upload(job, dry_run=False)
    transaction.on_commit(partial(default_storage.delete, job.source.name), robust=True)
    return Result(f"Loaded: {outcome}.", _notes(outcome, "What changed"))
