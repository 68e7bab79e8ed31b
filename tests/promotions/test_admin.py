import re
from datetime import date
from decimal import Decimal

import pytest
from django.utils.html import strip_tags

from orders.models import Order
from promotions.models import ClawbackWaiver, Promotion
from tests.clerk import Clerk
from tests.promotions.drive import downloaded, sell
from wholesale.admin.showing import url_of

TERMS = [
    field.name
    for field in Promotion._meta.fields
    if field.name not in ("id", "code", "start", "end", "paid_on", "book_text")
]


@pytest.fixture
def clerk(office):
    return Clerk()


@pytest.fixture
def drive(office):
    return sell(office)


def words(html):
    return " ".join(strip_tags(html.replace("><", "> <")).split())


def terms(promotion):
    values = {name: getattr(promotion, name) for name in TERMS}
    return {name: sorted(map(str, v)) if isinstance(v, list) else v for name, v in values.items()}


@pytest.mark.parametrize("code", ["2.3.3", "5.28", "5.29", "5.30", "5.35", "5.36"])
def test_a_copy_keeps_every_term_and_moves_on_a_year(office, clerk, code):
    old = office.provider.promotions.get(code=code)

    clerk.does(old, "copy", code="next")

    new = office.provider.promotions.get(code="next")
    assert terms(new) == terms(old)
    assert new.start == old.start.replace(year=old.start.year + 1)
    assert "What it gives" in clerk.read(new)


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("5.35", "more than 7% of an operator&#x27;s rebated lines are ceased in under 60 days"),
        ("5.36", "€100.00, and the order&#x27;s own connection charges back"),
        ("5.30", "€30.00 a Mbps for the first 100 kbps"),
        ("5.29", "on the bill for February 2014"),
    ],
)
def test_terms_read_as_words(office, clerk, code, said):
    assert said in clerk.read(office.provider.promotions.get(code=code))


def test_the_benefit_is_chosen_first_and_decides_the_fields(clerk):
    assert "What does it give?" in clerk.read(Promotion, "add")
    form = clerk.client.get(url_of(Promotion, "add", benefit="retention")).context["form"]
    assert set(form.fields) == {
        "operators",
        *("code", "name", "start", "last_day", "amount", "paid_on", "sets", "products", "why"),
    }


def test_mistakes_are_shown_at_their_fields_and_nothing_is_stored(clerk):
    before = Promotion.objects.count()
    typed = {"code": "new", "name": "New", "start": "2019-01-01", "last_day": "2019-06-30"}

    def errors(benefit, **more):
        return set(clerk.is_refused(Promotion, "add", {"benefit": benefit}, **typed | more))

    rebate = {"amount": "5", "order_types": ["provide"]}
    assert errors("amount") == {"amount", "order_types"}
    assert errors("amount", **rebate, code="5.35") == {"code"}
    assert errors("amount", **rebate, clawback_days=60) == {"clawback_percent", "clawback_amount"}
    assert errors("usage-tiers", tariff="mb-usage", tiers="10", kbps_1="100") == {"price_1"}
    assert Promotion.objects.count() == before


def test_an_edit_and_a_withdrawal_reach_the_next_bill_and_the_history(office, clerk, drive):
    clerk.confirms(drive, "edit", amount="20", why="Matching a rival")
    clerk.confirms(drive, "withdraw", withdrawn_from="2017-12-01", why="Budget spent")
    office.bill("2018-03")

    # November's three lines gain 5.00 each, and December's gives back its 15.00.
    assert office.totals(operator="heron", kind="rebate") == {"rebate": "-60.00"}
    history = clerk.read(drive, "history")
    assert "Matching a rival" in history
    assert "Budget spent" in history

    clerk.confirms(drive, "restore")
    drive.refresh_from_db()
    assert (drive.withdrawn_from, drive.amount) == (None, Decimal(20))


