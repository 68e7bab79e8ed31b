"""An operator's page opens on what an account manager wants first."""

import pytest

from tests.clerk import Clerk
from tests.shorthand import services, terms
from wholesale.admin.showing import url_of


@pytest.fixture
def alder(office):
    office.operators("alder", start="2018-01-01")
    office.load("terms", terms("alder contract minimum-term 2018-01-01"))
    lines = (
        f"alder {code} 2017-01-01 service={code}" for code in ("rapid-ip", "zoom-ip", "connect")
    )
    office.load("services", services(*lines))
    office.bill("2018-01", "2018-06")
    return office.operator("alder")


def titles(clerk, operator, **query):
    page = clerk.client.get(url_of(operator, **query))
    return [panel.title.partition(" on ")[0] for panel in page.context["panels"]]


@pytest.mark.parametrize("role", ["Account manager", None])
def test_it_opens_on_the_overview_in_few_queries(alder, role, django_assert_max_num_queries):
    clerk = Clerk.in_role(role, alder) if role else Clerk()
    with django_assert_max_num_queries(40):
        shown = titles(clerk, alder)
    assert shown == ["Balance today", "Latest bills", "Lines in service", "Terms"]
    assert titles(clerk, alder, tab="no-such-tab") == shown


def test_the_rest_is_behind_tabs(alder, django_assert_max_num_queries):
    clerk, found = Clerk(), {}
    for tab in clerk.client.get(url_of(alder)).context["tabs"][1:]:
        clerk.client.get(tab.url)  # The clawbacks at stake are worked out once, and remembered.
        with django_assert_max_num_queries(40):
            found[tab.label] = titles(clerk, alder, tab=tab.url.partition("=")[2])
    assert found == {
        "Invoices and promotions": ["Invoiced to date", "Promotions, as billed"],
        "Orders and usage": ["Latest orders to take effect", "Decisions"],
        "People": ["Account managers", "Portal users", "Invitations to the portal"],
        "Private prices": ["Private prices", "Private lists"],
        "Details": ["Billing accounts"],
    }
    assert "First day billed" in clerk.read(alder, tab="details")
