"""Keeping PostgreSQL busy with one batch while Python prepares the next."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from threading import get_ident
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections

Write = Callable[[], object]
# Read once, because it is the whole process's, and another thread may have it lowered.
_USUAL_INTERVAL = sys.getswitchinterval()


@contextmanager
def background_writes() -> Iterator[Callable[[Write], object]]:
    """Gives a function that starts a write, in the caller's transaction, and returns at once.

    The caller's next query waits for that write, so statements run in the order written and a
    failure is never passed over. A COPY does not wait by itself: start each one through this.
    """
    database = connections[DEFAULT_DB_ALIAS]
    if database.vendor != "postgresql":
        yield lambda write: write()  # SQLite works in this process, so nothing would overlap.
        return

    caller, running = get_ident(), list[Future[object]]()

    def wait() -> None:
        while running:
            running.pop().result()

    def start(write: Write) -> None:
        wait()
        running.append(thread.submit(write))

    def in_turn(execute: Callable[..., Any], *statement: Any) -> Any:
        if get_ident() == caller:
            wait()
        return execute(*statement)

    def share() -> None:
        connections[DEFAULT_DB_ALIAS] = database

    database.inc_thread_sharing()
    # After each reply the writer would wait 5 ms for its turn in Python, and the database with it.
    sys.setswitchinterval(0.0001)
    try:
        with database.execute_wrapper(in_turn), ThreadPoolExecutor(1, initializer=share) as thread:
            yield start
            wait()
    finally:
        sys.setswitchinterval(_USUAL_INTERVAL)
        database.dec_thread_sharing()
