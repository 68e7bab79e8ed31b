"""Staff changes to a loaded book, checked as its files would be."""

from collections.abc import Iterator
from contextlib import contextmanager

from pricing.queries import read_book
from pricing.rules.checks import check_entry, check_product
from wholesale.changes import changing
from wholesale.models import Provider
from wholesale.problems import Problem, Problems, Refused


@contextmanager
def editing_book(provider: Provider) -> Iterator[None]:
    """Save or delete sets, products, items, rules or holidays inside this.

    Raises Refused, and undoes them, if the book no longer makes sense. Otherwise the next bills
    work everything out again.
    """
    with changing(provider) as marks:
        yield
        try:
            book = read_book(provider)
        except ValueError as error:
            raise Refused(str(error)) from None
        problems = Problems()
        for check, subjects in (check_entry, book.entries), (check_product, list(book.products)):
            for subject in subjects:
                try:
                    check(subject, book)
                except ValueError as error:
                    problems.add(Problem(str(error), reference=getattr(subject, "name", subject)))
            problems.refuse_if_any()
        marks.everything()
        marks.book()
