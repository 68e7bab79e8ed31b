"""Staff change a rule as they do a price: with a day, a reason, a what-if and a second person."""

from datetime import date
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction

from billing.jobs.running import run_job
from billing.loading.load_book import load_book
from billing.models import Job
from pricing.models import BookChange, PriceListRow, Rule
from pricing.queries import book_of
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.pricing.test_dated_rules import TWO_SETS, extra, loyalty, with_a_line
from wholesale.facts.audit import Author
from wholesale.models import Provider

DISCOUNT = 'code = "loyalty"\npercent = %d\nof_rentals = { product = "line" }'


@pytest.fixture
def office(glen, monkeypatch):
    """One line at 30.00 with an extra at 20.00, billed from January. Today is 16 April."""
    monkeypatch.setattr(Provider, "today", lambda provider: date(2025, 4, 16))
    return with_a_line(glen, RENTAL + extra())


@pytest.fixture
def clerk(db):
    return Clerk.in_role("Pricing")


def rule(office, name):
    return office.provider.rules.filter(name=name).last()


def newest(office):
    return office.provider.price_lists.latest("pk")


def add(office, clerk, percent=10, does="does", **typed):
    given = {"mechanism": "discount", "name": "Loyalty", "definition": DISCOUNT % percent}
    return getattr(clerk, does)(Rule, "add", {"provider": office.provider.pk}, **given | typed)


def approve(office, clerk, price_list=None):
    price_list = price_list or newest(office)
    clerk.does(price_list, "propose", why="Agreed")
    Clerk.in_role("Pricing").does(price_list, "publish")


def versions(office, name):
    return [(one.start, one.last_day) for one in office.provider.rules.filter(name=name)]


def test_a_new_rule_waits_for_a_second_person_and_spares_past_months(office, clerk):
    add(office, clerk, why="Keeps Oak")
    draft = newest(office)
    assert "An operator gets 10% a month off" in clerk.read(draft)
    assert not rule(office, "Loyalty")
    clerk.does(draft, "propose")
    assert "second person" in clerk.is_refused(draft, "publish")["__all__"]

    Clerk.in_role("Pricing").does(draft, "publish")
    office.bill("2025-05")

    assert office.totals(kind="discount") == {"discount": "-5.00"}  # a tenth of May's 50.00 alone
    assert "Keeps Oak" in clerk.read(rule(office, "Loyalty"), "history")
    assert not draft.notices.exists()
    assert office.faults() == []
    with pytest.raises(IntegrityError), transaction.atomic():
        draft.book_changes.update(definition="")


def test_whoever_put_a_change_into_anothers_list_is_no_second_person(office, clerk):
    add(office, clerk, why="Keeps Oak")
    (other := Clerk.in_role("Pricing")).does(
        rule(office, "Extra"), "remove", price_list=newest(office).pk
    )
    clerk.does(newest(office), "propose")
    assert "second person" in other.is_refused(newest(office), "publish")["__all__"]


def test_correcting_history_is_a_choice_with_a_reason_and_its_figures(office, clerk):
    assert "has passed" in add(office, clerk, does="is_refused", start="2025-01-01")["start"]
    assert "reason" in add(office, clerk, does="is_refused", applies="history")["why"]
    assert not office.provider.book_changes.exists()

    add(office, clerk, applies="history", why="Promised in January")
    run_job((job := Job.objects.get()).pk)

    page = clerk.read(job)
    assert "change by -€25.00" in page  # 5.00 for each of January to May
    assert "corrects billed history" in clerk.read(newest(office))
    approve(office, clerk)
    office.bill("2025-05")
    assert office.totals("2025-05")["discount"] == "-25.00"
    assert office.faults() == []


def test_an_ended_rule_stops_from_today_and_is_still_on_record(office, clerk):
    clerk.does(rule(office, "Extra"), "remove")
    clerk.does(newest(office), "what-if")
    run_job((job := Job.objects.get()).pk)
    assert "change by -€30.00" in clerk.read(job)  # half of April, and May

    approve(office, clerk)
    office.bill("2025-05")

    assert office.totals("2025-05", by="item") == {"line": "30.00", "extra": "-10.00"}
    assert "Until 15 April 2025, a line pays the price of “extra”" in clerk.read(
        rule(office, "Extra")
    )


