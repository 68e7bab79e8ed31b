import csv
import io
import json
from datetime import date

import pytest
from django.contrib.auth.models import User
from django.test import Client
from pypdf import PdfReader
from pytest_django.asserts import assertContains, assertNotContains

from billing.invoicing.documents import pdf
from billing.invoicing.documents.worksheets import sheets_of_charge
from billing.mechanisms.charts import Chart, Level
from billing.mechanisms.worksheets import worksheets_of
from orders.models import AcceptedMonth
from tests.clerk import Clerk
from tests.metering import traffic
from wholesale.admin.showing import url_of
from wholesale.models import PortalUser
from wholesale.values.periods import month_of

# June has 30 x 288 = 8,640 intervals. The first day's 288 are missing, so 417 of the other 8,352
# are dropped: the 417 at 9 Mbps. The next is at 2 Mbps, 417 x 5 minutes into 2 June, at 10:45 on
# the 3rd. Over 4 ports that is 500 kbps, priced 0.70785 x ln(300) = 4.0374, so 16.15.
JUNE = [""] * 288 + [9] * 417 + [2] * 3 + [1] * 7932


@pytest.fixture
def alder(office):
    office.operators("alder", "birch", start="2018-06-01")
    lines = [f"M{n},alder,mb-8,2012-01-01" for n in range(4)]
    lines += ["V1,alder,mb-vlan,2012-01-01", "K1,alder,kronos,2012-01-01"]
    office.load("services", "\n".join(["service,operator,product,since", *lines]))
    office.load("terms", "operator,term,value,from\nalder,becs-regions,2,2018-01-01")
    return office


@pytest.fixture
def june(alder):
    alder.load("traffic", traffic("2018-06", 5, V1=JUNE))
    alder.load("sessions", "service,start,minutes\nK1,2018-06-02 10:00,2200")
    alder.bill("2018-07")
    return alder.charges(item="mb-usage").get()


def signed_in(operator):
    user, client = User.objects.create(username=operator.code), Client()
    PortalUser.objects.create(user=user, operator=operator)
    client.force_login(user)
    return client


def address(charge):
    return f"/portal/usage/{charge.invoice.number}/{charge.pk}/"


def values(sheet):
    return {row.label: row.value for row in sheet.rows}


def text_of(response):
    return b"".join(response.streaming_content).decode()


def rows_of(response):
    return list(csv.DictReader(io.StringIO(text_of(response))))


def pages_of(invoice):
    pdf.write_invoice_pdf(invoice, output := io.BytesIO())
    return [" ".join(page.extract_text().split()) for page in PdfReader(output).pages]


def test_a_worksheet_has_every_figure_from_the_samples_to_the_discount(june):
    usage, discount = sheets_of_charge(june).sheets

    assert usage.title == "Bitstream MB usage, June 2018"
    assert values(usage) == {
        "Circuits with samples": "1",
        "Samples expected": "8,640",
        "Samples present": "8,352",
        "Samples dropped": "417",
        "95th percentile": "2 Mbps",
        "Its time": "3 June 2018, 10:45",
        "Ports": "4",
        "Traffic a port": "500 kbps",
        "Step": "500 kbps",
        "Price a port": "€4.0374",
        "Amount": "€16.15",
    }
    assert usage.chart.values[23:25] == [None, 9]
    assert values(discount) == {
        "Before the discount": "€16.15",
        "Rate": "2.4% x 2",
        "Discount": "-€0.78",  # 16.15 x 4.8% = 0.7752
    }


def test_a_flat_rate_has_a_price_row_in_place_of_ports(june):
    working = json.loads(june.working)
    del working["step"]
    working |= {"quantity": "2", "unit": "Mbps", "item": "flat", "row": "2010-03-01"}

    [sheet] = worksheets_of(working | {"price": "30.00", "amount": "60.00"}, "EUR")

    assert sheet.rows[-2:] == [
        (
            "Price for each Mbps",
            "€30.00",
            "flat, from 1 March 2010, section 2.3.4 of the price list",
        ),
        ("Amount", "€60.00", "2 Mbps x 30.00"),
    ]


