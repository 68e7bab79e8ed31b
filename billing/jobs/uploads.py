"""Checking an uploaded file, and loading it."""

from functools import partial
from typing import Literal

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from billing.jobs.overtaken import overwritten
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
from wholesale.models import Provider, Revision
from wholesale.tables import ReadOptions, SourceFile
from wholesale.values.problems import Problem, Refused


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
    notes = ResultTable(title, [], [[note] for note in outcome.notes])
    by_row = ResultTable("Row by row", outcome.header, outcome.rows)
    return [table for table in (notes, by_row) if table.rows]


@JobKind
def preview_upload(job: Job) -> Result:
    report_progress(job, "Checking every row.")
    outcome = _upload(job, dry_run=True)
    return Result(_previewed(outcome), _notes(outcome, "What would change"))


def _previewed(outcome: Outcome) -> str:
    ahead = "Confirm to load it." if outcome.changed_anything else "It would change nothing."
    return f"The file is good: {outcome}. Nothing has been stored yet. {ahead}"


@WritingJobKind
def load_upload(job: Job) -> Result:
    outcome = _as_previewed(job, job.follows) if job.follows else _upload(job, dry_run=False)
    transaction.on_commit(partial(default_storage.delete, job.source.name), robust=True)
    return Result(f"Loaded: {outcome}.", _notes(outcome, "What changed"))


def _as_previewed(job: Job, preview: Job) -> Outcome:
    """Raises Refused, which undoes the load, if it does what its preview did not show."""
    # With this lock, whatever changes from now on is the load's own doing.
    Revision.objects.select_for_update().get(provider=UploadArguments.of(job).provider)
    loaded_at = timezone.now()
    outcome = _upload(job, dry_run=False)
    problems = list(overwritten(previewed_at=preview.started_at, loaded_at=loaded_at))
    if problems or (outcome.changed_anything and _previewed(outcome) != preview.message):
        said = (
            "Nothing was stored, as something has changed since the preview. The file would now"
            f" give: {outcome}. Check it, and upload it again for a fresh preview."
        )
        raise Refused([Problem(said), *problems])
    return outcome
