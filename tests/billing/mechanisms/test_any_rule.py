"""Rules that no shipped book has, billed to amounts that are worked out by hand."""

import pytest
from django.core.management import call_command

from billing.invoicing.runs import start_run
from billing.models import Bill
from billing.tasks import carry_out
from orders.apps import _after_migrate
from tests.glen import RENTAL
from tests.shorthand import orders, services, terms
from wholesale.facts.changes import Marks
from wholesale.models import Revision
from wholesale.values.periods import parse_month
from wholesale.values.problems import Refused

NOTICE = f"""{RENTAL}
[[term]]
name = "notice"
type = "yes-no"

[[notice]]
name = "Two months"
when = {{ notice = "yes" }}
months = 2
"""
LOYALTY = '[[discount]]\nname = "Loyalty"\ncode = "loyalty"\npercent = 10\nof_rentals = {}\n'


def by_month(office, kind="rental"):
    return office.totals(by="invoice__month__month", kind=kind)


def test_a_rental_starts_on_a_date_that_the_line_gives(glen):
    fact = '[[fact]]\nname = "free_until"\ntype = "date"\n'
    office = glen.load(fact + RENTAL + 'when = { effective = { above = "$free_until" } }')
    office.load("orders", orders("oak provide line 2025-01-01 free_until=2025-03-14"))
    office.bill("2025-01", "2025-04")
    assert (by_month(office), office.faults()) == ({3: "16.45", 4: "30.00"}, [])  # 30 x 17/31


def test_a_daily_price_is_owed_for_each_day_and_so_is_its_minimum_period(glen):
    office = glen.load(RENTAL + '[[minimum_period]]\nname = "Two"\nmonths = 2', line="day,1.50")
    office.load("orders", orders("oak provide line 2025-01-22", "oak cease - 2025-03-10"))
    office.bill("2025-02", "2025-04")
    # 10 + 28 days; 31 days; 22 of those back. It was bound for 12 more days, to 21 March.
    assert by_month(office) == {2: "57.00", 3: "46.50", 4: "-33.00"}
    assert office.charges().first().explanation.startswith("1.50 x 10 days = 15.00.")
    termination = office.charges(kind="termination").get()
    assert termination.explanation.startswith("(1.50) x 12 days = 18.00, for the rest")


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ('billed = "quarterly"', {1: "-9.00", 3: "4.90"}),  # 90.00, then 41/90 of it
        ('counted = "month-end"', {1: "-3.00", 2: "-3.00"}),
    ],
)
def test_a_discount_is_off_the_rentals_that_are_billed(glen, timing, expected):
    office = glen.load(f"{RENTAL}{timing}\n{LOYALTY}")
    office.load("services", services("oak line 2024-01-01"))
    office.load("orders", orders("oak cease - 2025-02-11"))
    office.bill("2025-01", "2025-03")
    assert (by_month(office, "discount"), office.faults()) == (expected, [])


def test_a_billed_charge_that_is_held_for_some_days_stays_and_so_does_its_discount(glen):
    office = glen.load(RENTAL + LOYALTY)
    office.load("services", services("oak line 2024-01-01", "oak fast 2024-01-01 service=2"))
    office.bill("2025-01")
    office.prices("item,from,amount\nline,2025-01-11,TBC")
    office.bill("2025-02")
    assert office.totals("2025-02") == {"rental": "60.00", "discount": "-6.00"}  # the other line's
    office.prices("item,from,amount\nline,2025-01-11,30")
    office.bill("2025-03")
    assert office.totals("2025-03") == {"rental": "120.00", "discount": "-12.00"}


def test_a_condition_that_waits_for_a_price_holds_its_own_charge_only(glen):
    dear = '[[head_count]]\nname = "Dear"\nitem = "extra"\nlines = { rental = { above = 400 } }\n'
    office = glen.load(RENTAL + dear)
    office.load("services", services("oak fast 2024-01-01"))
    office.bill("2025-01")
    office.prices("item,from,amount\nfast,2025-01-01,TBC")
    office.bill("2025-02")
    assert office.totals("2025-02") == {}
    assert {hold.item for hold in office.holds()} == {"fast", "extra"}
    office.prices("item,from,amount\nfast,2025-01-01,25")
    office.bill("2025-03")
    assert office.totals(by="item") == {"fast": "75.00"}


