"""Oak has private prices and Ash has none. On the list a line is 30.00, and a fast one 60.00."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, transaction

from billing.jobs.running import run_job
from billing.ledger.scope import Scope, is_stale
from billing.models import Bill, Job
from billing.reports.quotes import quote_order
from billing.reports.what_if import what_if
from orders.rules.records import OrderRecord, OrderType
from pricing.actions.edit_price_list import draft_price_list
from pricing.actions.index_prices import index_prices
from pricing.actions.publish_prices import publish_price_list
from pricing.actions.review_price_list import propose_price_list
from pricing.changes import differences
from pricing.models import PriceList, PriceListRow, PrivatePrice
from pricing.queries import book_of, payment_days
from pricing.tasks import send_price_notices
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.metering import ports, traffic
from tests.shorthand import orders, services, terms
from wholesale.access.roles import ACCOUNT_MANAGER, PRICING
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.problems import Refused

HEADER = "item,from,to,amount,operator\n"


def with_lines(office):
    lines = [f"{code} line 2024-01-01 service={code}-1" for code in ("oak", "ash")]
    office.load("services", services(*lines))
    return office


@pytest.fixture
def market(glen):
    return with_lines(glen.load())


def monthly(office, operator):
    return list(office.totals(operator=operator, by="invoice__month").values())


def test_it_stands_over_the_list_on_its_own_days_and_outlasts_a_rise(market):
    market.prices(HEADER + "line,2025-01-01,2025-04-15,24,oak")
    market.prices("item,from,amount\nline,2025-03-01,33")
    market.bill("2025-01", "2025-05")

    assert monthly(market, "oak") == ["24.00", "24.00", "24.00", "28.50", "33.00"]  # 12 + 16.50
    assert monthly(market, "ash") == ["30.00", "30.00", "33.00", "33.00", "33.00"]
    first, second = market.charges("2025-04", "oak").order_by("start")
    assert "Private price: line from 2025-01-01" in first.explanation
    assert "Private" not in second.explanation
    assert market.faults() == []


def test_one_at_the_list_price_is_kept_and_the_lists_next_row_does_not_end_it(market):
    market.prices("item,from,amount\nline,2025-02-01,33")
    file = "item,from,amount,operator\nline,2025-01-01,30,oak"
    assert str(market.prices(file)) == "1 published"
    assert str(market.prices(file)) == "1 unchanged"
    market.bill("2025-01", "2025-02")
    assert monthly(market, "oak") == ["30.00", "30.00"]


def test_a_row_ends_it_early_and_what_was_billed_is_corrected(market):
    market.prices(HEADER + "line,2025-01-01,,24,oak")
    market.bill("2025-01", "2025-02")
    market.load("prices", HEADER + "line,2025-02-15,,list,oak")
    ending = PriceList.objects.latest("pk")
    [change] = differences(ending, book_of(market.provider))
    assert (change.old.amount, change.new.amount, change.percent) == (24, 30, 25)

    publish_price_list(ending, author=Author())
    market.bill("2025-03")
    assert monthly(market, "oak") == ["24.00", "24.00", "33.00"]  # 30.00, and 6.00 x 14/28
    assert PrivatePrice.objects.get().last_day == date(2025, 2, 14)
    assert market.faults() == []


def test_it_reopens_one_product_of_one_operator(market):
    market.load("services", services("oak fast 2024-01-01 service=oak-2"))
    market.bill("2025-01")
    market.bill("2025-02", issue=False)
    market.prices(HEADER + "line,2025-01-11,,24,oak")

    drafts = {bill.operator.code: bill for bill in Bill.objects.filter(month="2025-02-01")}
    assert (is_stale(drafts["oak"]), is_stale(drafts["ash"])) == (True, False)
    assert Scope.of_bill(drafts["oak"]).products_since == {"line": date(2025, 1, 11)}
    assert not Scope.of_bill(drafts["ash"]).changes.exists()


def test_one_that_is_tbc_holds_only_its_operators_charge(market):
    market.prices(HEADER + "line,2025-01-01,,TBC,oak")
    market.bill("2025-01")
    assert [hold.bill.operator.code for hold in market.holds()] == ["oak"]
    assert market.totals() == {"rental": "30.00"}


def test_orders_quotes_terminations_and_discounts_take_it(glen):
    office = glen.load(
        f"""{RENTAL}
        [[one_off]]
        name = "Connection"
        when = {{ type = "provide" }}
        item = "visit"
        kind = "connection"

        [[minimum_period]]
        name = "Three months"
        months = 3

        [[discount]]
        name = "Loyalty"
        code = "loyalty"
        percent = 10
        of_rentals = {{}}
        """
    )
    office.prices(HEADER + "line,2025-01-01,,20,oak\nvisit,2025-01-01,,70,oak")
    for code, quoted in ("oak", 90), ("ash", 130):
        order = OrderRecord("Q", office.operator(code).pk, OrderType.PROVIDE, "Q1", "line")
        quote = quote_order(office.provider, order._replace(completed=date(2025, 1, 1)))
        assert quote.total == quoted

    story = ("provide line 2025-01-01", "cease - 2025-02-01")
    office.load("orders", orders(*(f"{c} {s} service={c}" for c in ("oak", "ash") for s in story)))
    office.bill("2025-01", "2025-03")
    assert office.totals(operator="oak") == {
        **{"connection": "70.00", "rental": "20.00"},
        **{"discount": "-2.00", "termination": "40.00"},  # February and March
    }
    assert office.totals(operator="ash") == {
        **{"connection": "100.00", "rental": "30.00"},
        **{"discount": "-3.00", "termination": "60.00"},
    }
    assert office.faults() == []


def test_charges_on_a_whole_account_take_it_as_they_would_the_same_list(office):
    """Alder's private prices, and then the same on the list for Birch, must give one bill."""
    office.operators("alder", "birch", start="2018-06-01")
    for code in "alder", "birch":
        lines = (f"{code} {p} 2012-01-01 service={code}-{p}" for p in ("mb-vlan", "kronos"))
        office.load("services", services(*ports(3, "mb-8", code), *lines))
        office.load("traffic", traffic("2018-06", 5, **{f"{code}-mb-vlan": 2}))
        office.load("sessions", f"service,start,minutes\n{code}-kronos,2018-06-02 10:00,2200")
        office.load("terms", terms(f"{code} becs-regions 2 2018-06-01"))
    doubled = [
        f"{code},{price.selector},2018-06-01,,{price.amount * 2}"
        for code, item in book_of(office.provider).items.items()
        for price in item.prices
        if price.amount and price.period.includes(date(2018, 6, 1))
    ]
    office.prices(
        "\n".join(["item,when,from,to,amount,operator", *(f"{r},alder" for r in doubled)])
    )
    office.bill("2018-06", "2018-07")
    private, listed = (office.totals(operator=code, by="item") for code in ("alder", "birch"))
    assert {"usage", "rental"} <= office.totals(operator="alder").keys()

    office.prices("\n".join(["item,when,from,to,amount", *doubled]))
    office.bill("2018-08", operator="birch")
    office.bill("2018-08", operator="alder")
    assert private != listed
    assert office.totals(operator="alder", by="item") == office.totals(operator="birch", by="item")
    assert office.faults() == []


