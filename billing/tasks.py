"""A run's steps as Celery tasks, and the two ways to carry a run out: by workers, or here."""

import time
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from billing.invoicing.runs import (
    PASSING_FAULTS,
    RunStep,
    Stage,
    finish_if_done,
    next_steps,
    pending_steps,
    start_due_run,
    take_step,
)
from billing.jobs.running import forget_old_jobs, resume_jobs
from billing.models import BillRun, Delivery, RunEntry
from billing.receivables.deliver import send_waiting
from billing.receivables.reminders import queue_due_reminders
from wholesale.celery import app
from wholesale.models import Provider
from wholesale.values.problems import Refused

RETRIES = 5


def _step_task(stage: Stage) -> Any:
    def run(entry: int, subject: int = 0, format_: str = "", *, follow: bool = True) -> None:
        take_step(RunStep(stage, entry, subject, format_))
        if follow:
            # Steps of the same stage were sent together with this one.
            steps = next_steps(RunEntry.objects.get(pk=entry))
            _send([step for step in steps if step.stage != stage])

    retry = {"autoretry_for": PASSING_FAULTS, "retry_backoff": True, "max_retries": RETRIES}
    return app.task(run, name=f"billing.{stage}", **retry)


_TASKS = {stage: _step_task(stage) for stage in Stage}


def _send(steps: list[RunStep]) -> None:
    """Rating waits for every other task, and the largest bills are rated first.

    One worker writes an invoice's detail file. Left to the end, a large one keeps the rest idle.
    """
    parts = Counter(step.entry for step in steps if step.stage is Stage.RATE)
    for step in steps:
        priority = _rating_priority(parts[step.entry]) if step.stage is Stage.RATE else 0
        _TASKS[step.stage].apply_async(step[1:], priority=priority)


def _rating_priority(parts: int) -> int:
    """Redis has four levels, and serves them in the order 0, 3, 6, 9."""
    return 3 if parts >= 6 else 6 if parts >= 3 else 9


def send_to_workers(run: BillRun) -> None:
    """Returns at once. The messages go when the caller's transaction commits."""

    def send() -> None:
        BillRun.objects.filter(pk=run.pk).update(progressed_at=timezone.now())
        finish_if_done(run.pk)
        _send(pending_steps(run.pk))

    transaction.on_commit(send)


def is_stalled(run: BillRun) -> bool:
    patience = timedelta(seconds=settings.STALLED_AFTER_SECONDS)
    return run.finished_at is None and timezone.now() - run.progressed_at > patience


@app.task(name="billing.resume_stalled_runs")
def resume_stalled_runs() -> None:
    """Beat and `serve` both call it, over and over."""
    if Delivery.objects.filter(status=Delivery.Status.WAITING, try_at__lte=timezone.now()).exists():
        send_emails.delay()
    for run in filter(is_stalled, BillRun.objects.filter(finished_at=None)):
        send_to_workers(run)
    resume_jobs()
    forget_old_jobs()


@app.task(name="billing.send_emails")
def send_emails() -> None:
    send_waiting()


@app.task(name="billing.queue_reminders")
def queue_reminders() -> None:
    """They go with the next round of e-mails."""
    for provider in Provider.objects.all():
        queue_due_reminders(provider)


@app.task(name="billing.draft_due_bills")
def draft_due_bills() -> None:
    for provider in Provider.objects.filter(drafts_monthly=True, is_demo=False):
        if run := start_due_run(provider, today=provider.today()):
            send_to_workers(run)


def carry_out(run: BillRun, watch: Callable[[BillRun], None] = lambda run: None) -> None:
    """Wait until the run has finished. Without Redis, this process does the work itself."""
    faults, is_sent = 0, False
    while True:
        try:
            run.refresh_from_db()
            watch(run)
            if run.finished_at:
                return
            if settings.REDIS_URL:
                is_sent = _wait(run, is_sent)
            else:
                _work(run, watch)
            faults = 0
        except PASSING_FAULTS:
            if (faults := faults + 1) > RETRIES or connection.in_atomic_block:
                raise
            connection.close()
            time.sleep(0.2 * 2**faults)


def _wait(run: BillRun, is_sent: bool) -> bool:
    if not is_sent or is_stalled(run):
        try:
            send_to_workers(run)
        except BrokerError as error:
            # Once the run is under way, the broker may be restarting: the next stall tries again.
            if not is_sent:
                raise Refused(
                    f"Redis cannot be reached ({error}). Run this again once it can."
                ) from None
    time.sleep(0.2)
    return True


def _work(run: BillRun, watch: Callable[[BillRun], None]) -> None:
    steps = pending_steps(run.pk)
    for stage, *arguments in steps:
        _TASKS[Stage(stage)](*arguments, follow=False)
        watch(run)
    finish_if_done(run.pk)
    if all(step.stage is Stage.RATE for step in steps):
        time.sleep(0.01)  # Another process may hold all that is left.
