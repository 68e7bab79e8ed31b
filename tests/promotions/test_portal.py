import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from billing.invoicing.documents.printed import printed_invoice
from promotions.actions.edit_promotions import a_year_on, save_promotion, waive_clawback
from tests.promotions.drive import downloaded, sell
from wholesale.facts.audit import Author
from wholesale.models import PortalUser


@pytest.fixture
def drive(office, client):
    """The client is signed in for Heron."""
    promotion, user = sell(office), User.objects.create(username="accounts")
    PortalUser.objects.create(user=user, operator=office.operator("heron"))
    client.force_login(user)
    return promotion


def get(client, name, *args, **query):
    return client.get(reverse(f"portal:{name}", args=args), query)


def test_an_operator_sees_its_own_standing_and_no_others(client, drive):
    assert "-€60.00" in get(client, "promotions").text  # 4 x 15.00, without Otter's one

    page = get(client, "promotion", drive.pk).text
    assert "<b>25%</b> Over the 7% line so far" in page
    assert "<td>0114</td>" in page
    assert "<td>0221</td>" not in page
    assert downloaded(get(client, "early-leavers", drive.pk), "service") == [("0111",), ("0114",)]
    assert "Within the 7% line" in get(client, "promotion", drive.pk, on="2017-12-05").text
    assert "Enter a valid date" in get(client, "promotion", drive.pk, on="soon").text


def test_every_promotion_has_a_page_once_it_has_started(office, client, drive):
    for promotion in office.provider.promotions.all():
        assert "What it gives" in get(client, "promotion", promotion.pk).text

    planned = a_year_on(drive)
    planned.code, planned.start = "secret", office.provider.today() + timedelta(days=30)
    planned.end = planned.start + timedelta(days=30)
    save_promotion(planned, author=Author())
    assert "secret" not in get(client, "promotions").text
    assert get(client, "promotion", planned.pk).status_code == 404


def test_a_waiver_is_shown_without_staffs_reason(office, client, drive):
    waive_clawback(drive, office.operator("heron"), reason="They might leave", author=Author())

    page = get(client, "promotion", drive.pk).text

    assert "clawback waived" in page
    assert "They might leave" not in page


def test_an_invoice_has_one_bulk_credit_and_the_numbers_behind_it(office, client, drive):
    invoice = office.invoice("2017-12", "heron")
    [rebates] = [s for s in printed_invoice(invoice).sections if s.kind == "rebate"]
    assert [(row.count, row.net) for row in rebates.rows] == [(3, -45)]  # 3 x 15.00

    page = get(client, "invoice", invoice.number).text
    [address] = re.findall(r'href="([^"]*/numbers/[^"]*)"', page)
    assert downloaded(client.get(address), "service") == [("0111",), ("0112",), ("0113",)]


def test_anothers_numbers_and_a_drafts_are_not_found(office, client, drive):
    office.bill("2018-03", issue=False)
    own, others = office.invoice("2018-01", "heron"), office.invoice("2018-01", "otter")
    line = others.lines.get(kind="rebate")
    drafted = office.invoice("2018-03", "heron").lines.get(kind="clawback")

    assert get(client, "numbers", others.number, line.pk).status_code == 404
    assert get(client, "numbers", own.number, line.pk).status_code == 404
    assert get(client, "numbers", own.number, drafted.pk).status_code == 404
    assert "Clawback of promotion" not in get(client, "promotion", drive.pk).text
