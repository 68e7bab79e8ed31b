"""Changing the facts behind bills. Every such action runs inside `changing`."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date

from django.db import transaction

from wholesale.db.bulk import insert_rows
from wholesale.models import Change, Provider, Revision
from wholesale.periods import EARLIEST

Subject = Change.Subject
_COLUMNS = ("provider_id", "revision", "operator_id", "subject", "service_id", "name", "since")


class Marks:
    """Tells the next bills what to rate again."""

    def __init__(self, provider: Provider, revision: int) -> None:
        self.revision = revision
        self._head = (provider.pk, revision)
        self._revisions = Revision.objects.filter(provider=provider)

    def services(self, changed: Iterable[tuple[int, int, date]]) -> None:
        """Each is an operator's id, a service's id and the first day touched."""
        subject = Subject.SERVICE.value
        rows = [(*self._head, op, subject, service, "", since) for op, service, since in changed]
        insert_rows(Change, _COLUMNS, rows)

    def price(self, item: str, since: date) -> None:
        self._add(None, Subject.PRICE, item, since)
        self.book()

    def term(self, operator_id: int, term: str, since: date) -> None:
        self._add(operator_id, Subject.TERM, term, since)

    def account(self, operator_id: int | None, since: date, source: str = "") -> None:
        self._add(operator_id, Subject.ACCOUNT, source, since)

    def everything(self, operator_id: int | None = None, since: date = EARLIEST) -> None:
        self._add(operator_id, Subject.EVERYTHING, "", since)

    def book(self) -> None:
        """Make every process read the price book again."""
        self._revisions.update(book_stamp=uuid.uuid4())

    def _add(self, operator_id: int | None, subject: Subject, name: str, since: date) -> None:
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
        yield Marks(provider, revision.number)
