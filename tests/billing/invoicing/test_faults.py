"""Nothing is lost or doubled, on the real stack. Each outcome is that of an undisturbed run."""

import shutil
from datetime import UTC, date, datetime

import pytest
from django.core.files.storage import FileSystemStorage
from django.db import transaction

from billing import tasks
from billing.invoicing.draft_bill import discard_draft
from billing.invoicing.issue_bill import issue_bill
from billing.invoicing.runs import pending_steps, start_due_run, start_run, take_step
from billing.ledger.scope import is_stale
from billing.models import Bill, BillRun, Document, Invoice
from billing.rating import lines
from billing.tasks import carry_out
from tests.office import Office
from tests.stack import Stack, wait_until
from wholesale.models import Provider, providers

JULY = date(2018, 7, 1)


def set_up(office):
    office.operators("alder", "birch", start="2018-07-01")
    rows = [f"01{n},{'birch' if n % 4 == 3 else 'alder'},rapid-ip,2017-01-01" for n in range(12)]
    office.load("services", "\n".join(["service,operator,product,since", *rows]))
    office.load(
        "orders", "order,operator,type,service,product,completed\nP,birch,PB,02,connect,2018-07-01"
    )
    return office


def outcome(office):
    invoices = Invoice.objects.issued()
    return {
        "charges": sorted(office.charges().values_list("service__reference", "key", "amount")),
        "totals": dict(invoices.values_list("operator__code", "total")),
        "numbers": sorted(invoices.values_list("number", flat=True)),
    }


@pytest.fixture
def office(postgresql, live_office, monkeypatch):
    monkeypatch.setattr(lines, "PART_SIZE", 4)
    return set_up(live_office)


@pytest.fixture
def undisturbed(office):
    with transaction.atomic():
        office.bill("2018-07")
        expected = outcome(office)
        transaction.set_rollback(True)
    # 9 x 14.00 for alder; 3 x 14.00 + 9.48 + 15.00 for birch; and 23% VAT.
    assert {code: str(total) for code, total in expected["totals"].items()} == {
        "alder": "154.98",
        "birch": "81.77",
    }

    def check(*, documents=0):
        assert outcome(office) == expected
        assert Document.objects.count() == documents
        assert office.faults() == []

    return check


@pytest.fixture
def stack(office, tmp_path):
    if not shutil.which("redis-server"):
        pytest.skip("needs Redis: put redis-server on PATH")
    stack = Stack(tmp_path)
    stack.start_redis()
    yield stack
    stack.close()


def opened_run(office, **options):
    """Its parts are made, and no message has been sent: beat finds it stalled, and sends them."""
    run = start_run(office.provider, JULY, issue_on=JULY, **{"with_documents": False, **options})
    for step in pending_steps(run.pk):
        take_step(step)
    Provider.objects.update(drafts_monthly=False)
    return run


def finishes(run):
    wait_until(BillRun.objects.filter(pk=run.pk, finished_at__isnull=False).exists, "the run")
    assert set(run.entries.values_list("status", flat=True)) == {"done"}


def test_a_worker_is_killed_while_rating_then_issuing_then_rendering(office, stack, undisturbed):
    run = opened_run(office, with_documents=True)
    stack.celery("beat")
    # Each table is written last in its step: after the charges, the number and the file.
    with stack.stopping_writes_to("billing_document") as rendering:
        with stack.stopping_writes_to("billing_billpart") as rating:
            stack.start_worker()
            rating()
            stack.kill("worker")
            stack.drop_connections()
        assert not office.charges().exists()

        while steps := [s for s in pending_steps(run.pk) if s.stage in ("rate", "total")]:
            take_step(steps[0])
        with stack.stopping_writes_to("billing_bill") as issuing:
            stack.start_worker()
            issuing()
            stack.kill("worker")
            stack.drop_connections()
        assert not Invoice.objects.issued().exists()

        stack.start_worker()
        rendering()
        stack.kill("worker")
        stack.drop_connections()
    stack.start_worker()

    finishes(run)
    undisturbed(documents=4)


