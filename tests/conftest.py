import os

import pytest
from django.contrib import admin
from django.core.management import call_command
from django.db import connection
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests.browser import browser, chromium_path, page  # noqa: F401
from tests.glen import Glen
from tests.office import Office, provider_of
from wholesale.db.guards import remove_triggers
from wholesale.running.memory import favour_throughput

favour_throughput()
admin.autodiscover()

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Nearly every test needs this book, so it is loaded once and outlives their rollbacks."""
    with django_db_blocker.unblock():
        provider_of("open-eir")


@pytest.fixture(autouse=True)
def own_storage(settings, tmp_path):
    documents = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path / "documents"}}
    settings.STORAGES = {**settings.STORAGES, "default": documents}


@pytest.fixture
def office(db):
    """open eir's book, with no operators yet."""
    return Office()


@pytest.fixture
def glen(db, tmp_path):
    return Glen(tmp_path)


@pytest.fixture
def empty_db(transactional_db):
    """Real commits, for threads, servers and other processes. It starts with nothing loaded."""
    remove_triggers(connection)
    call_command("flush", interactive=False)  # which also puts the guards back
    yield
    # They would refuse the flush that ends the test.
    remove_triggers(connection)


@pytest.fixture
def live_office(empty_db):
    return Office()


@pytest.fixture
def postgresql():
    if connection.vendor != "postgresql":
        pytest.skip("needs PostgreSQL: set DATABASE_URL")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that a test can need, so there a skip is a fault."""
    report = yield
    if report.skipped and os.environ.get("WHOLESALE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI forbids: {report.longrepr}"
    return report
