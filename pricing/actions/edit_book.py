"""Staff changes to a loaded book, checked as its files would be."""

from collections.abc import Iterator
from contextlib import contextmanager

from pricing.models import BookChange
from pricing.queries import book_of, read_book
from pricing.rules.formerly import CATALOGUE
from pricing.rules.versions import differences
from pricing.stored_versions import refuse_new_faults, stored_versions
from wholesale.facts.changes import changing
from wholesale.models import Provider
from wholesale.values.problems import Refused

Action = BookChange.Action


@contextmanager
def editing_book(provider: Provider) -> Iterator[None]:
    """Save or delete sets, products, items, rules or holidays inside this.

    It acts at once, on all history and with no approver, so the admin uses it only for names,
    holidays and additions to the catalogue. See `draft_change` for the rest.

    Raises Refused, and undoes them, if they give the book a fault. Otherwise the next bills work
    everything out again. Faults that it already had can be mended one at a time.
    """
    with changing(provider) as marks:
        before, old = book_of(provider), stored_versions(provider)
        yield
        try:
            book = read_book(provider)
        except ValueError as error:
            raise Refused(str(error)) from None
        refuse_new_faults(before, book)
        # They are staff's own, which the next edition must keep.
        for part, days, was, now in differences(old, stored_versions(provider, book)):
            is_added = was is None and part.table in CATALOGUE
            BookChange.objects.create(
                provider=provider,
                action=Action.END if now is None else Action.ADD if is_added else Action.WRITE,
                table=part.table,
                name=part.name,
                definition=now or "",
                revision=marks.revision,
                **BookChange.columns_for(days),
            )
        marks.everything()
        marks.book()
