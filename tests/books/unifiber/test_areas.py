"""Market Disruption, prices that are due for review, the ring, and the worksheets by area."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User

from billing.reports.areas import instalment_schedules, rentals_by_area
from pricing.actions.index_prices import index_prices
from pricing.actions.publish_prices import publish_price_list
from tests.clerk import Clerk
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author
from wholesale.models import PortalUser


@pytest.fixture(autouse=True)
def areas(office):
    """Each operator has committed to 40 of north's homes and 4 of south's. Alder has the IRU."""
    office.operators("alder", "birch", start="2025-02-01")
    office.load(
        "areas",
        """
        area,cohort,homes_passed,delivered,cohort_start
        north,1,100,2018-01-01,2018-01-01
        south,2,10,2025-04-01,2025-04-01
        """,
    )
    rows = [f"{who} uptake-commitment 40 2021-07-01" for who in ("alder", "birch")]
    office.load("terms", terms(*rows, "alder model iru 2021-07-01"))


def home(operator, name, more=""):
    return f"{operator} home-central-pop 2022-01-01 service={name} area=north {more}"


def test_a_disruption_lowers_the_floors_alone_until_it_is_ended(office):
    office.load("services", services(home("alder", "A", "quantity=35"), home("birch", "B")))
    office.bill("2025-02", "2025-03")
    disruption = ["{} disrupted-commitment 5 2025-03-01", "{} disrupted-commitment None 2025-05-01"]
    office.load("terms", terms(*(r.format(o) for r in disruption for o in ("alder", "birch"))))
    office.bill("2025-04", "2025-05")

    def rentals(operator):
        return list(office.totals(operator=operator, by="anchor", kind="rental").values())

    # The floor of 40, then its 35 homes, none of them beyond capacity.
    assert rentals("alder") == ["280.00", "245.00", "245.00", "280.00"]
    # 40 homes and then 5, all in the tier of 20%, at 22.82.
    assert rentals("birch") == ["912.80", "114.10", "114.10", "912.80"]
    assert office.totals(kind="instalment") == {"instalment": "1920.00"}  # 4 x 1,600 x 30%
    assert office.faults() == []


def test_a_draft_warns_of_a_price_past_its_review_until_the_next_is_published(office):
    def warned(operator="alder"):
        office.bill("2025-04", operator=operator, issue=False)
        found = office.operator(operator).bills.get().warnings
        return [w.split()[3] for w in found if "was set until 31 December 2021" in w]

    assert warned("birch") == []
    assert warned() == ["iru", "iru-recurring"]
    office.prices("item,from,amount\niru-recurring,2025-01-01,7.00")  # the same amount
    assert warned() == ["iru"]
    by = {"author": Author()}
    draft = index_prices(
        office.provider, percent=Decimal(2), start=date(2022, 1, 1), items=["iru"], **by
    )
    publish_price_list(draft, **by)
    assert warned() == []
    office.prices("item,from,amount,review\niru-recurring,2025-01-01,7.00,2025-03-31")
    warned()
    assert "was set until 31 March 2025" in str(office.operator("alder").bills.get().warnings)


def test_the_ring_is_questioned_only_where_it_comes_to_be_paid_twice(office):
    ring = "backbone_ring=yes"
    at_area = f"birch home-area-pop 2022-01-01 service=C area=north {ring}"
    lines = services(
        home("birch", "A", ring), home("birch", "B", ring), at_area, home("birch", "D")
    )
    notes = office.load("services", lines).notes
    assert [("includes the ring" in note, note.split(", ")[1]) for note in notes] == [
        (True, "row 2"),
        (True, "row 3"),
    ]
    changes = orders(
        "birch regrade - 2025-02-03 service=A sla=premium",
        "birch cease - 2025-02-03 service=B",
        "birch regrade home-central-pop 2025-02-03 service=C",
        f"birch regrade - 2025-02-03 service=D {ring}",
    )
    assert [note.split(", ")[2] for note in office.load("orders", changes).notes] == ["O3", "O4"]


def portal_of(operator, client):
    client.force_login(user := User.objects.create(username=operator.code))
    PortalUser.objects.create(user=user, operator=operator)
    return client


def test_rentals_are_totalled_by_area(office, client):
    lines = [
        home("birch", "A", "quantity=30 sla=enhanced"),
        home("birch", "MOVED"),
        "birch home-area-pop 2022-01-01 service=S area=south quantity=2",
        "birch rack-1u 2022-01-01 service=R",
    ]
    office.load("services", services(*lines))
    office.bill("2025-02")
    late = "birch provide home-area-pop 2025-01-20 service=LATE area=north"
    office.load("orders", orders(late, "birch regrade - 2025-03-01 service=MOVED area=south"))
    office.bill("2025-03")
    invoice = office.invoice("2025-03", "birch")

    sheet = rentals_by_area([invoice])
    assert sheet.table.rows == [
        # 31 x 22.82 + 30 x 5.31 + 19.10 for each of two months; 8 short; one fewer in February.
        ["north", "32", "€904.92", "€182.56", "-€22.82", "€1,064.66"],
        ["south", "2", "€38.20", "€0.00", "€0.00", "€38.20"],
    ]
    assert [row.value for row in sheet.rows] == ["€1,102.86", "€53.07", "€1,155.93"]
    clerk, portal = Clerk(), portal_of(invoice.operator, client)
    assert all("€1,064.66" in clerk.submit(one, "areas").text for one in (invoice, invoice.bill))
    assert "/portal/areas/" in portal.get("/portal/usage/").text
    assert "€1,064.66" in portal.get("/portal/areas/").text
    earlier, rivals = (office.invoice("2025-02", code).number for code in ("birch", "alder"))
    assert "Rentals by area, February 2025" in portal.get(f"/portal/areas/?invoice={earlier}").text
    assert rivals not in portal.get(f"/portal/areas/?invoice={rivals}").text


def test_the_schedule_has_every_instalment_past_and_to_come(office, client):
    office.load("terms", terms("alder uptake-commitment 50 2025-06-01"))
    alder = office.operator("alder")

    [sheet] = instalment_schedules(alder, date(2025, 2, 1))
    assert [[*row[:4], row[-1]] for row in sheet.table.rows] == [
        ["north", "1 July 2021", "40", "€19,200.00", "€64,000.00"],
        ["north, added homes", "1 June 2025", "10", "€5,184.00", "€17,280.00"],  # at 1,728.00
        ["south", "1 April 2025", "4", "€1,920.00", "€6,400.00"],
        ["south, added homes", "1 June 2025", "1", "€518.40", "€1,728.00"],
    ]
    assert [row.value for row in sheet.rows] == ["€64,000.00", "€25,408.00", "€89,408.00"]
    assert "€25,408.00" in Clerk().submit(alder, "instalments", on="2025-02-01").text
    assert "€89,408.00" in portal_of(alder, client).get("/portal/areas/").text
    assert list(instalment_schedules(office.operator("birch"), date(2025, 2, 1))) == []