def test_an_open_change_leaves_standing_what_was_approved_for_later(office, clerk):
    clerk.does(rule(office, "Extra"), "edit", definition='item = "extra"\ntimes = 2')
    waiting = newest(office)
    clerk.does(rule(office, "Extra"), "remove", start="2025-07-01")
    approve(office, clerk)
    approve(office, clerk, waiting)
    assert versions(office, "Extra") == [
        (None, date(2025, 4, 15)),
        (date(2025, 4, 16), date(2025, 6, 30)),
    ]


def test_a_list_that_no_longer_fits_the_book_says_so_and_is_not_approved(office, clerk):
    add(office, clerk, why="One")
    first = newest(office)
    clerk.does(first, "propose")
    add(office, clerk, name="Thanks")
    approve(office, clerk)
    assert "cannot be approved" in clerk.read(first)
    assert "same code" in Clerk.in_role("Pricing").is_refused(first, "publish")["__all__"]


def test_a_change_in_a_draft_can_be_edited_and_taken_out(office, clerk):
    add(office, clerk)
    change = newest(office).book_changes.get()
    clerk.does(change, "edit", definition=DISCOUNT % 7, start="2025-06-01")
    assert "gets 7%" in clerk.read(change)
    assert "waits in the draft" not in clerk.read(rule(office, "Extra"))
    clerk.does(change, "remove")
    assert "no rows" in clerk.is_refused(newest(office), "propose")["__all__"]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"definition": "percent = ["}, "not valid TOML"),
        ({"definition": DISCOUNT % 200}, "percent"),
        ({"definition": DISCOUNT % 1 + "\nto = 2026-01-01"}, "their own fields"),
        ({"start": "2025-06-01", "last_day": "2025-05-01"}, "before it starts"),
        ({"mechanism": "rental", "name": "Extra"}, "already has"),
    ],
)
def test_a_bad_change_leaves_no_draft(office, clerk, typed, said):
    assert said in " ".join(add(office, clerk, does="is_refused", **typed).values())
    assert newest(office).from_book


def test_a_unit_waits_for_approval_with_its_price_and_a_name_does_not(office, clerk):
    item = office.provider.price_items.get(code="extra")
    clerk.does(item, "edit", name="Care", per="year", start="2025-05-01")
    item.refresh_from_db()
    assert (item.name, item.per) == ("Care", "month")
    draft = newest(office)
    assert "has no new price from that day" in clerk.read(draft)
    clerk.does(
        PriceListRow,
        "add",
        {"price_list": draft.pk},
        item=item.pk,
        start="2025-05-01",
        amount="120",
    )
    assert "has no new price" not in clerk.read(draft)

    approve(office, clerk)
    office.bill("2025-05")

    assert office.totals("2025-05", item="extra") == {"rental": "10.00"}
    assert "It is priced per month" in clerk.read(item)
    assert office.faults() == []


def test_a_unit_that_a_private_price_is_read_in_is_questioned(office, clerk):
    office.prices("item,from,amount,operator\nextra,2025-01-01,15,oak")
    item = office.provider.price_items.get(code="extra")
    assert "would be read per year" in clerk.confirms(item, "edit", per="year")


def test_an_edition_keeps_and_names_what_staff_have_changed(office, clerk, glen):
    add(office, clerk)
    clerk.does(rule(office, "Extra"), "remove", price_list=newest(office).pk)
    approve(office, clerk)
    own = {"provider": office.provider.pk}
    clerk.does(
        office.provider.price_items.model, "add", own, code="survey", name="Survey", per="once"
    )

    for start in date(2025, 6, 1), None:
        folder = glen.write(RENTAL + extra("times = 2") + loyalty(50).replace("oyalty", "ater"))
        notes = " ".join(load_book(folder, author=Author(), start=start)[1].notes)
        for part in "discount “Loyalty”", "rental “Extra”", "item “survey”":
            assert f"Kept staff's own {part}" in notes
        assert versions(office, "Loyalty") == [(date(2025, 4, 16), None)]
        assert versions(office, "Extra") == [(None, date(2025, 4, 15))]
    assert "times = 2" in rule(office, "Extra").definition