def test_minutes_show_the_allowance_and_the_cap(alder, june):
    charge = alder.charges(item="kronos-minute").get()
    [sheet] = sheets_of_charge(charge).sheets

    # (2,200 - 1,200) x 0.02
    assert [row.value for row in sheet.rows[3:]] == ["1,000", "€0.02", "€20.00", "€15.00"]
    assert "Before the cap" in Clerk().read(charge)
    portal = signed_in(alder.operator("alder"))
    assertContains(portal.get(f"/portal/usage/{charge.invoice.number}/"), address(charge))
    assertContains(portal.get(address(charge)), "Before the cap")
    assert portal.get(f"{address(charge)}samples.csv").url == address(charge)


def test_a_chart_leaves_a_gap_open_and_draws_a_zero():
    month = month_of(date(2018, 6, 1))
    chart = Chart(caption="", unit="", month=month, values=[10, None, 0, 5], level=Level(8, ""))

    # Four values share the 740 from 56, and the scale's 10 is the 200 up from 224.
    assert chart.outline == "M56.0 224V24.0H241.0V224ZM426.0 224V224.0H611.0V124.0H796.0V224Z"
    assert chart.gaps == [("241.0", "185.0")]
    assert chart.level_at == "64.0"
    assert [tick.label for tick in chart.scale] == ["0", "2", "4", "6", "8", "10"]


def test_the_admin_and_the_portal_lead_to_the_worksheet(alder, june):
    clerk, portal = Clerk(), signed_in(alder.operator("alder"))

    assert url_of(june) in clerk.read(june.invoice)
    assert url_of(june) in clerk.read(june.invoice.bill)
    assertContains(portal.get("/portal/usage/"), address(june))
    assertContains(portal.get(f"/portal/invoices/{june.invoice.number}/"), address(june))
    for page in clerk.read(june), portal.get(address(june)).text:
        assert "95th percentile: 2 Mbps" in page
        assert page.count('<rect class="gap"') == 1
        assert "16.15 x 2.4% x 2" in page


def test_nobody_else_reaches_a_worksheet_or_its_samples(alder, june):
    alder.load("services", "service,operator,product,since\nB1,birch,zoom-ip,2012-01-01")
    alder.bill("2018-08")
    birch = signed_in(alder.operator("birch"))
    under_own_invoice = f"/portal/usage/{alder.invoice('2018-08', 'birch').number}/{june.pk}/"

    for page in address(june), under_own_invoice:
        for ending in "", "intervals.csv", "samples.csv":
            assert birch.get(page + ending).status_code == 404
    assert birch.get(f"/portal/usage/{june.invoice.number}/").status_code == 404
    assertNotContains(birch.get("/portal/usage/"), "MB usage")
    assert Clerk("view_invoice").client.get(url_of(june, "samples")).status_code == 403


def test_the_ranked_intervals_agree_with_the_worksheet(alder, june):
    rows = rows_of(signed_in(alder.operator("alder")).get(f"{address(june)}intervals.csv"))

    assert len(rows) == 8640
    assert [row["mbps"] for row in rows].count("") == 288
    assert [row["mbps"] for row in rows if row["dropped"] == "yes"] == ["9"] * 417
    assert [list(row.values()) for row in rows if row["percentile"] == "yes"] == [
        ["2018-06-03T10:45:00+01:00", "2", "418", "no", "yes"]
    ]


def test_among_equal_intervals_the_earliest_is_marked_as_on_the_worksheet(alder):
    alder.load("traffic", traffic("2018-06", 5, V1=2))
    alder.bill("2018-07")

    rows = rows_of(Clerk().client.get(url_of(alder.charges(item="mb-usage").get(), "intervals")))

    assert (rows[0]["rank"], rows[0]["percentile"]) == ("433", "yes")  # 8,640 x 5% = 432
    assert sorted(int(row["rank"]) for row in rows) == list(range(1, 8641))


def test_circuits_samples_load_back_unchanged_even_as_the_clocks_go_back(alder):
    intervals = 31 * 288 + 12
    alder.load("traffic", traffic("2018-10", 5, V1=[f"{1 + n / 8:.4f}" for n in range(intervals)]))
    alder.bill("2018-11")

    text = text_of(Clerk().client.get(url_of(alder.charges(item="mb-usage").get(), "samples")))

    assert str(alder.load("traffic", text)) == f"{intervals:,} unchanged"


