"""Paging by key. A page starts after the last row of the one before, so nothing is counted."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Model, QuerySet
from django.http import HttpRequest

from billing.models import Charge

ROWS_A_PAGE = 50
_KEY = re.compile(r"(?:(\d{1,18})-)?(\d{1,18})", re.ASCII)


class Key(NamedTuple):
    service: int = 0
    pk: int = 0


@dataclass(frozen=True)
class KeyPage:
    rows: list[Any]
    is_first: bool
    after: str  # where the next page starts; empty on the last


def key_in(request: HttpRequest) -> Key:
    """One that makes no sense gives the first page."""
    match = _KEY.fullmatch(request.GET.get("after", ""))
    return Key(int(match[1] or 0), int(match[2])) if match else Key()


def page_of(rows: list[Any], key: Key, *, by_service: bool = False) -> KeyPage:
    """Give it one row more than a page holds, if there is one."""
    shown, after = rows[:ROWS_A_PAGE], ""
    if len(rows) > ROWS_A_PAGE:
        last = shown[-1]
        after = f"{last.service_id or 0}-{last.pk}" if by_service else str(last.pk)
    return KeyPage(shown, is_first=not key.pk, after=after)


def newest_first(rows: QuerySet[Model], key: Key) -> KeyPage:
    rest = rows.filter(pk__lt=key.pk) if key.pk else rows
    return page_of(list(rest.order_by("-pk")[: ROWS_A_PAGE + 1]), key)


def line_by_line(charges: QuerySet[Charge], key: Key) -> KeyPage:
    """One invoice's charges as its index has them: the account's own, and then each line's."""
    wanted, rows = ROWS_A_PAGE + 1, list[Charge]()
    if not key.service:
        own = charges.filter(service=None, pk__gt=key.pk)
        rows += own.order_by("service_id", "pk")[:wanted]
    if len(rows) < wanted:
        rest = charges.filter(service__gte=key.service).exclude(service=key.service, pk__lte=key.pk)
        rows += rest.order_by("service_id", "pk")[: wanted - len(rows)]
    return page_of(rows, key, by_service=True)