def test_standing_is_as_of_the_latest_bill_or_a_chosen_day(office, clerk, drive):
    page = words(clerk.read(drive, "standing"))
    # 1 of 4 is 25%: 10.00 at stake, and 20.00 if December's line leaves too.
    assert "25.00% Over the 7% line so far Waive 1 Mar 2018 4 1 1 €10.00 €20.00" in page
    assert "0.00% Within the 7% line so far Waive 1 Mar 2018 1 0 1 €0.00 €10.00" in page
    assert "Over the" not in clerk.read(drive, "standing", on="2017-12-05")
    assert "Give a date between" in clerk.read(drive, "standing", on="9999-12-31")

    heron = office.operator("heron").pk
    assert "0114" in clerk.read(drive, "lines", operator=heron)
    download = clerk.client.get(url_of(drive, "lines", operator=heron, csv=1))
    assert downloaded(download, "service", "ceased", "last_early_day") == [
        ("0111", "2017-12-06", "2018-01-04"),  # 6 November and 59 days
        ("0114", "", "2018-02-17"),
    ]


def test_a_clawback_is_waived_with_a_reason_and_reinstated(office, clerk, drive):
    chosen = {"promotion": drive.pk, "operator": office.operator("heron").pk}
    assert set(clerk.is_refused(ClawbackWaiver, "add", chosen)) == {"reason"}
    clerk.does(ClawbackWaiver, "add", chosen, reason="Storm damage")
    office.bill("2018-03")
    assert office.totals(kind="clawback") == {}
    assert "clawback waived" in clerk.read(drive, "standing")

    clerk.does(ClawbackWaiver.objects.get(), "reinstate", why="It was not the storm")
    office.bill("2018-04")
    assert office.totals("2018-04", kind="clawback") == {"clawback": "10.00"}
    assert re.search("Reinstated.*not the storm.*Waived.*Storm damage", words(clerk.read(drive)))


def test_an_invoice_and_a_draft_give_the_numbers_behind_each_amount(office, clerk, drive):
    def numbers(record):
        [address] = re.findall(r'href="([^"]*/numbers/[^"]*)"', clerk.read(record))
        assert Clerk("view_promotion").client.get(address).status_code == 403
        return downloaded(clerk.client.get(address), "service", "amount")

    office.bill("2018-03", issue=False)

    december = numbers(office.invoice("2017-12", "heron"))
    assert december == [("0111", "-15.00"), ("0112", "-15.00"), ("0113", "-15.00")]
    assert numbers(office.invoice("2018-03", "heron").bill) == [("0111", "10.00")]


def test_an_order_says_why_it_did_or_did_not_earn(clerk, drive):
    earner, other = (Order.objects.get(reference=reference) for reference in ("O1", "O2"))
    assert url_of(Promotion, "verdicts", order=earner.pk) in clerk.read(earner)

    assert "2017 Yes It earns 15.00" in words(clerk.read(Promotion, "verdicts", order=earner.pk))
    assert "2017 No The product is not" in words(clerk.read(Promotion, "verdicts", order=other.pk))
    address = url_of(Promotion, "verdicts", order=earner.pk)
    assert Clerk("view_promotion").client.get(address).status_code == 403
    assert clerk.client.get(url_of(Promotion, "verdicts", order="x")).status_code == 404


def test_a_pool_shows_the_places_taken(office, clerk):
    office.operators("heron", start="2018-01-01")
    office.load(
        "services", "service,operator,product,since,price_plan\n01,heron,mb-24-sa,2014-01-06,intro"
    )

    page = words(clerk.read(office.provider.promotions.get(code="2.3.3")))

    assert "1 of 10,000 taken" in page
    assert "Heron Broadband 1 6,999" in page  # of its share of 7,000


def test_a_promotion_with_no_clawback_has_no_standing(office, clerk):
    promotion = office.provider.promotions.get(start=date(2018, 1, 1))
    assert clerk.client.get(url_of(promotion, "standing")).status_code == 404