def test_samples_are_given_only_for_the_days_on_which_the_operator_had_the_circuit(alder):
    alder.load("services", "service,operator,product,since\nV2,alder,mb-vlan,2012-01-01")
    alder.load(
        "orders",
        """
        order,operator,type,service,product,completed
        C1,alder,cease,V2,,2018-06-11
        P1,birch,provide,V2,mb-vlan,2018-06-11
        """,
    )
    alder.load("traffic", traffic("2018-06", 5, V1=1, V2=5))
    alder.bill("2018-07")

    rows = rows_of(Clerk().client.get(url_of(alder.charges(item="mb-usage").get(), "samples")))

    times = [row["time"] for row in rows if row["circuit"] == "V2"]
    assert (len(times), times[-1]) == (10 * 288, "2018-06-10T23:55:00+01:00")


def test_a_corrected_charge_says_so_and_keeps_its_own_figures(alder, june):
    clerk, portal = Clerk(), signed_in(alder.operator("alder"))
    alder.load("traffic", traffic("2018-06", 5, V1=4))
    alder.bill("2018-08", issue=False)
    assert "corrected on the bill for August 2018" in clerk.read(june)
    assertNotContains(portal.get(address(june)), "corrected on")

    alder.bill("2018-08")

    correction = alder.charges("2018-08", item="mb-usage").get()
    page = portal.get(address(june))
    assertContains(page, f"corrected on {correction.invoice.number}")
    assertContains(page, "95th percentile: 2 Mbps")
    now, difference, *discount = sheets_of_charge(correction).sheets
    assert values(now)["95th percentile"] == "4 Mbps"
    # 1,000 kbps a port: 0.70785 x ln(800) = 4.7317, x 4
    assert values(difference) == {
        "Owed": "€18.93",
        "Billed so far": "€16.15",
        "Correction": "€2.78",
    }
    assert values(discount[-1])["Correction"] == "-€0.13"  # 18.93 x 4.8% = 0.91, less 0.78
    assertNotContains(portal.get(address(correction)), "corrected on")


def test_the_invoice_has_a_page_for_the_worksheet_and_none_for_minutes(june):
    _, page = pages_of(june.invoice)

    assert "Worksheet: Bitstream MB usage, June 2018" in page
    assert "Samples dropped 417" in page
    assert "16.15 x 2.4% x 2" in page
    assert "Minutes used" not in page


def test_the_invoice_says_how_many_worksheets_it_leaves_to_the_portal(june, monkeypatch):
    monkeypatch.setattr(pdf, "MOST_WORKSHEETS", 1)

    # Those of the discounts on June's and July's rentals
    assert "including 2 more that are not printed" in pages_of(june.invoice)[-1]


def test_a_thin_month_is_accepted_from_its_hold_and_the_acceptance_withdrawn(alder):
    alder.load("traffic", traffic("2018-06", 5, V1=[2] * 100))
    alder.bill("2018-07", issue=False)
    clerk = Clerk()
    hold, discounts_hold = alder.holds()
    assert url_of(hold) in clerk.read(hold.bill)
    assert "Accept the samples" not in clerk.read(discounts_hold)
    assert Clerk("view_hold", "change_hold").status_of_post(hold, "accept", reason="x") == 403
    assert "reason" in clerk.is_refused(hold, "accept", reason=" ")

    clerk.does(hold, "accept", reason="The poller was down")

    assert "The next draft releases this hold" in clerk.read(hold)
    alder.bill("2018-07", issue=False)
    assert alder.totals(kind="usage") == {"usage": "16.15"}
    assert "accepted as it is" in clerk.read(alder.charges(item="mb-usage").get())
    assert "The poller was down" in clerk.read(AcceptedMonth)

    clerk.does(AcceptedMonth.objects.get(), "withdraw", why="The samples were found")

    alder.bill("2018-07", issue=False)
    assert alder.totals(kind="usage") == {}
    decisions = clerk.read(alder.holds()[0])
    assert "The poller was down" in decisions
    assert "The samples were found" in decisions
