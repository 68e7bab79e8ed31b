import pytest

from billing.admin import run_forms
from tests.clerk import Clerk


@pytest.fixture
def office(glen):
    """Oak has one line at 30.00 a month, billed for January 2025. Tax is 23%."""
    office = glen.load()
    office.load("services", "service,operator,product,since\nL1,oak,line,2024-01-01")
    office.bill("2025-01")
    return office


@pytest.fixture
def clerk(office):
    return Clerk()


@pytest.fixture
def no_workers(monkeypatch):
    """The test carries a run out, when it chooses."""
    monkeypatch.setattr(run_forms, "send_to_workers", lambda run: None)
