"""Rules on their days, and editions from a day. Nothing is billed twice, or wrongly refunded."""

from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from billing.loading.load_book import load_book
from billing.reports.book_export import export_book
from pricing.book_folder import find_book, read_book_folder, shipped_books
from pricing.models import Product, Rule
from pricing.queries import book_of
from pricing.rules.sentences import sentence
from tests.glen import HEADER, RENTAL, Glen
from tests.office import Office
from tests.pricing.test_what_loads import table
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

APRIL_16 = date(2025, 4, 16)
TWO_SETS = HEADER.replace('"Lines" }', '"Lines" }, gold = { name = "Gold" }')
GOLD_EXTRA = table("rental", "Extra", 'item = "extra"\nwhen = { set = "gold" }')


def loyalty(percent, days=""):
    keys = f'code = "loyalty"\npercent = {percent}\nof_rentals = {{ product = "line" }}\n{days}'
    return table("discount", "Loyalty", keys)


def extra(days=""):
    return table("rental", "Extra", f'item = "extra"\n{days}')


def with_a_line(glen, rules, through="2025-04", **prices):
    office = glen.load(rules, **prices)
    office.load("services", "service,operator,product,since\nL1,oak,line,2024-01-01")
    office.bill("2025-01", through)
    return office


def edition(glen, rules, start=APRIL_16, products=None, **options):
    folder = glen.write(rules, **options)
    if products:
        (folder / "products.csv").write_text(products)
    return load_book(folder, author=Author(), start=start)[1]


def by_month(office, months, **filters):
    return [sum(c.amount for c in office.charges(f"2025-{m:02}", **filters)) for m in months]


def test_a_rental_is_judged_on_every_day(glen):
    office = with_a_line(glen, RENTAL + extra("from = 2025-02-15\nto = 2025-04-03"), "2025-05")
    # 20.00 x 14/28, all of March, and 20.00 x 3/30
    assert by_month(office, range(1, 6), item="extra") == [0, 10, 20, 2, 0]
    assert office.faults() == []


def test_an_order_goes_by_the_rule_of_its_effective_date(glen):
    fee = 'item = "visit"\nkind = "connection"\n'
    office = glen.load(
        RENTAL
        + table("one_off", "Fee", fee + "to = 2025-01-10")
        + table("one_off", "Fee", fee + "times = 2\nfrom = 2025-01-11\nto = 2025-01-20")
    )
    rows = [f"P{day},oak,provide,L{day},line,2025-01-{day}" for day in (10, 11, 21)]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed", *rows]))
    office.bill("2025-02")
    assert office.totals(by="order__reference", kind="connection") == {
        "P10": "100.00",
        "P11": "200.00",
    }


def test_versions_of_an_accounts_rule_share_its_ledger(glen):
    office = with_a_line(glen, RENTAL + loyalty(10))
    edition(glen, RENTAL + loyalty(20))
    office.bill("2025-05", "2025-06")

    # April goes by its first day, so nothing of it is corrected.
    assert by_month(office, range(1, 7), kind="discount") == [-3, -3, -3, -3, -6, -6]
    assert not office.charges(corrects__isnull=False)
    assert office.faults() == []


def test_a_run_at_one_price_is_one_charge_across_versions(glen):
    office = with_a_line(glen, RENTAL, line="month,10")
    edition(glen, table("rental", "Rental", "unless = { quantity = 9 }"), line="month,10")
    office.bill("2025-05")
    assert [str(charge.amount) for charge in office.charges("2025-05")] == ["10.00"]
    assert Rule.objects.filter(provider=office.provider).count() == 2


def test_an_edition_from_a_day_ends_adds_and_reprices_from_that_day_alone(glen):
    office = with_a_line(glen, RENTAL + extra())
    outcome = edition(glen, RENTAL + loyalty(10), line="month,36")
    office.bill("2025-05")

    # Half of April at 6.00 more, and May. Half of April's extra goes back.
    assert office.totals("2025-05", by="item") == {
        "line": "39.00",
        "extra": "-10.00",
        "loyalty": "-3.60",
    }
    assert office.faults() == []
    assert outcome.notes == [
        "Changed the price of line from 16 April 2025: 30.00 to 36.00.",
        "Ended the rental “Extra” from 16 April 2025.",
        "Added the discount “Loyalty” from 16 April 2025: An operator gets 10% a month off the"
        " rentals of its lines where the product is line.",
    ]
    assert not edition(glen, RENTAL + loyalty(10), line="month,36").changed_anything

    edition(glen, RENTAL + loyalty(10), start=None, line="month,36")
    office.bill("2025-06")
    # With no day it is for all history: six months of 36.00 less a tenth.
    assert office.totals(by="item") == {"line": "216.00", "loyalty": "-21.60"}
    assert office.faults() == []


