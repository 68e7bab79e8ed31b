"""Closing a month that has too many charges to wait for."""

from datetime import date

from billing.jobs.running import Arguments, JobKind, Result, report_progress
from billing.models import Job
from billing.receivables.close_month import close_month
from wholesale.facts.audit import Author
from wholesale.models import Provider


class CloseArguments(Arguments):
    provider: int
    month: date
    reason: str


# Not a WritingJobKind: closing again changes nothing, and SQLite would be locked while it reads.
@JobKind
def close_large_month(job: Job) -> Result:
    given = CloseArguments.of(job)
    report_progress(job, "Reading the month's charges.")
    provider = Provider.objects.get(pk=given.provider)
    close_month(provider, given.month, author=Author(job.started_by, given.reason))
    return Result(f"{given.month:%B %Y} is closed.")
