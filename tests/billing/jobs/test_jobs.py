"""Jobs, through the uploads and exports that use them."""

from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.utils import timezone
from python_calamine import CalamineWorkbook

from billing.jobs import running as jobs
from billing.loading.kinds import KINDS
from billing.models import Invoice, Job
from billing.tasks import resume_stalled_runs
from orders.models import Order
from tests.clerk import Clerk
from tests.office import Office
from wholesale.admin.showing import url_of
from wholesale.models import Load

HEADER = "order,operator,type,service,product,completed\n"
P1 = "P1,acme,provide,012,zoom-ip,2018-07-03"


@pytest.fixture
def clerk(office):
    office.operators("acme", "bolt", start="2018-07-01")
    return Clerk()


def upload(clerk, text, kind="orders", **typed):
    file = SimpleUploadedFile("july.csv", text.encode())
    clerk.does(Load, "add", kind=kind, file=file, **typed)
    return Job.objects.latest("pk")


def test_a_file_is_previewed_then_confirmed_once(clerk, django_capture_on_commit_callbacks):
    preview = upload(clerk, HEADER + P1, why="July's orders")
    assert "1 new" in clerk.read(preview)
    assert not Order.objects.exists()
    other = Clerk("add_load", "add_order", "change_order")
    assert other.client.get(url_of(preview)).status_code == 404
    assert other.status_of_post(preview, "confirm") == 404

    with django_capture_on_commit_callbacks(execute=True):
        for _ in range(2):
            clerk.status_of_post(preview, "confirm")
    assert "Loaded: 1 new" in clerk.read(Job.objects.exclude(pk=preview.pk).get())
    assert Order.objects.get().history.get().history_change_reason == "July's orders"
    assert Load.objects.first().loaded_by == clerk.user
    assert not default_storage.exists(preview.source.name)
    amending = upload(clerk, HEADER + P1.replace("07-03", "07-05"))
    assert "completed 2018-07-03 to 2018-07-05" in clerk.read(amending)


def test_a_bad_file_is_answered_row_by_row(clerk):
    job = upload(clerk, f"{HEADER}{P1}\nP2,acme,provide,013,<i>,2018-07-03")
    page = clerk.read(job)
    assert "<td>3</td><td>P2</td><td>product</td>" in page
    assert "&lt;i&gt;" in page
    clerk.status_of_post(job, "confirm")
    assert (Job.objects.count(), Order.objects.count()) == (1, 0)


def test_a_file_needs_its_kinds_permissions_and_reaches_no_other_operator(office, clerk):
    file = SimpleUploadedFile("july.csv", HEADER.encode())
    assert "kind" in Clerk("add_load").is_refused(Load, "add", kind="orders", file=file)
    office.load("orders", HEADER + "B1,bolt,provide,021,zoom-ip,2018-07-03")
    manager = Clerk.in_role("Account manager", office.operator("acme"))
    for row, cause in [
        ("B2,bolt,provide,022,zoom-ip,2018-07-03", "unknown operator"),
        ("B1,acme,provide,021,zoom-ip,2018-07-03", "not assigned to you"),
    ]:
        assert cause in manager.read(upload(manager, HEADER + row, preview=""))
    upload(manager, HEADER + P1, preview="")
    owners = dict(Order.objects.values_list("reference", "operator__code"))
    assert owners == {"B1": "bolt", "P1": "acme"}


@pytest.mark.parametrize("format_", ["csv", "xlsx"])
def test_every_template_is_accepted_as_it_comes(office, clerk, format_):
    metered = Office("example-fibre").provider
    for kind in KINDS:
        provider = metered if kind in ("readings", "faults") else office.provider
        url = url_of(Load, "template", provider=provider.pk, kind=kind, format=format_)
        if kind == "bank":  # Its XML comes from the bank.
            assert clerk.client.get(url).status_code == 404
            continue
        file = SimpleUploadedFile("t", b"".join(clerk.client.get(url).streaming_content))
        clerk.does(Load, "add", {"provider": provider.pk}, kind=kind, file=file)
        job = Job.objects.latest("pk")
        assert job.status == "done" or "no rows" in job.message, (kind, job.message, job.tables)


def test_a_lost_job_is_sent_again_and_done_once(
    clerk, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr("billing.admin.loads.SMALL_FILE", 0)
    job, sent = upload(clerk, HEADER + P1, preview=""), []
    assert clerk.client.get(url_of(job))["Refresh"]
    monkeypatch.setattr(jobs.run_job, "delay", sent.append)
    with django_capture_on_commit_callbacks(execute=True):
        resume_stalled_runs()
        Job.objects.update(sent_at=timezone.now() - timedelta(hours=1))
        resume_stalled_runs()
    assert sent == [job.pk]

    for _ in range(2):
        jobs.run_job(job.pk)
    assert Job.objects.values_list("message", "attempts").get() == ("Loaded: 1 new.", 1)
    assert "Refresh" not in clerk.client.get(url_of(job))


def test_a_job_that_is_taken_is_left_alone_and_none_is_tried_for_ever(postgresql, clerk):
    job = Job.objects.create(started_by=clerk.user, attempts=jobs.MOST_ATTEMPTS)
    worker = connection.copy()
    with worker.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s, %s)", [jobs._LOCKS, job.pk])
        jobs.run_job(job.pk)
        cursor.execute("SELECT pg_advisory_unlock_all()")
    worker.close()
    assert Job.objects.get().status == "waiting"
    jobs.run_job(job.pk)
    assert "cut short" in Job.objects.get(status="failed").message


def test_a_long_workbook_is_a_job_for_its_starters_operators(office, clerk, monkeypatch):
    office.load("orders", f"{HEADER}{P1}\nB1,bolt,provide,021,zoom-ip,2018-07-03")
    office.bill("2018-08")
    monkeypatch.setattr("billing.admin.exports.SMALL_WORKBOOK", 1)
    manager = Clerk.in_role("Account manager", office.operator("acme"))
    bolt = office.operator("bolt").pk
    assert "operator" in manager.is_refused(Invoice, "export", format="csv", operator=bolt)
    manager.does(Invoice, "export-charges", format="xlsx", month="2018-08")
    jobs.run_job(Job.objects.get().pk)
    job = Job.objects.get()

    response = manager.client.get(url_of(job, "download"))
    assert "charges-2018-08.xlsx" in response["Content-Disposition"]
    assert b"".join(response.streaming_content) == job.output.read()
    rows = CalamineWorkbook.from_path(job.output.path).get_sheet_by_index(0).to_python()
    assert {row[2] for row in rows[1:]} == {"acme"}
    office.operator("acme").account_managers.clear()
    assert manager.client.get(url_of(job, "download")).status_code == 404

    job.output.close()
    Job.objects.update(finished_at=timezone.now() - timedelta(days=8))
    resume_stalled_runs()
    assert not Job.objects.exists() and not default_storage.exists(job.output.name)