def test_a_rental_that_becomes_quarterly_bills_no_day_twice(glen):
    office = with_a_line(glen, RENTAL)
    edition(glen, table("rental", "Rental", 'billed = "quarterly"'))
    office.bill("2025-05", "2025-06")
    # 15 days of April by the month, then 76 of the quarter's 91: 90.00 x 76/91 = 75.16
    assert sum(by_month(office, (4, 5, 6))) == Decimal("90.16")
    assert office.faults() == []


def test_a_product_changes_its_set_from_a_day(glen):
    gold = "product,name,set\nline,Line,lines\nfast,Fast,gold"
    edition(glen, RENTAL + GOLD_EXTRA, None, gold, header=TWO_SETS)
    office = Office("glen")
    office.operators("oak", start="2025-01-01")
    office.load("services", "service,operator,product,since\nL1,oak,line,2024-01-01")
    office.bill("2025-01", "2025-03")

    edition(
        glen, RENTAL + GOLD_EXTRA, products=gold.replace("Line,lines", "Line,gold"), header=TWO_SETS
    )
    office.bill("2025-04", "2025-05")

    assert by_month(office, range(1, 6), item="extra") == [0, 0, 0, 10, 20]
    assert Product.objects.get(provider=office.provider, code="line").product_set.code == "gold"
    assert office.faults() == []


def test_an_item_changes_its_unit_from_a_day(glen):
    office = with_a_line(glen, RENTAL)
    edition(glen, RENTAL, line="year,30")
    office.bill("2025-05")
    # The same amount, now for a year: 30.00 x 15/30 + 2.50 x 15/30 - 30.00 billed, and 2.50.
    assert office.totals("2025-05") == {"rental": "-11.25"}
    assert office.faults() == []


@pytest.mark.parametrize(
    "declared",
    [
        table("value", "units", 'method = "multiply"\nof = [%d]'),
        table("term", "units", 'type = "whole"\ndefault = %d'),
        table("fact", "units", 'type = "whole"\ndefault = %d'),
    ],
)
def test_a_variable_changes_from_a_day(glen, declared):
    rental = table("rental", "Rental", 'times = "$units"')
    office = with_a_line(glen, rental + declared % 1)
    edition(glen, rental + declared % 2)
    office.bill("2025-05")
    assert office.totals("2025-05") == {"rental": "75.00"}  # half of April again, and 2 x 30.00
    assert office.faults() == []


def test_a_variable_that_only_an_ended_rule_reads_is_kept(glen):
    deal = table("term", "deal", 'type = "yes-no"') + extra('when = { deal = "no" }')
    office = with_a_line(glen, RENTAL + deal)
    assert "Kept the term “deal”, for the days before it." in edition(glen, RENTAL).notes
    office.bill("2025-05")
    assert office.totals(item="extra") == {"rental": "70.00"}  # three months and a half


def test_a_request_that_spans_two_versions_is_charged_once(glen):
    batch = table("fact", "batch", 'type = "text"\nof = "order"')
    keys = 'item = "visit"\nreference = "$batch"\n'
    office = glen.load(
        RENTAL
        + batch
        + table("request", "Batch", keys + "to = 2025-01-10")
        + table("request", "Batch", keys + "most = 9\nfrom = 2025-01-11")
    )
    rows = ["A,oak,provide,L1,line,2025-01-10,x", "B,oak,provide,L2,line,2025-01-11,x"]
    rows += ["C,oak,provide,L3,line,2025-01-12,y"]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed,batch", *rows]))
    office.bill("2025-02", "2025-03")
    assert [str(charge.amount) for charge in office.charges(item="visit")] == ["100.00"] * 2


