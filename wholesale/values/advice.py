"""Advice that names a control: a flag at the command line, and a field in the admin."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_for_a_form = ContextVar("is_for_a_form", default=False)


def advice(*, command: str, form: str) -> str:
    """Whichever of the two its reader can follow."""
    return form if _is_for_a_form.get() else command


@contextmanager
def advising_for_forms() -> Iterator[None]:
    token = _is_for_a_form.set(True)
    try:
        yield
    finally:
        _is_for_a_form.reset(token)
