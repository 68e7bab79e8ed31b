"""The settings as they are shipped, and the compose file's processes without a container."""

import json
import logging
import re
import shlex
import shutil
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml
from django.core.files.storage import FileSystemStorage

from billing.invoicing import runs
from billing.models import BillRun
from billing.tasks import carry_out
from tests.installation import Installation
from tests.stack import Stack, free_port, wait_until
from wholesale.models import PortalUser, Provider
from wholesale.running.logs import Formatter

COMPOSE = yaml.safe_load((Path(__file__).parents[3] / "compose.yaml").read_text())["services"]


def test_the_defaults_are_safe_and_no_two_installations_share_a_key(tmp_path):
    one, two = Installation(tmp_path / "one"), Installation(tmp_path / "two")
    assert "no issues" in one.run("check", "--deploy", "--fail-level", "WARNING")
    assert "reconcile" in two.run("help")
    assert len({(tmp_path / home / "secret-key").read_text() for home in ("one", "two")}) == 2


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("WHOLESALE_URL", "billing.example"),
        ("DATABASE_URL", "mysql://host/name"),
        ("REDIS_URL", "localhost"),
        ("EMAIL_URL", "mail.example"),
        ("WHOLESALE_STAFF_TOTP", "ture"),
        ("WHOLESALE_API_RATE", "600"),
        ("WHOLESALE_STALLED_AFTER", "a minute"),
        ("WHOLESALE_LOG_LEVEL", "loud"),
    ],
)
def test_a_setting_that_makes_no_sense_is_named(tmp_path, name, value):
    done = Installation(tmp_path, **{name: value}).attempt("check")
    assert (done.returncode, done.stderr.split(" must ")[0]) == (1, name)


def test_probes_need_no_https_host_or_user_and_name_what_fails(db, client, settings, monkeypatch):
    settings.SECURE_SSL_REDIRECT = True
    assert client.get("/portal/").status_code == 301
    assert client.get("/readyz", HTTP_HOST="10.0.0.7").json() == {"ok": True, "failed": []}

    def full(*_):
        raise OSError("No space left on /secret/place")

    monkeypatch.setattr(FileSystemStorage, "_save", full)
    answer = client.get("/readyz/")
    assert (answer.status_code, answer.json()["failed"]) == (503, ["storage"])
    assert "secret" not in answer.text
    assert client.get("/healthz").status_code == 200


def test_a_log_line_names_its_run_and_operator(
    office, client, caplog, monkeypatch, django_user_model
):
    office.operators("alder", start="2018-07-01")
    caplog.handler.setFormatter(Formatter())
    monkeypatch.setattr(runs, "total_bill", lambda bill: 1 / 0)
    carry_out(run := runs.start_run(office.provider, office.operator("alder").start))
    assert f"ERROR billing.actions.runs run={run.pk} operator=alder total failed" in caplog.text

    user = django_user_model.objects.create_user("clerk")
    PortalUser.objects.create(user=user, operator=office.operator("alder"))
    client.force_login(user)
    client.get("/portal/invoices/OE-000009/")
    logging.getLogger("later").warning("Nobody's")
    assert "django.request operator=alder Not Found" in caplog.text
    assert "WARNING later Nobody's" in caplog.text


@pytest.fixture
def stack(postgresql, live_office, tmp_path):
    if not shutil.which("redis-server"):
        pytest.skip("needs Redis: put redis-server on PATH")
    stack = Stack(tmp_path)
    yield stack
    stack.close()


def test_the_compose_file_serves_bills_and_says_when_it_is_not_ready(live_office, stack):
    office, port = live_office, free_port()
    office.operators("alder", start="2018-07-01")
    office.load("services", "service,operator,product,since\n011,alder,rapid-ip,2017-01-01")
    Provider.objects.update(drafts_monthly=False)
    stack.env = COMPOSE["web"]["environment"] | stack.env
    stack.env["WHOLESALE_URL"] = "https://billing.example"

    def start(service):
        # On loopback, so that the test opens no port to the network.
        command = COMPOSE[service]["command"].replace("0.0.0.0", "127.0.0.1")
        program, *arguments = shlex.split(command.replace("8000", str(port)))
        stack.start(service, Path(sys.executable).with_name(program), *arguments)

    def get(path, **headers):
        client = HTTPConnection("127.0.0.1", port, timeout=60)
        try:
            client.request("GET", path, headers=headers)
            answer = client.getresponse()
            return answer.status, dict(answer.getheaders()), answer.read()
        except ConnectionError:
            return None
        finally:
            client.close()

    start("migrate")
    assert stack.succeeds("migrate")
    start("web")
    probe = re.search(r"8000(/\w+)", COMPOSE["web"]["healthcheck"]["test"][-1])[1]
    status, _, body = wait_until(lambda: get(probe), "the web server")
    assert (status, json.loads(body)["failed"]) == (503, ["queue"])
    stack.start_redis()
    assert get(probe)[0] == 200

    status, headers, _ = get("/admin/login/", Host="billing.example")
    assert (status, headers["Location"]) == (301, "https://billing.example/admin/login/")
    proxied = {"Host": "billing.example", "X-Forwarded-Proto": "https"}
    status, headers, _ = get("/admin/login/", **proxied)
    assert status == 200
    assert "Secure" in headers["Set-Cookie"]
    assert "max-age=31536000" in headers["Strict-Transport-Security"]
    assert get("/static/portal/portal.css", **proxied)[0] == 200
    assert get("/admin/login/", **proxied | {"Host": "other.example"})[0] == 400

    start("worker")
    start("beat")
    stack.command("bill", "bill", "2018-07", "--issue", "--replay")
    assert stack.succeeds("bill")
    assert str(office.invoice("2018-07", "alder").total) == "17.22"  # 14.00 + 23%
    assert office.invoice("2018-07", "alder").documents.count() == 2
    log = stack.folder / "worker.log"
    assert f"run={BillRun.objects.get().pk} operator=alder issue took" in log.read_text()
    wait_until(lambda: "resume_stalled_runs" in log.read_text().partition("ready.")[2], "beat")
