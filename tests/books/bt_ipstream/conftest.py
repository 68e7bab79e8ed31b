import pytest
from django.db import transaction

from tests.office import Office, provider_of


@pytest.fixture(scope="module")
def loaded_book(django_db_setup, django_db_blocker):
    """Loading takes a second, so a module's tests share one load, which is then rolled back."""
    with django_db_blocker.unblock(), transaction.atomic():
        provider_of("bt-ipstream")
        yield
        transaction.set_rollback(True)


@pytest.fixture
def office(loaded_book, db):
    """alder and birch, billed from January 2010."""
    office = Office("bt-ipstream")
    office.operators("alder", "birch", start="2010-01-01")
    return office
