"""Loading a book takes a second, so the tests of one module share it."""

import pytest
from django.db import transaction

from tests.office import Office

PUBLISHED = ("open-eir", "bt-ipstream", "opticomm", "unifiber")


def office_fixtures(book):
    """A fixture that keeps the book loaded for a module, and an `office` that uses it."""

    @pytest.fixture(scope="module", name="loaded_book")
    def loaded_book(django_db_setup, django_db_blocker):
        block = transaction.atomic()
        with django_db_blocker.unblock():
            block.__enter__()
        try:
            with django_db_blocker.unblock():
                Office(book)
            yield
        finally:
            with django_db_blocker.unblock():
                transaction.set_rollback(True)
                block.__exit__(None, None, None)

    @pytest.fixture(name="office")
    def office(loaded_book, db):
        return Office(book)

    return loaded_book, office


def by_service(office, kind, month=None):
    """`{"H1": "20.70"}`: what each service pays of one kind."""
    return office.totals(month, by="service__reference", kind=kind)
