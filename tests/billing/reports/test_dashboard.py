import html
import re
from datetime import date

import pytest
from django.contrib.auth.models import Group
from django.core.cache import cache
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.ledger.scope import is_stale, stale_drafts
from billing.models import Bill, BillRun, Hold, ManualCharge, RunEntry
from billing.reports.dashboard import clawbacks_at_stake
from billing.tasks import carry_out
from orders.models import Service
from pricing.models import PriceList
from promotions.actions.edit_promotions import waive_clawback
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.office import Office
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author

ORDERS = "order,operator,type,service,product,completed\n"


@pytest.fixture
def clerk(office):
    """acme rents one line at 15.00 a month, and bolt two. July is issued."""
    cache.clear()  # A rolled-back test lends its revision numbers to the next.
    office.operators("acme", "bolt", start="2018-07-01")
    lines = [f"01{n},{code},zoom-ip,2017-01-01" for n, code in enumerate(["acme", "bolt", "bolt"])]
    office.load("services", "\n".join(["service,operator,product,since", *lines]))
    office.bill("2018-07")
    return Clerk()


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def home(clerk, **query):
    return clerk.client.get("/admin/", query)


def waiting(clerk):
    return {item.text: item.url for item in home(clerk).context["attention"]}


def test_it_opens_on_the_latest_issued_month_of_one_provider(office, clerk):
    office.prices("item,from,amount\nzoom-ip,2018-08-01,20")
    office.bill("2018-08")
    office.bill("2018-09", issue=False)
    page = words(home(clerk).text)
    assert "€60.00 billed for August 2018" in page  # 3 x 20.00, and September is only a draft
    assert "July 2018 €45.00 €45.00" in page  # 3 x 15.00
    assert "€45.00 billed for July 2018" in words(home(clerk, month="2018-07").text)
    assert "August 2018" in home(clerk, month="soon", provider="nobody").text

    other = Office("unifiber").provider
    assert "€60.00" not in home(clerk, provider=other.code).text
    assert "No bill has been issued yet" in home(clerk).text  # The choice is remembered.


def test_what_needs_attention_leads_to_the_work(office, clerk):
    # Nobody has paid for July: 15.00 a line, and 23% VAT.
    assert [text.partition(", by up to")[0] for text in waiting(clerk)] == [
        "Acme Broadband has €18.45 overdue",
        "Bolt Broadband has €36.90 overdue",
    ]
    office.prices("item,from,amount\nzoom-ip,2018-08-01,TBC")
    run = office.bill("2018-08", issue=False)
    run.entries.filter(operator__code="bolt").update(status=RunEntry.Status.FAILED)
    office.load("orders", ORDERS + "P1,acme,provide,019,zoom-ip,2018-07-20")
    office.load("orders", ORDERS + "P2,bolt,provide,018,zoom-ip,2018-08-20")  # past the cut-off
    PriceList.objects.create(provider=office.provider, name="Autumn", status="proposed")

    pages = {text: clerk.client.get(url).context for text, url in waiting(clerk).items()}
    assert {text: len(page["cl"].result_list) for text, page in pages.items() if "cl" in page} == {
        "1 draft is out of date, and must be drafted again": 1,
        "2 drafts are waiting for review": 2,
        "3 charges are held back": Hold.objects.count(),
    }
    assert pages["The run for August 2018 failed for an operator"]["original"] == run
    assert "The price list “Autumn” is awaiting approval" in pages
    assert list(stale_drafts(Bill.objects.all())) == list(filter(is_stale, Bill.objects.all()))

    office.bill("2018-08", issue=False)
    assert not [text for text in waiting(clerk) if "failed" in text or "out of date" in text]


def test_its_queries_are_fixed_and_keep_off_the_big_tables(office, clerk):
    def queries():
        with CaptureQueriesContext(connection) as made:
            home(clerk)
        big = r"billing_charge|orders_order|orders_service"
        # The one exception reads a partial index, of the few lines that 0.1.0 stored twice.
        (twins,) = [query["sql"] for query in made if re.search(big, query["sql"])]
        assert 'AND "orders_service"."is_stored_twice")' in twins
        return len(made)

    office.bill("2018-08", issue=False)
    few = queries()
    office.operators("cora", "dune", start="2018-07-01")
    office.bill("2018-08")
    office.bill("2018-09", "2018-10", issue=False)
    assert queries() == few


