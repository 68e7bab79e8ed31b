"""The audit log as a table. It streams, however long it is."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any, NamedTuple

from django.contrib.auth.models import User

from billing.models import BillRun
from wholesale.admin.audit.entries import AuditEntry
from wholesale.admin.audit.kinds import log_as_event
from wholesale.admin.audit.log import AuditLog, AuditSearch
from wholesale.tables.export import Cell, csv_chunks, write_xlsx
from wholesale.values.money import plain_number

AUDIT_HEADER = ("time", "user", "action", "kind", "id", "name", "operator", "changes", "reason")

log_as_event(BillRun, when="started_at", who="started_by", shown=("provider", "month", "issue_on"))


def _plain(value: Any) -> str:
    match value:
        case None | "" | []:
            return "none"
        case bool():
            return "yes" if value else "no"
        case datetime():
            return value.isoformat(timespec="seconds")
        case date():
            return value.isoformat()
        case Decimal():
            return plain_number(value)
        case list():
            return ", ".join(map(_plain, value))
        case dict():
            return _plain([f"{name}={_plain(one)}" for name, one in value.items()])
    return str(value)


def _row(entry: AuditEntry) -> tuple[Cell, ...]:
    changes = (
        f"{label}: {_plain(old)} -> {_plain(new)}"
        if entry.is_compared
        else f"{label}: {_plain(new)}"
        for label, old, new in entry.changes
    )
    return (
        *(_plain(entry.when), entry.who, entry.action.lower(), entry.kind.name, entry.record_id),
        *(
            entry.record,
            entry.operator.code if entry.operator else "",
            "; ".join(changes),
            entry.why,
        ),
    )


class AuditExport(NamedTuple):
    """With no reader it holds everything, as a command's does."""

    search: AuditSearch = AuditSearch()
    reader: User | None = None

    def csv(self) -> Iterator[str]:
        return csv_chunks(AUDIT_HEADER, self._rows())

    def write(self, output: IO[bytes], format_: str) -> None:
        if format_ == "xlsx":
            write_xlsx(output, "audit", AUDIT_HEADER, self._rows())
        else:
            output.writelines(chunk.encode() for chunk in self.csv())

    def _rows(self) -> Iterator[tuple[Cell, ...]]:
        return map(_row, AuditLog(self.search, self.reader))
