"""Starting jobs, running them, and resuming those that were cut short.

A kind of job is a function at the top of a module in this package, and is stored by that path:

    class Counting(Arguments):
        provider: int

    @JobKind
    def count_lines(job: Job) -> Result:
        rows = lines_by_operator(Counting.of(job).provider)
        return Result("Counted.", [ResultTable("Lines", ["Operator", "Lines"], rows, figures=1)])

    job = count_lines.start("Count the lines", user=user, arguments=Counting(provider=1))

Then send the user to `url_of(job)`. The function may raise Refused, and may be run again after
a crash: if it stores anything, make it a `WritingJobKind`.
"""

import logging
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import timedelta
from typing import IO, Any, NamedTuple, Self

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError as BrokerError
from pydantic import BaseModel, ConfigDict

from billing.invoicing.runs import PASSING_FAULTS
from billing.models import Job
from wholesale.celery import app
from wholesale.running.logs import concerning
from wholesale.values.advice import advising_for_forms
from wholesale.values.problems import Refused

log = logging.getLogger(__name__)

# A job that kills its worker must not do so for ever.
MOST_ATTEMPTS = 3
KEPT_FOR = timedelta(days=7)
# Sets our advisory locks apart from any others in the database.
_LOCKS = 7001


class ResultTable(NamedTuple):
    """Cells are plain text, whole numbers or None."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | int | None]]
    figures: int = 0  # how many of the last columns are numbers


class Result(NamedTuple):
    message: str
    tables: Sequence[ResultTable] = ()
    output: str = ""  # a file to download, as `keep_file` named it


class Arguments(BaseModel):
    """Stored as JSON under its fields' names. A job may outlive an upgrade, so those stay."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls.model_validate(job.arguments)


class JobKind:
    writes = False

    def __init__(self, work: Callable[[Job], Result]) -> None:
        self.work, self.name = work, f"{work.__module__}.{work.__name__}"

    def start(
        self,
        title: str,
        *,
        user: User,
        arguments: Arguments | Mapping[str, Any],
        source: str = "",
        follows: Job | None = None,
        at_once: bool = False,
    ) -> Job:
        """With `at_once`, small work is done before this returns."""
        with transaction.atomic():
            job = Job.objects.create(
                kind=self.name,
                title=title[:300],
                arguments=arguments.model_dump(mode="json")
                if isinstance(arguments, Arguments)
                else dict(arguments),
                source=source,
                follows=follows,
                started_by=user,
            )
        if at_once:
            run_job(job.pk)
            job.refresh_from_db()
        else:
            send_job(job)
        return job


class WritingJobKind(JobKind):
    """What it stores and its result commit together, so that it cannot happen twice."""

    writes = True


def keep_file(name: str, content: IO[bytes]) -> str:
    """Copy a file to storage, a piece at a time. `name` is ours, never a user's."""
    try:
        return default_storage.save(f"jobs/{uuid.uuid4().hex}-{name}", File(content))
    except OSError as error:
        raise Refused(f"The file could not be stored: {error.strerror or error}.") from None


def report_progress(job: Job, message: str) -> None:
    """The page shows it at once, unless the caller is inside a transaction."""
    Job.objects.filter(pk=job.pk, finished_at=None).update(message=message)


def send_job(job: Job) -> None:
    def send() -> None:
        Job.objects.filter(pk=job.pk).update(sent_at=timezone.now())
        try:
            run_job.delay(job.pk)
        except BrokerError as error:
            log.warning("Job %s waits for the broker, and will be sent again: %s", job.pk, error)

    transaction.on_commit(send)


def is_overdue(job: Job) -> bool:
    patience = timedelta(seconds=settings.STALLED_AFTER_SECONDS)
    return job.finished_at is None and timezone.now() - job.sent_at > patience


def resume_jobs() -> None:
    """One that is merely slow is sent again too: whoever gets it finds it taken."""
    for job in filter(is_overdue, Job.objects.filter(finished_at=None)):
        send_job(job)


def forget_old_jobs() -> None:
    for job in Job.objects.filter(finished_at__lt=timezone.now() - KEPT_FOR):
        if job.output:
            job.output.delete(save=False)
        if job.source and not Job.objects.filter(follows=job).exists():
            job.source.delete(save=False)
        job.delete()


@app.task(name="billing.run_job")
def run_job(job_id: int) -> None:
    unfinished = Job.objects.filter(pk=job_id, finished_at=None)
    with concerning(job=job_id), advising_for_forms(), _claim(job_id) as is_ours:
        if not is_ours or not unfinished.update(
            status=Job.Status.WORKING, attempts=F("attempts") + 1
        ):
            return
        job = Job.objects.get(pk=job_id)
        if job.attempts > MOST_ATTEMPTS:
            _finish(job, Job.Status.FAILED, Result("It was cut short every time it was tried."))
            return
        try:
            kind: JobKind = import_string(job.kind)
            with transaction.atomic() if kind.writes else nullcontext():
                if unfinished.exists():
                    _finish(job, Job.Status.DONE, kind.work(job))
        except Refused as refusal:
            _finish(job, Job.Status.REFUSED, _problems(refusal))
        except PASSING_FAULTS:
            raise  # It is still unfinished, so it will be sent again.
        except Exception:
            log.exception("%s failed", job.kind)
            said = "It failed, and nothing was stored. The server's log has the cause."
            _finish(job, Job.Status.FAILED, Result(said))


@contextmanager
def _claim(job_id: int) -> Iterator[bool]:
    """A lock that dies with its worker. A row lock would hide the job's progress until the end."""
    if connection.vendor != "postgresql":
        yield True  # SQLite has one writer at a time, which is enough for a job that writes.
        return

    def call(function: str) -> bool:
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s, %s)", [_LOCKS, job_id % 2**31])
            return cursor.fetchone()[0]

    is_ours = call("pg_try_advisory_lock")
    try:
        yield is_ours
    finally:
        if is_ours:
            with suppress(*PASSING_FAULTS):
                call("pg_advisory_unlock")


def _finish(job: Job, status: Job.Status, result: Result) -> None:
    Job.objects.filter(pk=job.pk, finished_at=None).update(
        status=status,
        message=result.message,
        tables=[table._asdict() for table in result.tables],
        output=result.output,
        finished_at=timezone.now(),
    )


def _problems(refusal: Refused) -> Result:
    if not any(problem.row for problem in refusal.problems):
        return Result(str(refusal))
    more = f" Beyond those below, there are {refusal.more:,} more." if refusal.more else ""
    # A row's number is a name, and takes no thousands mark.
    rows = [(str(p.row or ""), p.reference, p.column, p.cause) for p in refusal.problems]
    return Result(
        f"The file has problems, so nothing was stored.{more}",
        [ResultTable("Problems", ["Row", "Reference", "Column", "Cause"], rows)],
    )
