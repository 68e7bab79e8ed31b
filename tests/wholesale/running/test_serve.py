import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from http.client import HTTPConnection

import pytest
from django.conf import settings
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.db import connection
from django.utils import timezone

from billing.invoicing.runs import start_run
from billing.models import BillRun
from billing.tasks import send_to_workers
from tests.installation import COMMAND, database_url
from tests.stack import free_port
from wholesale.running.serving import is_private


def environment(home):
    kept = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    return kept | {"DJANGO_SETTINGS_MODULE": "wholesale.settings", "WHOLESALE_HOME": str(home)}


def this_installation():
    """An environment in which another process has the tests' database and queue."""
    env, name = environment(settings.WHOLESALE_HOME), connection.settings_dict["NAME"]
    if connection.vendor == "sqlite":
        with suppress(FileExistsError):
            (settings.WHOLESALE_HOME / "wholesale.sqlite3").symlink_to(name)
        return env
    return env | {"DATABASE_URL": database_url(name)}


def eventually(condition):
    deadline = time.monotonic() + 50  # short of the minute after which a run is sent again
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def status_of(port, path):
    client = HTTPConnection("127.0.0.1", port, timeout=50)
    try:
        client.request("GET", path)
        return client.getresponse().status
    except ConnectionError:
        return None
    finally:
        client.close()


@contextmanager
def serving():
    port = free_port()
    server = subprocess.Popen(
        [*COMMAND, "serve", "--port", str(port)], env=this_installation(), start_new_session=True
    )
    try:
        assert eventually(lambda: server.poll() or status_of(port, "/admin/login/")) == 200
        yield server
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def assert_all_stopped(server):
    assert server.wait(30) == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(server.pid, 0)


def has_finished(run):
    return BillRun.objects.filter(pk=run.pk).exclude(finished_at=None).exists()


def test_its_worker_resumes_a_stalled_run_takes_a_new_one_and_stops_with_it(live_office):
    office = live_office
    office.operators("acme", start="2018-01-01")
    office.load("services", "service,operator,product,since\n01,acme,bp-fttc-sa,2017-01-01")
    january, february = date(2018, 1, 1), date(2018, 2, 1)
    stalled = start_run(office.provider, january, issue_on=january, with_documents=False)
    BillRun.objects.update(progressed_at=timezone.now() - timedelta(minutes=5))
    Session.objects.create(session_key="old", expire_date=timezone.now() - timedelta(days=1))

    with serving() as server:
        eventually(lambda: has_finished(stalled))
        eventually(lambda: not Session.objects.exists())  # one of the chores of beat
        run = start_run(office.provider, february)
        send_to_workers(run)
        eventually(lambda: has_finished(run))
        server.terminate()
        assert_all_stopped(server)

    assert office.invoice("2018-01", "acme").is_issued
    assert office.totals("2018-02") == {"rental": "23.00"}  # one whole month at 23.00


def test_ctrl_c_stops_every_process(empty_db):
    with serving() as server:
        os.killpg(server.pid, signal.SIGINT)  # as a terminal sends it
        assert_all_stopped(server)


@pytest.mark.parametrize(
    ("host", "site", "is_plain"),
    [("127.0.0.1", "", True), ("127.0.0.1", "https://billing.example", False), ("", "", False)],
)
def test_plain_http_is_for_this_machine_alone(settings, host, site, is_plain):
    settings.SITE_URL = site
    with socket.socket() as unconnected:
        unconnected.bind((host, 0))
        assert is_private(unconnected) == is_plain


def test_a_busy_port_is_refused(db):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(CommandError, match=f"Port {port} is in use.*--port"):
            call_command("serve", port=port)


@pytest.mark.parametrize("port", ["0", "65536", "http", "²"])
def test_a_port_is_a_number_in_range(port):
    with pytest.raises(CommandError, match="is not a port from 1 to 65535"):
        call_command("serve", "--port", port)


def test_a_database_that_is_not_set_up_is_refused(tmp_path):
    result = subprocess.run(
        [*COMMAND, "serve"], env=environment(tmp_path), capture_output=True, text=True, timeout=60
    )

    assert result.returncode == 1
    assert "wholesale migrate" in result.stderr
    assert "Traceback" not in result.stderr