def test_the_largest_bill_is_finished_first_whatever_the_order_of_sending(office, stack):
    rows = [f"05{n},birch,rapid-ip,2017-01-01" for n in range(25)]
    office.load("services", "\n".join(["service,operator,product,since", *rows]))
    run = opened_run(office)
    assert pending_steps(run.pk)[0].entry == run.entries.get(operator__code="alder").pk
    stack.celery("beat")
    stack.start_worker(processes=1)

    finishes(run)
    in_order = Invoice.objects.order_by("sequence").values_list("operator__code", flat=True)
    assert list(in_order) == ["birch", "alder"]


def test_the_broker_is_emptied_and_restarted_and_the_database_drops(office, stack, undisturbed):
    run = opened_run(office)
    stack.celery("beat")
    # With no worker, each stall sends every step again: they will all be delivered twice or more.
    wait_until(lambda: stack.redis.llen("celery") > 1, "beat")
    with stack.stopping_writes_to("billing_billpart") as rating:
        stack.start_worker()
        rating()
        stack.redis.flushall()
        stack.drop_connections()
        rating()  # It tries again by itself.
        stack.kill("redis")
        stack.start_redis()

    finishes(run)
    undisturbed()


def test_two_runs_are_started_at_once(office, stack, undisturbed):
    stack.start_worker()
    for name in ("one", "two"):
        stack.command(name, "bill", "2018-07", "--issue", "--replay")
    assert stack.succeeds("one")
    assert stack.succeeds("two")
    undisturbed(documents=4)


def test_a_task_is_delivered_again_after_its_run_has_moved_on(office, undisturbed):
    run, delivered = opened_run(office), []
    while steps := pending_steps(run.pk):
        delivered += steps
        for step in delivered:
            take_step(step)
    undisturbed()


def test_storage_fails_on_write_for_one_operator(office, undisturbed, monkeypatch):
    def full_disk(storage, name, content):
        if "OE-000001" in name:
            raise OSError("No space left on device")
        return save(storage, name, content)

    save = FileSystemStorage._save
    with monkeypatch.context() as patched:
        patched.setattr(FileSystemStorage, "_save", full_disk)
        carry_out(run := opened_run(office, with_documents=True))
    assert list(run.entries.values_list("status", "message")) == [
        ("failed", "Could not render: No space left on device"),
        ("done", ""),
    ]
    undisturbed(documents=2)

    office.bill("2018-07", documents=True)
    undisturbed(documents=4)


@pytest.mark.parametrize("steps_before", [0, 2, 4])
def test_facts_that_change_during_a_run_are_not_missed(db, steps_before, monkeypatch):

    monkeypatch.setattr(lines, "PART_SIZE", 4)
    office = set_up(Office())
    run = start_run(office.provider, JULY, operators=[office.operator("alder")])
    take_step(pending_steps(run.pk)[0])
    for step in pending_steps(run.pk)[:steps_before]:
        take_step(step)
    office.prices("item,from,amount\nrapid-ip,2018-07-01,12.00")
    office.load("orders", "order,operator,type,service,completed\nC,alder,cease,010,2018-07-01")
    carry_out(run)

    bill = Bill.objects.get()
    assert is_stale(bill)

    issue_bill(bill, issued_on=JULY)
    office.bill("2018-08", operator="alder")
    # 8 lines x 2 months x 12.00, however much of July was rated before the changes.
    assert office.totals() == {"rental": "192.00", "cessation": "15.00"}


def test_the_calendar_drafts_a_month_once(db):

    office = set_up(Office())
    office.bill("2018-07", operator="birch")
    run = start_due_run(office.provider, today=date(2018, 7, 2))
    carry_out(run)

    assert [(e.operator.code, e.bill.status) for e in run.entries.all()] == [("alder", "draft")]
    discard_draft(run.entries.get().bill)
    assert start_due_run(office.provider, today=date(2018, 7, 3)) is None
    assert start_due_run(office.provider, today=date(2018, 8, 1)).entries.count() == 2


def test_beat_drafts_by_each_providers_own_date(db, monkeypatch):

    class HalfPastMidnightInDublin(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2018, 7, 31, 23, 30, tzinfo=UTC).astimezone(zone)

    set_up(Office())
    monkeypatch.setattr(providers, "datetime", HalfPastMidnightInDublin)
    tasks.draft_due_bills()
    assert list(BillRun.objects.values_list("month", "issue_on")) == [(date(2018, 8, 1), None)]
