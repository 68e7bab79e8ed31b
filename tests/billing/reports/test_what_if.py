import re
from datetime import date

from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.jobs.running import run_job
from billing.models import Job
from billing.reports.what_if import what_if
from pricing.actions.publish_prices import publish_price_list
from pricing.models import PriceList
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.facts.audit import Author


def proposal(office, rows):
    office.load("prices", f"item,from,amount\n{rows}")
    return PriceList.objects.latest("pk")


def test_it_foretells_the_bill_and_writes_nothing(office):
    office.operators("heron", start="2026-03-01")
    lines = [f"011{number},heron,zoom-ip,2025-01-01" for number in range(3)]
    office.load("services", "\n".join(["service,operator,product,since", *lines]))
    office.bill("2026-03", "2026-04")
    office.bill("2026-05", issue=False)
    heron = office.operator("heron")

    later = proposal(office, "zoom-ip,2026-07-01,17")
    assert what_if(later, heron).change == 0
    assert what_if(later, heron, date(2026, 8, 1)).change == 12  # 3 lines x 2 months x 2.00
    unpriced = what_if(proposal(office, "zoom-ip,2026-05-01,TBC"), heron)
    assert unpriced.with_list.holds - unpriced.without.holds == 3

    cut = proposal(office, "zoom-ip,2026-04-01,14")
    with CaptureQueriesContext(connection) as queries:
        effect = what_if(cut, heron)
    writes = re.compile(r"\b(INSERT|UPDATE|DELETE|SAVEPOINT)\b")  # FOR UPDATE among them
    assert [query["sql"] for query in queries if writes.search(query["sql"])] == []
    assert effect.without.net == office.invoice("2026-05", "heron").net
    assert effect.by_item == {"zoom-ip": -6}  # 3 lines x 1.00, for April and for May
    assert effect.by_invoice == {office.invoice("2026-04", "heron").number: -3}

    publish_price_list(cut, author=Author())
    office.bill("2026-05")
    assert office.invoice("2026-05", "heron").net == effect.with_list.net


def test_a_manager_sees_it_for_their_own_operators_and_is_told_so(office):
    def result():
        manager.does(cut, "what-if")
        run_job(Job.objects.latest("pk").pk)
        return manager.read(Job.objects.latest("pk"))

    office.operators("heron", "wren", start="2026-03-01")
    cut, manager = proposal(office, "zoom-ip,2026-04-01,14"), Clerk.in_role(ACCOUNT_MANAGER)
    assert "through" in manager.is_refused(cut, "what-if", through="soon")
    assert "no bill was rated" in result()

    office.operator("heron").account_managers.add(manager.user)
    page = result()
    assert "Heron Broadband" in page
    assert "Wren Broadband" not in page
    assert "Only the operators that you look after" in page
