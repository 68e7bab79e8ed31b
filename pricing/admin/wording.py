"""How a part of a book reads on a page: a sentence, with its TOML below."""

from datetime import date

from django.utils.html import format_html

from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.sentences import part_in_words
from pricing.rules.versions import Part
from pricing.stored_versions import stored_versions
from wholesale.admin.showing import Panel, preformatted
from wholesale.models import Provider
from wholesale.values.periods import EARLIEST, Period


def days_of(days: Period) -> tuple[date | None, date | None]:
    """Its first and its last, where it has them."""
    return days.start if days.start > EARLIEST else None, days.last_day if days.stored_end else None


def in_words(part: Part, definition: str | None, book: Book) -> str | None:
    if definition is None:
        return None
    said = format_html("<p>{}</p>", part_in_words(part, definition, book))
    return said + preformatted(definition) if definition.strip() else said


def versions_panel(provider: Provider, part: Part) -> list[Panel]:
    """Empty for a part that has only ever had one."""
    book, own = book_of(provider), stored_versions(provider).get(part, [])
    rows = [(*days_of(days), in_words(part, definition, book)) for days, definition in own]
    return [Panel("Versions", ["From", "Last day", "What holds"], rows)] if len(own) > 1 else []


def waiting_for(provider: Provider, part: Part) -> list[str]:
    """A warning for each list that would change it."""
    changes = provider.book_changes.filter(table=part.table, name=part.name, revision=None)
    lists = dict.fromkeys(change.price_list for change in changes.select_related("price_list"))
    return [f"A change to it waits in the {one.status} list “{one}”." for one in lists if one]