def test_instalments_are_paid_off_under_their_own_version(glen):
    def plan(percent, shares):
        keys = (
            f'item = "visit"\nlines = {{ set = "lines" }}\npercent = {percent}\nshares = {shares}'
        )
        return RENTAL + table("fact", "area", 'type = "area"') + table("instalments", "Plan", keys)

    office = glen.load(plan(10, [60, 40]))
    office.load(
        "areas", "area,cohort,homes_passed,delivered,cohort_start\nn,1,100,2025-01-01,2025-01-01"
    )
    office.bill("2025-01", operator="oak")
    edition(glen, plan(15, [100]))
    office.bill("2026-01", operator="oak")
    # 10 homes at 100.00 in two shares, and then the 5 more homes at once.
    assert sorted(charge.amount for charge in office.charges()) == [400, 500, 600]
    assert office.faults() == []


def test_usage_goes_by_the_version_of_its_month(glen):
    def usage(percent):
        keys = 'code = "u"\ncircuits = { product = "line" }\nminutes = 15\nleast_sampled = 0\n'
        keys += f'weights = {{ ST = {percent} }}\nera = [{{ from = 2020-01-01, item = "mbps" }}]'
        off = table("discount", "Off", 'code = "off"\npercent = 50\nof_usage = "u"')
        return RENTAL + table("percentile", "Usage", keys) + off

    office = with_a_line(glen, usage(1), "2025-03", mbps="Mbps-month,10")
    office.load("traffic", "circuit,time,down_mbps\nL1,2025-04-02 10:00,4\nL1,2025-05-02 10:00,4")
    edition(glen, usage(2), mbps="Mbps-month,10")
    office.bill("2025-04", "2025-06")
    assert by_month(office, (5, 6), kind="usage") == [40, 80]  # 4 Mbps, then weighed twice
    assert by_month(office, (5, 6), kind="discount") == [-20, -40]
    assert office.faults() == []


CASE = 'method = "cases"\ncases = [{ value = %s }]'


def bound(*names):
    return "".join(table("minimum_period", name, "months = 6") for name in names)


def offer(amount, days="from = 2025-01-01"):
    keys = f'code = "hello"\nbenefit = "amount"\norder_types = "provide"\namount = {amount}\n{days}'
    return table("promotion", "Hello", keys)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            table("fact", "f", 'type = "text"'),
            table("fact", "f", 'type = "whole"'),
            "`type` cannot",
        ),
        (table("value", "v", CASE % 1), table("value", "v", CASE % '"a"'), "a date and text"),
        (bound("A", "B"), bound("B", "A"), "order of minimum periods cannot"),
        (extra('counted = "month-end"'), extra(), "only on a month's first day"),
        (offer(5), offer(6), "would change before 2025-04-16"),
    ],
)
def test_what_cannot_be_dated_says_so(glen, old, new, said):
    glen.load(RENTAL + old)
    with pytest.raises(Refused, match=said):
        edition(glen, RENTAL + new)
    assert edition(glen, RENTAL + new, start=None).changed_anything


def test_an_editions_promotion_starts_and_ends_no_earlier_than_it(glen):
    office = glen.load()
    edition(glen, RENTAL + offer(5))
    assert office.provider.promotions.get().start == APRIL_16
    assert not edition(glen, RENTAL + offer(5)).changed_anything
    edition(glen, RENTAL + offer(5, "from = 2025-01-01\nto = 2025-06-30"), date(2025, 5, 1))
    assert str(office.provider.promotions.get().period) == "2025-04-16 to 2025-06-30"
    edition(glen, RENTAL + offer(5, "from = 2025-01-01\nto = 2025-06-30"), None)
    assert office.provider.promotions.get().start == date(2025, 1, 1)


