"""Staff changes to a loaded book, checked as its files would be."""

from collections.abc import Iterator
from contextlib import contextmanager

from pricing.queries import book_of, read_book
from pricing.rules.checks import faults_of_book
from wholesale.facts.changes import changing
from wholesale.models import Provider
from wholesale.values.problems import SHOWN, Refused


@contextmanager
def editing_book(provider: Provider) -> Iterator[None]:
    """Save or delete sets, products, items, rules or holidays inside this.

    Raises Refused, and undoes them, if they give the book a fault. Otherwise the next bills work
    everything out again. Faults that it already had can be mended one at a time.
    """
    with changing(provider) as marks:
        before = book_of(provider)
        yield
        try:
            book = read_book(provider)
        except ValueError as error:
            raise Refused(str(error)) from None
        if faults := faults_of_book(book):
            known = faults_of_book(before)
            if new := [fault for fault in faults if fault not in known]:
                raise Refused(new[:SHOWN])
        marks.everything()
        marks.book()
