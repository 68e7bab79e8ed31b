"""An operator's terms over time."""

from collections.abc import Iterable
from datetime import date


class Terms:
    """A value holds until the term's next row."""

    def __init__(self, rows: Iterable[tuple[str, date, str]] = ()) -> None:
        self._rows: dict[str, list[tuple[date, str]]] = {}
        for term, start, value in sorted(rows):
            self._rows.setdefault(term, []).append((start, value))

    def timeline(self, term: str) -> list[tuple[date, str]]:
        return self._rows.get(term, [])

    def on(self, term: str, day: date) -> str | None:
        return next((value for start, value in reversed(self.timeline(term)) if start <= day), None)

    def since(self, term: str, day: date) -> date | None:
        """The day from which the term has had, unbroken, the value that it has on `day`."""
        value, first = self.on(term, day), None
        for start, earlier in reversed(self.timeline(term)):
            if start <= day:
                if earlier != value:
                    break
                first = start
        return first

    def change_days(self) -> set[date]:
        return {start for rows in self._rows.values() for start, _ in rows}
