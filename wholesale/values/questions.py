"""Input that is allowed, but more likely a slip than meant.

An action says so with `question` and carries on. Whoever called it decides what that means: a form
asks before it keeps anything, while a file, a command or the API warns and goes on.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wholesale.values.problems import Problem

_log = logging.getLogger(__name__)
_listener: ContextVar[Callable[[Problem], None] | None] = ContextVar("listener", default=None)


def question(doubt: str | Problem) -> None:
    """State the doubt, such as "It is completed in 2062.", and leave the asking to the caller."""
    problem = Problem(doubt) if isinstance(doubt, str) else doubt
    if listener := _listener.get():
        listener(problem)
    else:
        _log.warning("%s", problem)


@contextmanager
def hearing_questions(listener: Callable[[Problem], None]) -> Iterator[None]:
    """Only the innermost listener hears."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
