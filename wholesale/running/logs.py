"""Log lines that say which run, job or operator they concern."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_subject: ContextVar[str] = ContextVar("subject", default="")


class Formatter(logging.Formatter):
    """`2027-03-01 06:00:02,114 INFO billing.actions.runs run=12 operator=alder issue took 0.1 s`"""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s %(subject)s%(message)s")

    def format(self, record: logging.LogRecord) -> str:
        record.subject = _subject.get()
        return super().format(record)


def set_subject(**names: object) -> None:
    """For the rest of a request: Django logs a failure only once the view has returned."""
    _subject.set("".join(f"{name}={value} " for name, value in names.items()))


def clear_subject(**_: object) -> None:
    _subject.set("")


@contextmanager
def concerning(**names: object) -> Iterator[None]:
    before = _subject.get()
    set_subject(**names)
    try:
        yield
    finally:
        _subject.set(before)