def test_a_line_that_leaves_owes_the_volume_price_that_it_had(glen):
    lines = '[[value]]\nname = "lines"\nmethod = "total"\n'
    tier = RENTAL + "when = { lines = { at_least = 1, below = 10 } }\n"
    office = glen.load(lines + tier + '[[minimum_period]]\nname = "Year"\nmonths = 12')
    office.load("orders", orders("oak provide line 2025-01-01", "oak cease - 2025-03-01"))
    office.bill("2025-03")
    assert by_month(office, "termination") == {3: "300.00"}  # 10 x 30.00


def test_instalments_are_not_held_for_a_price_of_days_on_which_none_falls_due(glen):
    rules = """
        [[fact]]
        name = "area"
        type = "area"

        [[value]]
        name = "spend"
        method = "total"
        of = "$rental"

        [[instalments]]
        name = "Right"
        when = { spend = { above = 100 } }
        item = "visit"
        lines = {}
        percent = 10
        shares = [100]
    """
    office = glen.load(RENTAL + rules)
    office.load("services", services("oak line 2024-01-01"))
    office.load(
        "areas", "area,cohort,homes_passed,delivered,cohort_start\nn,1,50,2025-01-01,2025-01-01"
    )
    office.prices("item,from,to,amount\nline,2024-01-01,2024-06-30,TBC")
    office.bill("2025-01")
    assert (by_month(office, "instalment"), office.holds()) == ({1: "500.00"}, [])  # 5 x 100.00


def test_a_default_is_read_as_its_type(glen):
    fact = '[[fact]]\nname = "ports"\ntype = "whole"\ndefault = "2"\n'
    office = glen.load(fact + RENTAL + 'times = "$ports"')
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    assert office.totals() == {"rental": "60.00"}


def test_a_notice_that_would_run_into_a_later_order_is_refused_even_in_a_dry_run(glen):
    office = glen.load(NOTICE)
    office.load("services", services("oak line 2024-01-01"))
    office.load("orders", orders("oak cease - 2025-01-15", "ash provide line 2025-02-01"))
    said = office.refusal("terms", terms("oak notice yes 2024-01-01"), dry_run=True)
    assert "it would make order O2 impossible" in said and "Amend order O2 first" in said
    with pytest.raises(Refused, match="order O2 impossible"):
        glen.load(NOTICE.replace('"yes" }', '"no" }'))


def test_an_upgrade_shows_what_was_misbilled_and_the_next_bill_puts_it_right(
    glen, monkeypatch, capsys
):
    office = glen.load(NOTICE)
    office.load("services", services("oak line 2024-01-01"))
    office.load("orders", orders("oak cease - 2025-01-16"))
    with monkeypatch.context() as first_release:
        first_release.setattr(Marks, "follow", lambda marks: None)
        office.load("terms", terms("oak notice yes 2024-01-01"))
        office.bill("2025-01", "2025-02")
    assert office.faults() == ["The periods of 014000001 do not follow from its orders."]

    Revision.objects.filter(provider=office.provider).update(shaped_by={})
    _after_migrate()
    call_command("verify", "--provider", "glen", "--corrections")
    assert "oak: 15.48 too little was billed for line/2025-01" in capsys.readouterr().out
    office.bill("2025-03")
    assert (office.totals(), office.faults()) == ({"rental": "90.00"}, [])


@pytest.mark.parametrize("times", [999_999_999, 1_000_000])
def test_an_amount_that_overflows_fails_its_operator_and_blocks_nothing(glen, times):
    fact = '[[fact]]\nname = "n"\ntype = "number"\ndefault = 1\n'
    office = glen.load(fact + RENTAL + 'times = ["$n", "$n"]')
    huge = f"oak line 2024-01-01 n={times}"
    office.load("services", services(huge, "ash line 2024-01-01 service=2"))
    january = parse_month("2025-01")
    carry_out(run := start_run(office.provider, january, issue_on=january, with_documents=False))

    ash, oak = run.entries.all()
    assert (ash.bill.status, oak.status) == (Bill.Status.ISSUED, "failed")
    assert "The charges come to over" in oak.message and "line" in oak.message
    office.load("services", services("oak line 2024-01-01 n=2"))
    office.bill("2025-01")
    assert office.totals(operator="oak") == {"rental": "120.00"}
