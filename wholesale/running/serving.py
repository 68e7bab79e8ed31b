"""Running the web server and, where there is no Redis, the worker beside it."""

import errno
import ipaddress
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from kombu.exceptions import OperationalError as BrokerError

from wholesale.celery import app
from wholesale.running.old_names import released_name
from wholesale.values.problems import Refused

log = logging.getLogger(released_name(__name__))

HOST, PORT, WORKERS = "127.0.0.1", 8000, 2
ROUND_SECONDS = 5
GRACE_SECONDS = 10

_WEB = (
    "-m gunicorn wholesale.wsgi --preload --threads=4 --log-level=warning"
    " --graceful-timeout=3 --no-control-socket"
)
# One task at a time suits SQLite's one writer, and a lone worker has nobody to gossip with.
# Under root, as in a container, Celery would advise an option that `serve` does not have.
_WORKER = (
    "-W ignore:::celery.platforms -m celery --quiet --app=wholesale.celery worker --pool=solo"
    " --loglevel=WARNING --without-mingle --without-gossip --without-heartbeat"
)
# What beat would repeat, where there is none. Drafting a month's bills is left to staff.
_CHORES = ("pricing.send_price_notices", "wholesale.forget_sign_ins")


def port_argument(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 65536):
        raise ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def address_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def listen(host: str, port: int) -> socket.socket:
    """Gunicorn would retry a busy port for five seconds, and then say little. Raises Refused."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # The second is for a name that cannot be encoded.
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise Refused(
                f"Port {port} is in use. Stop what is using it, or choose another with --port."
            ) from None
        raise Refused(f"Cannot listen on {host}, port {port}: {error}") from None


def is_private(listener: socket.socket) -> bool:
    """Whether only this machine can connect, and no proxy is said to put it on the web."""
    is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    return is_loopback and not settings.SITE_URL.startswith("https:")


def serve(listener: socket.socket, *, plain_http: bool, workers: int = WORKERS) -> None:
    """Returns when told to stop, with every process that it started ended."""
    app.loader.import_default_modules()
    variables = {"WHOLESALE_PLAIN_HTTP": str(plain_http)}
    if plain_http and settings.LOCAL_URL and not settings.SITE_URL:
        variables["WHOLESALE_URL"] = address_of(*listener.getsockname()[:2])
    children: dict[str, subprocess.Popen[bytes]] = {}
    with _stop_signals() as received:
        try:
            web = children["web"] = _start(
                f"{_WEB} --workers={workers} --bind=fd://{listener.fileno()}",
                listener.fileno(),
                **variables,
            )
            next_round, chores_due = 0.0, dict.fromkeys(() if settings.REDIS_URL else _CHORES, 0.0)
            while not received and web.poll() is None:
                if time.monotonic() >= next_round:
                    _keep_worker(children)
                    _resume_runs()
                    _send_chores(chores_due)
                    next_round = time.monotonic() + ROUND_SECONDS
                time.sleep(0.1)
            if not received:
                raise Refused(f"The web server stopped, with status {web.returncode}.")
        finally:
            _stop(list(children.values()))


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Signals are noted and not raised, so that a second one cannot cut the tidying short."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # under nohup
    }
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _start(command: str, *descriptors: int, **variables: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, *command.split()],
        env={**os.environ, **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=descriptors,
    )


def _keep_worker(children: dict[str, subprocess.Popen[bytes]]) -> None:
    worker = children.get("worker")
    if settings.REDIS_URL or (worker and worker.poll() is None):
        return
    if worker:
        log.warning("The worker stopped, with status %s. Starting another.", worker.returncode)
    children["worker"] = _start(_WORKER)


def _resume_runs() -> None:
    try:
        # By name, because this app may not import from billing.
        app.tasks["billing.resume_stalled_runs"]()
    except (OperationalError, InterfaceError, BrokerError, OSError) as error:
        log.warning("Unfinished bill runs could not be resumed this time: %s", error)
    finally:
        connection.close()


def _send_chores(due: dict[str, float]) -> None:
    for name in [name for name, moment in due.items() if moment <= time.monotonic()]:
        entry = app.conf.beat_schedule[name]
        due[name] = time.monotonic() + entry["schedule"]
        try:
            app.send_task(name, **entry["options"])
        except (BrokerError, OSError) as error:
            log.warning("%s could not be queued this time: %s", name, error)


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    """A step that is cut off is rolled back, and taken again when its run resumes."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(0, deadline - time.monotonic()))
        child.kill()
        child.wait()
