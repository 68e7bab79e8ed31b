"""A Redis and Celery processes of a test's own, on the test's PostgreSQL database."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import psycopg
import redis
from django.db import connection

from tests.installation import database_url

STALLED_AFTER = 1.0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def wait_until(condition, what):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Stack:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.database_url = database_url(connection.settings_dict["NAME"])
        self.port = free_port()
        self.redis = redis.Redis("127.0.0.1", self.port)
        self.env = {
            **os.environ,
            "DJANGO_SETTINGS_MODULE": "wholesale.settings",
            "DATABASE_URL": self.database_url,
            "REDIS_URL": f"redis://127.0.0.1:{self.port}/0",
            "WHOLESALE_HOME": str(folder),
            "WHOLESALE_STALLED_AFTER": str(STALLED_AFTER),
            "PGAPPNAME": "stack",
        }

    def start(self, name, *command):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                command, env=self.env, stdout=log, stderr=log, start_new_session=True
            )
        return self.processes[name]

    def start_redis(self):
        where = ("--bind", "127.0.0.1", "--port", str(self.port))
        self.start("redis", "redis-server", *where, "--save", "")
        wait_until(self._redis_answers, "Redis")

    def _redis_answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start_worker(self, processes=2):
        self.celery("worker", f"--concurrency={processes}", "--without-mingle", "--without-gossip")

    def celery(self, role, *options):
        self.start(role, sys.executable, "-m", "celery", "-A", "wholesale", role, *options)

    def command(self, name, *arguments):
        return self.start(name, sys.executable, "manage.py", *arguments)

    def succeeds(self, name):
        assert self.processes[name].wait(120) == 0, (self.folder / f"{name}.log").read_text()
        return True

    def kill(self, name):
        """SIGKILL, to the process and all its children."""
        process = self.processes.pop(name)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def close(self):
        for name in list(self.processes):
            self.kill(name)
        self.drop_connections()

    def drop_connections(self):
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
                " WHERE datname = current_database() AND application_name = 'stack'"
            )

    @contextmanager
    def stopping_writes_to(self, table):
        """Gives a function that waits until a worker is stuck there, in mid-transaction."""
        with psycopg.connect(self.database_url) as holder:
            holder.execute(f"LOCK {table} IN SHARE MODE")
            stuck = f"SELECT 1 FROM pg_locks WHERE relation = '{table}'::regclass AND NOT granted"
            yield lambda: wait_until(
                lambda: holder.execute(stuck).fetchone(), f"a write to {table}"
            )
