import csv
from datetime import date
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from python_calamine import CalamineWorkbook

from billing.reports.prices_paid import PricesPaid
from pricing.models import PrivatePrice
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.shorthand import orders, services
from wholesale.access.roles import AUDITOR

FIGURES = "operator", "item", "lines", "list_price", "private_price", "pays", "percent"


def figures(text):
    return {tuple(row[name] for name in FIGURES) for row in csv.DictReader(StringIO(text))}


@pytest.fixture
def market(glen):
    office = glen.load(line_intro="month,10")
    office.load(
        "services",
        services(
            *("oak line 2024-01-01 service=A", "oak line 2024-01-01 service=B"),
            *("oak line 2024-01-01 service=C price_plan=intro", "ash fast 2024-01-01 service=D"),
        ),
    )
    rows = "line,2025-01-01,2025-03-31,24,oak\nvisit,2025-01-01,,110,oak"
    office.load("prices", f"item,from,to,amount,operator\n{rows}", publish=True, name="=Renewal")
    office.load("prices", "item,from,amount,operator\nfast,2025-01-01,1,ash")  # only proposed
    return office


def test_it_sets_what_each_operator_pays_beside_the_list(market):
    call_command(
        "export", "prices-paid", "--provider=glen", "--month=2025-03", stdout=(out := StringIO())
    )
    assert figures(out.getvalue()) == {
        ("ash", "fast", "1", "60.00", "", "60.00", "0.0"),
        ("ash", "line", "0", "30.00", "", "30.00", "0.0"),
        ("oak", "fast", "0", "60.00", "", "60.00", "0.0"),
        ("oak", "line", "2", "30.00", "24.00", "24.00", "-20.0"),
        ("oak", "line-intro", "1", "10.00", "", "10.00", "0.0"),
        ("oak", "visit", "", "100.00", "110.00", "110.00", "10.0"),
    }
    assert "-6.00,-20.0,2025-01-01,2025-03-31,'=Renewal,EUR" in out.getvalue()

    april = PricesPaid([*market.provider.operators.all()], date(2025, 4, 1), only_private=True)
    assert [one.item.code for one in april.prices()] == ["visit"]


def test_the_admin_has_it_as_a_page_and_as_files(market):
    auditor, asked = Clerk.in_role(AUDITOR), {"on": "2025-03-31", "only_private": "on"}
    assert "-20.0%" in auditor.submit(PrivatePrice, "paid", **asked).text
    text = auditor.submit(PrivatePrice, "paid", **asked, format="csv").getvalue()
    assert len(figures(text.decode("utf-8-sig"))) == 2
    workbook = auditor.submit(PrivatePrice, "paid", **asked, format="xlsx").getvalue()
    sheet = CalamineWorkbook.from_filelike(BytesIO(workbook)).get_sheet_by_index(0).to_python()
    assert [row[sheet[0].index("pays")] for row in sheet[1:]] == [24, 110]


def test_a_line_that_rents_by_its_age_is_counted_at_what_it_pays_that_day(glen):
    office = glen.load(
        f"""{RENTAL}
        [[value]]
        name = "age"
        method = "earlier"
        take = "months_since"

        [[rental]]
        name = "After a month"
        item = "extra"
        when = {{ age = {{ at_least = 1 }} }}
        """
    )
    office.load("orders", orders("oak provide line 2025-01-10"))

    def rented(day):
        report = PricesPaid([office.operator("oak")], day)
        return {one.item.code for one in report.prices() if one.lines}

    assert rented(date(2025, 2, 9)) == {"line"}
    assert rented(date(2025, 2, 10)) == {"line", "extra"}
