"""Checking an uploaded file, and loading it."""

from functools import partial

from django.core.files.storage import default_storage
from django.db import transaction

from billing.actions.upload_file import upload_file
from billing.jobs.running import JobKind, Result, Table, WritingJobKind, report_progress
from billing.models import Job
from orders.traffic.recorded import Origin
from wholesale.loading import Outcome
from wholesale.models import Provider
from wholesale.tables import ReadOptions, SourceFile


def _upload(job: Job, *, dry_run: bool) -> Outcome:
    given = job.arguments
    options = ReadOptions(given["month_first"], given["decimal"] or None, given["new_numbers"])
    origin = Origin(*(given[name] for name in Origin._fields))
    return upload_file(
        given["kind"],
        SourceFile(given["name"], partial(default_storage.open, job.source.name), options),
        provider=Provider.objects.get(pk=given["provider"]),
        user=job.started_by,
        reason=given["why"],
        dry_run=dry_run,
        origin=origin if origin.circuit else None,
    )


def _notes(outcome: Outcome, title: str) -> list[Table]:
    return [Table(title, [], [[note] for note in outcome.notes])] if outcome.notes else []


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
