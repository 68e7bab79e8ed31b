"""Changing the facts behind bills. Every such action runs inside `changing`."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

from django.db import transaction

from wholesale.db.bulk import insert_rows
from wholesale.models import Change, Provider, Revision
from wholesale.values.periods import EARLIEST

Subject = Change.Subject
_COLUMNS = ("provider_id", "revision", "operator_id", "subject", "service_id", "name", "since")


class Mark(NamedTuple):
    operator: int | None
    subject: Subject
    name: str
    since: date


Follower = Callable[[Provider, "Marks", list[Mark]], None]
_followers: list[Follower] = []


def add_follower(follower: Follower) -> None:
    """For an app above this one, which keeps something that follows from the facts.

    It is given the marks of each change, but for those of single services, and may refuse it.
    """
    _followers.append(follower)


class Marks:
    """Tells the next bills what to rate again."""

    def __init__(self, provider: Provider, revision: int) -> None:
        self.revision = revision
        self._provider, self._unfollowed = provider, list[Mark]()
        self._head = (provider.pk, revision)
        self._revisions = Revision.objects.filter(provider=provider)

    def services(self, changed: Iterable[tuple[int, int, date]]) -> None:
        """Each is an operator's id, a service's id and the first day touched."""
        subject = Subject.SERVICE.value
        rows = [(*self._head, op, subject, service, "", since) for op, service, since in changed]
        insert_rows(Change, _COLUMNS, rows)

    def price(self, item: str, since: date, operator_id: int | None = None) -> None:
        self._add(operator_id, Subject.PRICE, item, since)
        self.book()

    def term(self, operator_id: int, term: str, since: date) -> None:
        self._add(operator_id, Subject.TERM, term, since)

    def lines(self, operator_id: int, product: str, since: date) -> None:
        """Beside the services' own marks, for whatever adds up an operator's lines."""
        self._add(operator_id, Subject.LINES, product, since)

    def areas(self) -> None:
        self._add(None, Subject.AREAS, "", EARLIEST)

    def account(self, operator_id: int | None, since: date, source: str = "") -> None:
        self._add(operator_id, Subject.ACCOUNT, source, since)

    def everything(self, operator_id: int | None = None, since: date = EARLIEST) -> None:
        self._add(operator_id, Subject.EVERYTHING, "", since)

    def book(self) -> None:
        """Make every process read the price book again."""
        self._revisions.update(book_stamp=uuid.uuid4())

    def follow(self) -> None:
        """`changing` ends with this. A dry run calls it sooner, to hear of any refusal."""
        while made := self._unfollowed:
            self._unfollowed = []
            for follower in _followers:
                follower(self._provider, self, made)

    def reach_back(self, mark: Mark) -> None:
        """The same mark again, for every day that there is."""
        self._add(mark.operator, mark.subject, mark.name, EARLIEST)

    def _add(self, operator_id: int | None, subject: Subject, name: str, since: date) -> None:
        self._unfollowed.append(Mark(operator_id, subject, name, since))
        insert_rows(
            Change, _COLUMNS, [(*self._head, operator_id, subject.value, None, name, since)]
        )


@contextmanager
def changing(provider: Provider) -> Iterator[Marks]:
    """One transaction, in which nobody else changes this provider's facts."""
    with transaction.atomic():
        revision = Revision.objects.select_for_update().get(provider=provider)
        revision.number += 1
        revision.save(update_fields=["number"])
        marks = Marks(provider, revision.number)
        yield marks
        if not transaction.get_rollback():
            marks.follow()
