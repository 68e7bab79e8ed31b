"""Paging by cursor, which never counts a table."""

import re
from typing import Any

from rest_framework import exceptions
from rest_framework.pagination import Cursor, CursorPagination


class Pages(CursorPagination):
    ordering = "-id"
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000
    position_pattern = "[0-9]{1,18}"

    def decode_cursor(self, request: Any) -> Cursor | None:
        cursor = super().decode_cursor(request)
        position = cursor.position if cursor else None
        if position is not None and not re.fullmatch(self.position_pattern, str(position)):
            raise exceptions.NotFound(self.invalid_cursor_message)
        return cursor


class ChargePages(Pages):
    """Forwards only: the account's charges, then line by line.

    That is the order of the ledger's index. By id, each page would sort a whole invoice.
    """

    position_pattern = r"[0-9]{1,18}\.[0-9]{1,18}"

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any]:
        self.base_url, size = request.build_absolute_uri(), self.get_page_size(request) or 1
        cursor = self.decode_cursor(request)
        service, pk = map(int, str((cursor and cursor.position) or "0.0").split("."))
        rows = list(queryset.filter(service=service or None, pk__gt=pk).order_by("pk")[: size + 1])
        if len(rows) <= size:
            later = queryset.filter(service__gt=service).order_by("service_id", "pk")
            rows += later[: size + 1 - len(rows)]
        self._last = rows[size - 1] if len(rows) > size else None
        return rows[:size]

    def get_next_link(self) -> str | None:
        if self._last is None:
            return None
        position: Any = f"{self._last.service_id or 0}.{self._last.pk}"
        return self.encode_cursor(Cursor(offset=0, reverse=False, position=position))

    def get_previous_link(self) -> None:
        return None