def test_neither_side_of_a_transfer_is_rated_at_the_others_price(glen):
    office = glen.load(
        f"""{RENTAL}
        [[one_off]]
        name = "Moving up"
        when = {{ type = "transfer", rental = {{ above = "$old.rental" }} }}
        item = "visit"
        kind = "regrade"

        [[minimum_period]]
        name = "A year"
        months = 12
        transfer = "carries-over"
        difference_owed_by = {{ type = "transfer" }}
        """
    )
    office.prices(HEADER + "line,2025-01-01,,21.37,oak")
    office.load(
        "orders",
        orders(
            *("oak provide line 2025-01-01 service=A", "ash transfer line 2025-02-01 service=A"),
            *("ash provide fast 2025-01-01 service=B", "oak transfer line 2025-02-01 service=B"),
        ),
    )
    office.bill("2025-01", "2025-02")
    # Line A is no dearer to Ash than it would have been. For B it owes 12 x (60.00 - 30.00).
    assert office.totals(operator="ash") == {"rental": "90.00", "termination": "360.00"}
    assert not [one for one in office.charges(operator="ash") if "21.37" in one.explanation]
    assert office.totals(operator="oak") == {"rental": "42.74"}
    assert office.faults() == []


def test_indexing_and_a_new_edition_leave_it_alone(glen):
    office = with_lines(glen.load())
    office.prices(HEADER + "line,2025-01-01,,24,oak")
    rise = index_prices(
        office.provider, percent=Decimal(10), start=date(2025, 2, 1), author=Author()
    )
    publish_price_list(rise, author=Author())
    glen.load(line="month,31")
    office.bill("2025-01", "2025-02")
    assert monthly(office, "oak") == ["24.00", "24.00"]
    assert monthly(office, "ash") == ["31.00", "33.00"]


def test_a_file_makes_a_list_for_each_operator_and_only_the_public_one_has_a_version(market):
    rows = "line,2025-01-01,,24,oak\nline,2025-01-01,,25,ASH\nline,2025-01-01,,31,"
    assert str(market.load("prices", HEADER + rows)) == "3 proposed"
    assert str(market.load("prices", HEADER + rows)) == "3 unchanged"
    assert str(market.prices(HEADER + rows)) == "3 published"
    lists = market.provider.price_lists.filter(from_book=False)
    assert set(lists.values_list("operator__code", "version", "name")) == {
        (None, 2, "Prices from 1 January 2025"),
        ("oak", None, "Private prices from 1 January 2025"),
        ("ash", None, "Private prices from 1 January 2025"),
    }


