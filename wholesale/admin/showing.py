"""What a page is made of, and how money, dates and records read on it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import Model
from django.urls import reverse
from django.utils import formats, timezone
from django.utils.html import format_html

from wholesale.models import Operator
from wholesale.values.money import display_money, plain_number, plain_price

# A panel is a glance. Its `more` link leads to the whole list.
PANEL_ROWS = 100


class Button(NamedTuple):
    label: str
    url: str
    tone: str = ""


@dataclass
class Panel:
    """A table under a record. It is shown only to those who may view its `model`."""

    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    model: type[Model] | None = None
    empty: str = "None."
    add: str = ""
    more: str = ""
    figures: int = 0  # how many of the last columns are numbers

    def __post_init__(self) -> None:
        self.rows = list(self.rows)
        self.cells = [[shown(value) for value in row] for row in self.rows]

    def keep_to(self, operators: set[int]) -> None:
        """Drop each row that holds any other operator, or a record of one."""
        kept = [
            (row, cells)
            for row, cells in zip(self.rows, self.cells, strict=True)
            if {_operator_id(value) for value in row} <= {None, *operators}
        ]
        self.rows, self.cells = [row for row, _ in kept], [cells for _, cells in kept]


def _operator_id(value: Any) -> int | None:
    return value.pk if isinstance(value, Operator) else getattr(value, "operator_id", None)


def url_of(subject: Model | type[Model], view: str = "", **query: Any) -> str:
    """A record's page or a model's list, or another `view` of either."""
    name = f"admin:{subject._meta.app_label}_{subject._meta.model_name}"
    if isinstance(subject, Model):
        url = reverse(f"{name}_{view or 'change'}", args=[subject.pk])
    else:
        url = reverse(f"{name}_{view or 'changelist'}")
    return f"{url}?{urlencode(query)}" if query else url


def audit_url(**search: Any) -> str:
    return f"{reverse('audit-log')}?{urlencode(search)}"


def link(target: Model | str | None, text: object = None) -> str:
    if target is None:
        return ""
    url = target if isinstance(target, str) else url_of(target)
    return format_html('<a class="desk-link" href="{}">{}</a>', url, text or target)


def money(amount: Decimal | None, currency: str, *, is_sample: bool = False) -> str:
    """Only a price that is to be confirmed has no amount."""
    text = "TBC" if amount is None else display_money(Decimal(plain_price(amount)), currency)
    figure = format_html('<span class="desk-money">{}</span>', text)
    return format_html("{}\xa0{}", badge("sample"), figure) if is_sample else figure


def badge(status: str) -> str:
    return format_html('<span class="desk-badge is-{}">{}</span>', status, status.capitalize())


def preformatted(text: str) -> str:
    return format_html('<pre class="desk-code">{}</pre>', text)


def month_name(month: date) -> str:
    return formats.date_format(month, "F Y")


def shown(value: Any) -> str:
    match value:
        case None | "" | [] | ():
            return "\N{EN DASH}"
        case str():
            return value
        case bool():
            return "Yes" if value else "No"
        case datetime():
            return formats.date_format(timezone.localtime(value), "j M Y, H:i T")
        case date():
            return formats.date_format(value, "j\xa0M\xa0Y")
        case Decimal():
            return plain_number(value)
        case int():
            return f"{value:,}"
        case list():
            return ", ".join(map(shown, value))
        case dict():
            return shown([f"{name}: {text}" for name, text in value.items()])
        case Model() if admin.site.is_registered(type(value)):
            return link(value)
    return str(value)


def column(title: str, read: Callable[[Any], Any], ordering: str | None = None) -> Any:
    """A column of a list, or a fact on a record's page."""

    @admin.display(description=title, ordering=ordering)
    def cell(record: Any) -> str:
        return shown(read(record))

    cell.__name__ = title.lower().replace(" ", "_")
    return cell


LAST_DAY = column("Last day", lambda row: row.last_day, "end")
PROVIDER = column("Provider", lambda record: record.operator.provider.name)
STATUS = column("Status", lambda record: badge(record.status))
MONTH = column("Month", lambda record: month_name(record.month), "month")
