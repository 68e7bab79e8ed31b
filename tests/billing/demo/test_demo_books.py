"""The demo's three short stories, and the pages that show their mechanisms."""

from datetime import date
from io import BytesIO

import pytest
from django.contrib.auth.models import User
from django.test import Client
from pypdf import PdfReader
from pytest_django.asserts import assertContains

from billing.demo import build
from billing.demo.logins import reset_logins
from billing.invoicing.documents.pdf import write_invoice_pdf
from billing.invoicing.documents.worksheets import sheets_of_charge
from billing.models import Bill, Invoice
from orders.models import Area, Order, Service
from pricing.book_folder import shipped_books
from pricing.models import PriceList, PriceListRow, PriceRow
from tests.clerk import Clerk
from tests.office import Office
from wholesale.models import PortalUser, Term

SAMPLE = "is-sample"


def told(book):
    build.tell_story(book)
    office = Office(book)
    assert office.faults() == []
    return office


def portal_of(operator):
    user = User.objects.create(username=f"buyer{operator.pk}")
    PortalUser.objects.create(user=user, operator=operator)
    client = Client()
    client.force_login(user)
    return client


def pages_of(invoice):
    write_invoice_pdf(invoice, output := BytesIO())
    return [" ".join(page.extract_text().split()) for page in PdfReader(output).pages]


def address(charge):
    return f"/portal/usage/{charge.invoice.number}/{charge.pk}/"


def test_every_shipped_book_has_a_story():
    assert sorted(build.STORIES) == shipped_books()


def test_the_bt_story_has_usage_sessions_and_a_suspended_order(db):
    office, clerk = told("bt-ipstream"), Clerk()
    usage = set(office.totals(by="item", kind="usage"))
    assert usage == {"central-usage", "qos-session", "qos-minute"}
    assert "Counted" in clerk.read(office.charges(item="bandwidth-rental").first())

    order = Order.objects.get(reference="SUSPENDED-1")
    assert order.appointment == date(2010, 5, 25)  # 15 working days after 4 May
    assert list(clerk.is_refused(order, "resume", on="2010-06-01")) == ["on"]
    clerk.does(order, "resume", on="2010-02-24")
    assert "6\xa0May\xa02010" in clerk.read(order)  # 22 and 23 February were lost

    acme = {"operator": office.operator("fictive").pk, "ordered": "2010-03-01"}
    central = {**acme, "service": "CEN-9", "product": "central-34m", "appointment": "2010-06-01"}
    owner = {"provider": office.provider.pk}
    clerk.does(
        Order, "add", owner, **central, reference="C9", type="provide", fact_out_of_service="No"
    )
    order = Order.objects.get(reference="C9")
    assert order.facts == {"out_of_service": "0"}
    assert list(clerk.is_refused(order, "suspend", start="2010-03-02", workdays=61)) == ["workdays"]
    assert list(clerk.is_refused(order, "suspend", start="2010-05-25", workdays=5)) == ["start"]
    clerk.does(order, "suspend", start="2010-03-02", workdays=5)
    assert "8\xa0Jun\xa02010" in clerk.read(order)


def test_the_opticomm_story_shows_overage_day_by_day_at_sample_prices(db):
    office, clerk = told("opticomm"), Clerk()
    charge = office.charges("2023-02", item="overage-tc1").get()

    [sheet] = sheets_of_charge(charge).sheets
    assert sheet.table.rows[0] == ["Sun 1 Jan", "5.00", "0.15", "4.85"]
    assert sheet.table.rows[-1] == ["Tue 31 Jan", "5.00", "0.00", "5.00"]  # Its one line has left.
    assert (sheet.chart.values[0], sheet.chart.limit.values[0]) == (5, 0.15)
    # 24 days of 4.85 and 7 of 5
    assert sheet.rows[-1] == ("Amount", "A$85.47", "(151.4 x 17.50) / 31 days")
    portal = portal_of(charge.invoice.operator)
    assertContains(portal.get(address(charge)), "Tue 31 Jan")
    for page in (
        address(charge),
        f"/portal/invoices/{charge.invoice.number}/",
        "/portal/invoices/",
    ):
        assertContains(portal.get(page), "Sample prices")
    first, *_, last = pages_of(charge.invoice)
    assert "Sample prices" in first
    assert all(text in last for text in ("Sun 1 Jan", "Tue 31 Jan", "(151.4 x 17.50)"))
    assert all(SAMPLE in clerk.read(page) for page in (charge, charge.invoice, Invoice, Bill))
    assert "1 Jan 2023, 00:00 AEST" in clerk.read(Service.objects.get(reference="CVC-202")).replace(
        "\xa0", " "
    )