def test_bad_rows_are_refused(market):
    for rows, cause in {
        "line,2025-01-01,,24,oka": "did you mean",
        "line,2025-01-01,,24,oak\nline,2025-02-01,,25,oak": "overlaps",
        "line,2025-01-01,,list,": "only a row with an operator",
    }.items():
        assert cause in market.refusal("prices", HEADER + rows)
    sample = "item,from,amount,operator,sample\nline,2025-01-01,24,oak,yes"
    assert "cannot be a sample" in market.refusal("prices", sample)


def test_the_database_keeps_one_operators_rows_apart(market):
    market.prices(HEADER + "line,2025-01-01,,24,oak")
    row = PrivatePrice.objects.get()
    like = {"item": row.item, "price_list": row.price_list, "start": date(2025, 6, 1), "amount": 1}
    PrivatePrice.objects.create(operator=market.operator("ash"), **like)
    with pytest.raises(IntegrityError), transaction.atomic():
        PrivatePrice.objects.create(operator=row.operator, **like)


def test_a_manager_drafts_and_tries_it_and_a_second_person_approves(market, mailoutbox):
    oak, ash = market.operator("oak"), market.operator("ash")
    Operator.objects.filter(pk=oak.pk).update(email="bills@oak.example")
    Operator.objects.filter(pk=ash.pk).update(email="bills@ash.example")
    market.bill("2025-01")
    manager, approver = Clerk.in_role(ACCOUNT_MANAGER, oak), Clerk.in_role(PRICING)
    assert "operator" in manager.is_refused(PriceList, "private", operator=ash.pk, name="Theirs")
    manager.does(PriceList, "private", {"operator": oak.pk}, name="Renewal", why="Three years")
    draft, item = oak.price_lists.get(), market.provider.price_items.get(code="line")
    row = {"item": item.pk, "start": "2025-01-01", "amount": "24"}
    adding = PriceListRow, "add", {"price_list": draft.pk}
    assert "amount" in manager.is_refused(*adding, **row, to_list="on")
    manager.does(*adding, **row)
    assert "-20.0%" in manager.read(draft)

    assert (what_if(draft, oak).change, what_if(draft, ash).change) == (-12, 0)  # 6.00, twice
    approver.does(draft, "what-if")
    run_job(Job.objects.get().pk)
    page = approver.read(Job.objects.get())
    assert "-€12.00" in page
    assert "Ash" not in page
    assert "Only the operators" not in page

    manager.does(draft, "propose")
    assert manager.status_of_post(draft, "publish") == 403
    approver.does(draft, "publish")
    market.bill("2025-02")
    assert monthly(market, "oak") == ["30.00", "18.00"]
    assert "€24.00" in manager.read(oak, tab="private-prices")
    assert "Three years" in manager.read(PrivatePrice.objects.get())

    market.prices("item,from,amount\nline,2025-03-01,33")
    send_price_notices()
    private, *public = sorted(mailoutbox, key=lambda mail: "version" in mail.subject)
    assert (private.to, private.subject) == (
        ["bills@oak.example"],
        "Glen Fibre private prices: Renewal",
    )
    assert {mail.to[0]: "Your private price" in mail.body for mail in public} == {
        "bills@oak.example": True,
        "bills@ash.example": False,
    }


def test_nobody_acts_on_the_prices_of_an_operator_that_is_not_theirs(market):
    oak, manager = market.operator("oak"), Clerk.in_role(ACCOUNT_MANAGER, market.operator("ash"))
    file = SimpleUploadedFile("deal.csv", f"{HEADER}line,2025-01-01,,24,oak".encode())
    assert (
        "nothing was stored"
        in manager.submit(PriceList, "upload", file=file, provider=oak.provider_id).text
    )

    theirs, author = PriceList(provider=oak.provider, operator=oak), Author(manager.user, "Mine")
    with pytest.raises(Refused, match="not assigned"):
        draft_price_list(theirs, author=author)
    draft_price_list(theirs, author=Author())
    with pytest.raises(Refused, match="not assigned"):
        propose_price_list(theirs, author=author)


def test_a_whole_file_is_made_private_in_the_admin(market):
    oak = market.operator("oak")
    file = SimpleUploadedFile("deal.csv", b"item,from,amount\nline,2025-01-01,24")
    Clerk.in_role(ACCOUNT_MANAGER, oak).does(
        PriceList, "upload", file=file, provider=oak.provider_id, operator=oak.pk
    )
    assert PriceList.objects.get(status="draft").operator == oak


def test_payment_days_are_those_agreed_on_the_invoices_date(market):
    market.load("terms", terms("oak payment-days 45 2025-02-01"))
    assert "over 365" in market.refusal("terms", terms("oak payment-days 400 2025-03-01"))
    oak = market.operator("oak")
    assert [payment_days(oak, date(2025, month, 1)) for month in (1, 2)] == [30, 45]

    market.bill("2025-01", "2025-02")
    due = [market.invoice("2025-02", code).due_on for code in ("oak", "ash")]
    assert due == [date(2025, 3, 18), date(2025, 3, 3)]
    assert market.faults() == []
