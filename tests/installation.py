"""An installation of a test's own, driven through the real command."""

import csv
import os
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg

COMMAND = [sys.executable, "-c", "from wholesale.cli import main; main()"]
SERVER = os.environ.get("DATABASE_URL", "")
VENDOR = "postgresql" if SERVER else "sqlite"


def database_url(name):
    server = urlsplit(SERVER)
    return f"{server.scheme}://{server.netloc}/{name}?{server.query}"


class Installation:
    def __init__(self, home, **variables):
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "wholesale.settings",
            "WHOLESALE_HOME": str(home),
            **variables,
        }

    def attempt(self, *arguments):
        command = [*COMMAND, *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=200)

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def export(self, *arguments):
        return list(csv.DictReader(self.run("export", *arguments).splitlines()))


@contextmanager
def empty_installation(home):
    """On the same kind of database as the tests, with no tables yet."""
    if not SERVER:
        yield Installation(home)
        return
    name = f"test_wholesale_{uuid4().hex}"
    with psycopg.connect(SERVER, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield Installation(home, DATABASE_URL=database_url(name))
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