def test_a_sample_stops_being_one_when_staff_publish_their_own(db):
    office, clerk = Office("opticomm"), Clerk()
    assert SAMPLE in clerk.read(PriceRow.objects.get(item__code="sdcag"))
    office.load("prices", "item,from,amount,sample\nsdcag,2022-06-20,2.50,yes")
    row = PriceListRow.objects.get(price_list__status=PriceList.Status.PROPOSED)
    assert SAMPLE in clerk.read(row.price_list)

    clerk.does(row.price_list, "withdraw")
    clerk.does(row, "edit", amount="2.25")
    clerk.does(row.price_list, "propose")
    Clerk().does(row.price_list, "publish", why="The quoted price")

    # Only the price that it replaced is marked, in the timeline.
    page = clerk.read(PriceRow.objects.get(item__code="sdcag"))
    marked = {after.partition("A$")[2][:4] for after in page.split(SAMPLE)[1:]}
    assert marked == {"2.00"}
    assert "A$2.25" in page


def test_the_unifiber_story_has_a_worksheet_for_each_area_cohort_and_instalment(db):
    office, clerk = told("unifiber"), Clerk()
    first = office.charges("2026-09", description__endswith="1 of 4 for area newfield").get()

    [sheet] = sheets_of_charge(first).sheets
    assert [row.value for row in sheet.rows] == [
        *("120", "24", "25 August 2026", "30%", "€1,600.00"),
        "€11,520.00",  # 120 x 20% x 1,600.00 x 30%
    ]
    cohort = office.charges("2026-09", description__endswith="cohort 2021").get()
    assertContains(portal_of(cohort.invoice.operator).get(address(cohort)), "Floor, at 90%")
    assert portal_of(office.operator("imaginary")).get(address(cohort)).status_code == 404
    assert "Floor, at 90%" in clerk.read(office.charges(description__contains="shortfall").first())
    assert SAMPLE not in clerk.read(first.invoice)

    header = "area,cohort,homes_passed,delivered,cohort_start"
    office.load("areas", f"{header}\nnewfield,2026,135,2026-08-25,2026-08-25")
    assert "135" in clerk.read(Area.objects.get(code="newfield"), "history")
    operator = office.operator("imaginary")
    home = {"operator": operator.pk, "type": "provide", "product": "home-area-pop"}
    home |= {"reference": "H1", "service": "H1", "completed": "2026-10-05"}
    owner = {"provider": office.provider.pk}
    assert list(clerk.is_refused(Order, "add", owner, **home, fact_area="mars")) == ["fact_area"]
    clerk.does(Order, "add", owner, **home, fact_area="newfield", fact_sla="none")
    assert Order.objects.get(reference="H1").facts == {"area": "newfield", "sla": "standard"}
    term = {"term": "uptake-commitment", "value": "15%", "start": "2026-11-01"}
    clerk.does(Term, "add", {"operator": operator.pk}, **term)
    assert operator.terms.last().value == "15"


@pytest.fixture
def many_areas(db):
    office = Office("unifiber")
    office.operators("acme", start="2026-08-01")
    areas = [f"a{n},{n},100,2026-08-10,2026-08-10" for n in range(300)]
    office.load("areas", "\n".join(["area,cohort,homes_passed,delivered,cohort_start", *areas]))
    terms = "acme,uptake-commitment,20,2026-01-01\nacme,model,iru,2026-01-01"
    office.load("terms", f"operator,term,value,from\n{terms}")
    office.bill("2026-09")
    return office


def test_hundreds_of_areas_make_a_short_pdf_and_are_all_in_the_portal(many_areas):
    invoice = many_areas.invoice("2026-09", "acme")

    pages = pages_of(invoice)

    assert len(pages) <= 3
    assert "300 items, listed in the CSV" in pages[0]
    assert "2,880,000.00" in pages[0]  # 300 x 20 homes x 1,600.00 x 30%
    assert "294 more" in pages[-1]
    portal = portal_of(invoice.operator)
    assertContains(portal.get(f"/portal/invoices/{invoice.number}/"), "All 300 worksheets")
    last_page = portal.get(f"/portal/usage/{invoice.number}/account/?page=6")
    assertContains(last_page, address(many_areas.charges().last()))


def test_operators_with_one_code_are_told_apart(office):
    for one in (office, Office("opticomm")):
        one.operators("acme", start="2023-01-01")

    for page in (Clerk().read(Bill), Clerk().read(Invoice, "export")):
        assert "Opticomm: Acme Broadband" in page
        assert "open eir: Acme Broadband" in page
    assert len({login.username for login in reset_logins()}) == 2 + 5  # with the staff's


def test_a_corrected_renewal_has_its_worksheet(db):
    office, header = Office("unifiber"), "area,cohort,homes_passed,delivered,cohort_start"
    office.operators("acme", start="2041-06-01")
    office.load("areas", f"{header}\na,1,100,2021-07-01,2021-07-01")
    terms = "acme,uptake-commitment,20,2021-07-01\nacme,model,iru,2021-07-01"
    office.load("terms", f"operator,term,value,from\n{terms}")
    office.bill("2041-08")
    office.load("areas", f"{header}\na,1,110,2021-07-01,2021-07-01")
    office.bill("2041-09")

    renewal, correction = sheets_of_charge(
        office.charges("2041-09", kind="instalment").get()
    ).sheets

    assert renewal.rows[-1] == ("Amount", "€5,280.00", "35,200.00 x 15%")  # 22 homes x 1,600.00
    assert correction.rows[-1].value == "€480.00"  # 2 more homes x 1,600.00 x 15%