def test_changes_that_staff_made_before_there_were_lists_are_kept_too(office, clerk, glen):
    by_staff = Author(clerk.user)
    by_staff.delete(rule(office, "Extra"))
    by_staff.save(
        Rule(provider=office.provider, mechanism="discount", name="Own", definition=DISCOUNT % 1)
    )
    by_staff.update(office.provider.products.get(code="fast"), attributes={"rank": "2"})
    migration = import_module("pricing.migrations.0005_find_staffs_changes")
    migration.find_staffs_changes(apps, SimpleNamespace(connection=connection))
    assert BookChange.objects.count() == 3

    glen.load(RENTAL + extra(), line="month,31")

    book = book_of(office.provider)
    assert [entry.name for entry in book.entries] == ["Own", "Rental"]
    assert book.products["fast"].attributes == {"rank": "2"}


def test_a_products_set_and_what_a_set_gathers_change_from_a_day(office, clerk):
    own, sets = {"provider": office.provider.pk}, office.provider.product_sets
    for code in "gold", "metal":
        clerk.does(sets.model, "add", own, code=code, name=code.title())
    clerk.does(sets.get(code="metal"), "edit", includes=["gold"], start="2025-06-01")
    into = {"price_list": newest(office).pk}
    line = office.provider.products.get(code="line")
    clerk.does(line, "edit", product_set=sets.get(code="gold").pk, **into)
    add(
        office, clerk, definition=DISCOUNT.replace('product = "line"', 'set = "metal"') % 10, **into
    )
    assert office.provider.products.get(code="line").product_set.code == "lines"

    approve(office, clerk)
    office.bill("2025-05", "2025-06")

    assert office.totals(kind="discount") == office.totals("2025-06", kind="discount")
    assert office.totals(kind="discount") == {"discount": "-5.00"}
    assert "It is in the set lines" in clerk.read(line)
    assert office.faults() == []


def test_a_notice_moves_only_the_ceases_that_fall_due_on_its_days(office, clerk):
    office.load("services", "service,operator,product,since\nL2,oak,line,2024-01-01")
    ceases = "C1,oak,cease,L1,2025-04-15\nC2,oak,cease,L2,2025-04-16"
    office.load("orders", f"order,operator,type,service,completed\n{ceases}")
    add(office, clerk, mechanism="notice", name="Notice", definition="months = 0")
    clerk.does(newest(office), "what-if")
    run_job((job := Job.objects.get()).pk)
    assert "leave out ceases" in clerk.read(job)

    approve(office, clerk)

    days = office.provider.orders.order_by("reference").values_list("effective", flat=True)
    assert list(days) == [date(2025, 4, 15), date(2025, 5, 1)]


def test_an_edition_keeps_a_set_that_staff_have_put_a_product_into(office, clerk, glen):
    load_book(glen.write(RENTAL + extra(), header=TWO_SETS), author=Author())
    gold = office.provider.product_sets.get(code="gold")
    clerk.does(office.provider.products.get(code="fast"), "edit", product_set=gold.pk)
    approve(office, clerk)
    _, outcome = load_book(glen.write(RENTAL), author=Author())
    assert "Kept the set “gold”, which staff's own changes name." in outcome.notes
    assert book_of(office.provider).products["fast"].own_set == "gold"


def test_a_second_change_from_one_day_asks_before_it_replaces_the_first(office, clerk):
    add(office, clerk)
    assert "takes the place" in add(office, clerk, 7, "confirms", price_list=newest(office).pk)
    assert "percent = 7" in newest(office).book_changes.get().definition
