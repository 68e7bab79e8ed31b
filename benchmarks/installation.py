"""A scratch installation, driven through the real command, and its real workers."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg

WORKERS = 2
# A child is charged the memory of the process that forked it, and this one holds the network. So
# each command reports its own peak, from /proc.
_MEASURED = """
import atexit, os, runpy, sys
def report(path=sys.argv.pop(1), parent=os.getpid()):
    if os.getpid() == parent and os.path.exists("/proc/self/status"):
        open(path, "w").write(open("/proc/self/status").read())
atexit.register(report)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str = ""
    cpu_seconds: float = 0  # of the command and the workers, without the database server


def _peak(status: Path) -> float:
    lines = status.read_text().splitlines() if status.exists() else []
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


class Installation:
    def __init__(self, home: Path, env: dict[str, str]) -> None:
        self.home, self.env, self._worker = home, env, 0

    def run(self, *arguments: object, module: str = "manage") -> Cost:
        status, start = self.home / "status", time.perf_counter()
        cpu_before = self._cpu_seconds()
        command = [sys.executable, "-c", _MEASURED, status, module, *arguments]
        done = subprocess.run(list(map(str, command)), env=self.env, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{module} {arguments} failed:\n{done.stdout}{done.stderr}")
        peaks = [_peak(status), *map(_peak, self._worker_statuses())]
        seconds = time.perf_counter() - start
        return Cost(seconds, max(peaks), done.stdout, self._cpu_seconds() - cpu_before)

    def _cpu_seconds(self) -> float:
        """So far: of the commands that have ended, and of the workers."""
        stats = (status.with_name("stat").read_text() for status in self._worker_statuses())
        # User and system time, then the same of ended children, follow the name's bracket.
        ticks = sum(int(n) for stat in stats for n in stat.rpartition(")")[2].split()[11:15])
        times = os.times()
        return times.children_user + times.children_system + ticks / os.sysconf("SC_CLK_TCK")

    def _worker_statuses(self) -> list[Path]:
        children = Path(f"/proc/{self._worker}/task/{self._worker}/children")
        pids = [self._worker, *children.read_text().split()] if children.exists() else []
        return [Path(f"/proc/{pid}/status") for pid in pids]

    @contextmanager
    def workers(self) -> Iterator[None]:
        """On a Redis of their own."""
        socket, log = self.home / "redis.sock", self.home / "worker.log"
        self.env["REDIS_URL"] = f"redis+socket://{socket}"
        redis = ["redis-server", "--port", "0", "--unixsocket", str(socket), "--save", ""]
        worker = [sys.executable, "-m", "celery", "-A", "wholesale", "worker", f"-c{WORKERS}"]
        with ExitStack() as stack:
            for command in (redis, [*worker, "--loglevel=INFO", f"--logfile={log}"]):
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                started = subprocess.Popen(command, env=self.env, start_new_session=True, **quiet)
                process = stack.enter_context(started)
                stack.callback(os.killpg, process.pid, signal.SIGKILL)
            self._worker = process.pid
            while not (log.exists() and "ready." in log.read_text()):
                if process.poll() is not None:
                    sys.exit("The worker did not start.")
                time.sleep(0.2)
            yield


@contextmanager
def installation() -> Iterator[Installation]:
    """DATABASE_URL only names the server. With it, and redis-server on PATH, workers bill."""
    server = os.environ.get("DATABASE_URL", "")
    with ExitStack() as stack:
        home = Path(stack.enter_context(TemporaryDirectory(prefix="wholesale-benchmark-")))
        env = {**os.environ, "WHOLESALE_HOME": str(home), "REDIS_URL": ""}
        if server:
            admin = stack.enter_context(psycopg.connect(server, autocommit=True))
            name, parts = f"wholesale_benchmark_{uuid4().hex}", urlsplit(server)
            admin.execute(f"CREATE DATABASE {name}")
            stack.callback(admin.execute, f"DROP DATABASE {name} WITH (FORCE)")
            env["DATABASE_URL"] = f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}"
        scratch = Installation(home, env)
        scratch.run("migrate")
        if server and shutil.which("redis-server"):
            stack.enter_context(scratch.workers())
        yield scratch