def test_a_promotion_goes_by_the_sets_of_each_orders_day(glen):
    rules = RENTAL + offer(5, 'from = 2025-01-01\nsets = "gold"')
    gold = "product,name,set\nline,Line,lines\nfast,Fast,gold"
    edition(glen, rules, None, gold, header=TWO_SETS)
    office = Office("glen")
    office.operators("oak", start="2025-01-01")
    edition(glen, rules, products=gold.replace("Line,lines", "Line,gold"), header=TWO_SETS)
    rows = [f"P{day},oak,provide,L{day},line,2025-04-{day}" for day in (15, 16)]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed", *rows]))
    office.bill("2025-05")
    assert office.totals(by="order__reference", kind="rebate") == {"P16": "-5.00"}


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (extra("from = 2025-02-01\nto = 2025-01-31"), "before it starts"),
        (extra('from = "2025-02-01"'), "from: give a date"),
        (extra("to = 20250201"), "to: give a date"),
        (extra("to = 9999-12-31"), "not a day that can be billed"),
        (extra("to = 2025-02-01") + extra("from = 2025-02-01"), "some of the same days"),
        (loyalty(1) + loyalty(2, "from = 2025-02-01").replace("Loyalty", "L2"), "the same code"),
        (
            table("formerly", "product slow", 'to = 2025-01-01\nwas.set = "lines"'),
            "unknown product",
        ),
        (table("formerly", "product fast", 'to = 2025-01-01\nwas.set = "tin"'), "unknown set"),
        (table("formerly", "product fast", "to = 2025-01-01\nwas.per = 1"), "per: unknown key"),
        (table("formerly", "fast", "to = 2025-01-01\nwas = {}"), "its kind"),
        (
            table("formerly", "item fast", 'to = 2025-01-01\nwas.per = "once"'),
            "priced per once, which does not suit this rule .as the book stands until 1 January",
        ),
    ],
)
def test_days_that_make_no_sense_are_refused(tmp_path, rules, said):
    with pytest.raises(Refused, match=said):
        read_book_folder(Glen(tmp_path).write(RENTAL + rules))


def test_a_dated_book_exports_and_loads_again_the_same(glen, tmp_path):
    units = table("value", "units", 'method = "multiply"\nof = [%d]')
    office = glen.load(RENTAL + loyalty(10) + extra('times = "$units"') + units % 1)
    edition(
        glen,
        RENTAL + loyalty(5) + units % 2,
        products="product,name,set,rank\nline,Line,gold,1\nfast,Fast,lines,2",
        header=TWO_SETS,
        fast="year,600",
    )
    export_book(office.provider, folder := tmp_path / "out")

    for start in None, date(2025, 2, 1):
        assert not load_book(folder, author=Author(), start=start)[1].changed_anything
    text = (folder / "book.toml").read_text()
    (folder / "book.toml").write_text(text.replace('"glen"', '"copy"').replace("GF-", "CP-"))
    copy, _ = load_book(folder, author=Author())
    export_book(copy, again := tmp_path / "again")
    for file in folder.iterdir():
        assert (again / file.name).read_text() == file.read_text()
    before = book_of(copy).on(date(2025, 4, 15))
    assert (before.items["fast"].per, before.products["line"].own_set) == ("month", "lines")


def test_the_command_says_what_an_edition_changes_and_can_store_nothing(glen):
    office = glen.load()
    out, err = StringIO(), StringIO()
    words = ["pricebook", glen.write(RENTAL + extra()), "--from", "2025-04-16", "--dry-run"]
    call_command("load", *words, stdout=out, stderr=err)
    assert "Added the rental “Extra” from 16 April 2025: A line pays" in err.getvalue()
    assert "1 rules" in out.getvalue() and "dry run" in out.getvalue()
    assert office.provider.rules.count() == 1


@pytest.mark.parametrize("name", shipped_books())
def test_every_shipped_rule_has_a_sentence(name):
    book = read_book_folder(find_book(name)).book
    for entry in book.entries:
        said = sentence(entry, book)
        assert said.endswith(".") and len(said.split()) > 4, said
        assert not {"$", "=", "["} & set(said.partition("The reason given")[0]), said
        assert "None" not in said


def test_a_sentence_has_its_days_and_its_conditions(tmp_path):
    keys = """item = "visit"
        kind = "ancillary"
        when = [{ type = ["provide", "regrade"], quantity = { above = 2 } }, { old.set = "lines" }]
        unless = { deal = "yes" }
        to = 2025-06-30"""
    rules = RENTAL + table("term", "deal", 'type = "yes-no"') + table("one_off", "Visit", keys)
    book = read_book_folder(Glen(tmp_path).write(rules)).book
    assert sentence(book.entries[-1], book) == (
        "Until 30 June 2025, an order pays the price of “visit” once, as an ancillary charge, if"
        " the order's type is provide or regrade and the quantity is over 2, or the set before"
        " the order is lines, unless the operator's “Deal” is yes."
    )