def test_lines_are_counted_again_when_the_facts_change(office, clerk):
    assert "All products 1 2 3" in words(clerk.read(Bill, "lines"))
    office.load("orders", ORDERS + "P1,acme,provide,019,zoom-ip,2018-07-01")
    assert "All products 2 2 4" in words(clerk.read(Bill, "lines"))
    assert Clerk("view_bill").client.get(url_of(Bill, "lines")).status_code == 403


def test_a_clawback_is_at_stake_until_it_is_waived(office, clerk):
    promotion = Promotion.objects.create(
        **{"provider": office.provider, "code": "summer", "name": "Summer", "benefit": "amount"},
        **{"start": date(2018, 7, 1), "end": date(2018, 9, 1), "order_types": ["provide"]},
        **{"amount": 50, "clawback_days": 90, "clawback_percent": 5, "clawback_amount": 40},
    )
    rows = "P1,acme,provide,019,zoom-ip,2018-07-03\nC1,acme,cease,019,,2018-07-20"
    office.load("orders", ORDERS + rows)
    office.bill("2018-08")
    acme = office.operator("acme")
    assert "€40.00 of clawback at stake in summer" in clerk.read(Bill, "clawbacks")  # 1 x 40.00
    assert "-€50.00 \N{EN DASH} €40.00" in words(clerk.read(acme, tab="invoices-and-promotions"))
    waive_clawback(promotion, acme, reason="Goodwill", author=Author())
    assert promotion not in [stake.promotion for stake in clawbacks_at_stake(acme)]


def test_an_account_manager_sees_their_own_operators_alone(office, clerk):
    manager = Clerk("view_bill")
    manager.user.user_permissions.clear()
    manager.user.groups.add(Group.objects.get_or_create(name=ACCOUNT_MANAGER)[0])
    assert "No operator has been assigned" in home(manager).text
    office.operator("acme").account_managers.add(manager.user)
    run = office.bill("2018-08", issue=False)
    assert "€15.00 billed" in words(home(manager).text)
    assert {text.partition(", by up to")[0] for text in waiting(manager)} == {
        "1 draft is waiting for review",
        "Acme Broadband has €18.45 overdue",
    }
    pages = manager.read(Bill, "lines"), manager.read(run), manager.read(run, "issue")
    assert not [page for page in pages if "Bolt" in page]
    assert "?q=" in manager.client.get(url_of(Service, "find", line="011")).url


def test_a_line_is_found_however_its_number_is_spaced_and_tells_its_story(office, clerk):
    office.load("orders", ORDERS + "C1,acme,cease,010,,2018-07-20")
    line = Service.objects.get(reference="010")
    assert clerk.client.get(url_of(Service, "find", line=" 0-1 0")).url == url_of(line)
    timeline = clerk.client.get(url_of(line)).context["panels"][0]
    assert [row[1] for row in timeline.cells] == ["Cease order", "Billed", "Product"]
    assert "€15.00" in timeline.cells[1][-1]


def test_an_operators_balance_leaves_out_drafts(office, clerk):
    office.bill("2018-08", issue=False)
    assert "1 €30.00 €6.90 €36.90" in words(
        clerk.read(office.operator("bolt"), tab="invoices-and-promotions")
    )  # 23% VAT


def test_a_credit_added_from_a_draft_is_on_that_draft_and_issued_with_its_run(office, clerk):
    run = office.bill("2018-08", issue=False)
    draft, credit = office.invoice("2018-08", "acme").bill, {"amount": -3, "reason": "Outage"}
    assert "cut-off" in clerk.is_refused(draft, "charge", **credit, day="2018-08-02")["day"]
    assert not ManualCharge.objects.exists()
    clerk.does(draft, "charge", **credit)
    carry_out(BillRun.objects.get(finished_at=None))

    page = words(clerk.read(office.invoice("2018-08", "acme").bill))
    assert "Net €15.00 €12.00 -€3.00 (-20.0%)" in page
    assert "€14.76" in clerk.read(run, "issue")  # 12.00 and 23% VAT
