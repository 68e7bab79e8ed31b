from datetime import date

from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.queries.what_if import what_if
from pricing.actions.publish_prices import publish_price_list
from pricing.models import PriceList
from wholesale.audit import Author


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
    assert all(q["sql"].startswith("SELECT") and "FOR UPDATE" not in q["sql"] for q in queries)
    assert effect.without.net == office.invoice("2026-05", "heron").net
    assert effect.by_item == {"zoom-ip": -6}  # 3 lines x 1.00, for April and for May
    assert effect.by_invoice == {office.invoice("2026-04", "heron").number: -3}

    publish_price_list(cut, author=Author())
    office.bill("2026-05")
    assert office.invoice("2026-05", "heron").net == effect.with_list.net
