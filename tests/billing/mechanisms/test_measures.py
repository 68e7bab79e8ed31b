"""Measures that no shipped book has, and those that cannot be honoured."""

import re
from pathlib import Path

import pytest

from billing.invoicing.manual_charges import creditable
from pricing.book_folder import read_book_folder
from pricing.rules.measures import Measure
from pricing.rules.sentences import sentence
from tests.glen import RENTAL
from tests.metering import traffic
from tests.shorthand import orders, services, terms
from wholesale.values.problems import Refused

MANUAL = (Path(__file__).parents[3] / "docs" / "measures.md").read_text()
EXAMPLES = {
    re.search(r'code = "(.*)"', text)[1]: text
    for text in re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
}
PRICES = {"data": "GB,1", "bonus": "once,15", "small": "month,5", "large": "month,4"}


def measure(keys, kind="rebate", code="m"):
    head = f'[[measure]]\nname = "Measure {code}"\ncode = "{code}"\nkind = "{kind}"\n'
    return head + keys.replace("; ", "\n") + "\n"


def with_lines(glen, rules, *lines, **prices):
    office = glen.load(rules, **PRICES | prices)
    if lines:
        phrases = (f"oak {line} service=L{n}" for n, line in enumerate(lines, 1))
        office.load("services", services(*phrases))
    return office


def used(office, **quantities):
    rows = (f"{line},2025-01-20,gb,{quantity}" for line, quantity in quantities.items())
    office.load("readings", "\n".join(["service,time,meter,quantity", *rows]))


def by_month(office, code="m"):
    totals = office.totals(None, "oak", "invoice__month__month", source=f"measure:{code}")
    assert office.faults() == []
    return totals


def test_half_of_the_average_rental_above_a_level_is_given_back(glen):
    rules, lines = RENTAL + EXAMPLES["rental-share"], ("line 2024-01-01", "fast 2024-01-01")
    office = with_lines(glen, rules, *lines, line="month,20", fast="month,30")
    office.load("orders", orders("oak cease - 2025-02-15 service=L2"))
    office.bill("2025-01", "2025-03")
    # (25 - 16.95) / 2 for each of two lines. Then (35 - 1.5 x 16.95) / 2 = 4.7875.
    assert by_month(office, "rental-share") == {2: "-8.05", 3: "-4.79"}
    said = office.charges(kind="rebate").first().explanation
    assert said.startswith("50% of 16.10 = 8.05, given back.") and "16.95 x 2 lines" in said


def test_a_line_pays_its_rental_and_its_usage_up_to_a_ceiling(glen):
    rules = RENTAL + EXAMPLES["data"]
    office = with_lines(glen, rules, *["line 2024-01-01"] * 3, line="month,50")
    used(office, L1=3, L2=20)
    office.bill("2025-01", "2025-02")
    paid = office.totals(by="service__reference", start__month=1)
    assert (paid, office.faults()) == ({"L1": "53.00", "L2": "55.00", "L3": "50.00"}, [])
    # Of the 15.00 that was taken off 70.00, r(15 x 20/70) belongs to the usage.
    assert str(creditable(office.charges(kind="usage").last())) == "15.71"

    office.prices("item,from,amount,operator\nline,2025-01-01,48,oak")
    office.bill("2025-03")
    paid = office.totals(by="service__reference", start__month=1)
    assert paid == {"L1": "51.00", "L2": "55.00", "L3": "48.00"}


def test_every_example_in_the_manual_loads_and_can_be_read_out(glen):
    book = read_book_folder(glen.write(RENTAL + "".join(EXAMPLES.values()), **PRICES)).book
    said = {rule.code: sentence(rule, book) for rule in book.rules(Measure)}
    assert len(said) > len(EXAMPLES) > 3
    assert said["rental-share"] in " ".join(MANUAL.replace("\n> ", " ").split())


BANDS = 'bands = [{ up_to = 2, item = "small" }, { item = "large" }]'


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        # Three lines until 11 February, and then two.
        (f'of = "lines"; {BANDS}', {1: "14.00", 2: "14.00", 3: "10.00", 4: "10.00"}),
        (
            f'of = "lines"; {BANDS}; banding = "volume"',
            {1: "12.00", 2: "12.00", 3: "10.00", 4: "10.00"},
        ),
        (
            f'of = "lines"; {BANDS}; banding = "stairstep"',
            {1: "4.00", 2: "4.00", 3: "5.00", 4: "5.00"},
        ),
        ('of = "lines"; item = "small"; every = "quarter"', {1: "45.00", 4: "30.00"}),
        ('of = "lines"; item = "small"; on = "last-day"', {2: "15.00", 3: "10.00", 4: "10.00"}),
        # 5 x (2 + 10/28)
        ('of = "lines"; item = "small"; on = "average"', {2: "15.00", 3: "11.79", 4: "10.00"}),
        ('of = "lines"; item = "small"; minimum = 3', {3: "5.00", 4: "5.00"}),
        ('of = "lines"; item = "small"; allowance = 2', {1: "5.00", 2: "5.00"}),
        # Half of them must be fast: 1.5 of three, and then one of two.
        (
            'of = "lines"; item = "small"; share = { product = "fast" }; minimum = 50',
            {1: "2.50", 2: "2.50"},
        ),
        (
            'of = "lines"; item = "small"; from = 2025-01-02; to = 2025-03-01',
            {2: "15.00", 3: "10.00"},
        ),
    ],
)
def test_lines_are_counted_and_priced(glen, keys, expected):
    lines = ("line 2024-01-01", "line 2024-01-01", "fast 2024-01-01")
    office = with_lines(glen, RENTAL + measure(keys, "rental"), *lines)
    office.load("orders", orders("oak cease - 2025-02-11 service=L1"))
    office.bill("2025-01", "2025-04")
    assert by_month(office) == expected


@pytest.mark.parametrize(
    ("rental", "expected"),
    [
        # 31/90 of 90; then 10/90 of it.
        ('billed = "quarterly"', {2: "-31.00", 3: "-10.00"}),
        # 360 x 31/365 and 360 x 10/365
        ('billed = "yearly"', {2: "-30.58", 3: "-9.86"}),
        ('billed = "quarterly"\nin_arrears = true', {2: "-31.00", 3: "-10.00"}),
        ('counted = "month-end"', {2: "-30.00", 3: "-30.00"}),
        (
            'when = { age = { at_least = 13 } }\n[[value]]\nname = "age"\nmethod = "earlier"\n'
            'take = "months_since"\nwhen = { type = "go-live" }',
            {3: "-10.71"},
        ),
    ],
)
@pytest.mark.parametrize("each", ["account", "line"])
def test_spend_is_what_falls_on_the_days_however_it_is_billed(glen, rental, expected, each):
    keys = f'of = "spend"; percent = 100; for_each = "{each}"'
    office = with_lines(glen, f"{RENTAL}{rental}\n{measure(keys)}", "line 2024-01-01")
    office.load("orders", orders("oak cease - 2025-02-11 service=L1"))
    office.bill("2025-02", "2025-04")
    assert by_month(office) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("allowance = 100", "60.00"),
        ("allowance_per_line = 31", "88.00"),  # 31 x (1 + 1 + 10/31) lines
        ('for_each = "line"; allowance = 31', "98.00"),
        ('for_each = "line"; allowance = 31; prorated = true', "119.00"),  # 69 + (60 - 10)
        ('for_each = "line"; ceiling = 62; prorated = true', "82.00"),  # 62 + 20
        ('for_each = "line"; minimum = 70', "80.00"),  # 0 + 70 + 10
        ('for_each = "line"; allowance = "$included"', "130.00"),  # (100 - 20) + (60 - 10)
        ("minimum = 200; ceiling = 25", "25.00"),
    ],
)
def test_readings_are_set_against_their_limits(glen, keys, expected):
    fact = '[[fact]]\nname = "included"\ntype = "number"\ndefault = 10\n'
    rule = measure(f'of = "readings"; meter = "gb"; item = "data"; {keys}', "usage")
    lines = ("line 2024-01-01 included=20", "line 2024-01-01", "line 2024-01-01")
    office = with_lines(glen, RENTAL + fact + rule, *lines)
    office.load("orders", orders("oak cease - 2025-01-11 service=L3"))
    office.load(
        "readings", "service,time,meter,quantity\nL1,2025-01-31,gb,100\nL3,2025-01-10,gb,60"
    )
    office.bill("2025-02")
    assert by_month(office) == {2: expected}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('orders = { type = "provide" }', "-45.00"),
        ('orders = { type = "provide", completed.weekday = "saturday" }', "-15.00"),
        ('orders = { type = "cease", product = "fast" }', "-15.00"),
        ('orders = { old.product = "line", product = "fast" }', "-15.00"),
        ('orders = { type = "charge", item = "visit" }', "-15.00"),
        ("orders = {}; allowance = 5", "-15.00"),
        (
            'orders = {}; target = { of = "lines", on = "last-day", at_least = 2, below = 3 }',
            "-90.00",
        ),
        ('orders = {}; target = { of = "lines", on = "last-day", below = 2 }', None),
    ],
)
def test_orders_are_counted_by_their_effective_dates(glen, keys, expected):
    office = with_lines(glen, RENTAL + measure(f'of = "orders"; item = "bonus"; {keys}'))
    story = (
        *(f"oak provide line 2025-01-0{day} service=N{day}" for day in (2, 3, 4)),
        "oak upgrade fast 2025-01-10 service=N2",
        "oak cease - 2025-01-20 service=N2",
        "oak renumber - 2025-01-21 service=N3 new_service=N9",
        "oak provide line 2025-01-30 service=N5 appointment=2025-02-01",
        "oak provide line 2025-01-30 service=N6 void=yes",
        "ash provide line 2024-12-30 service=N7",
    )
    office.load("orders", orders(*story))
    office.bill("2025-02")
    office.load("orders", orders("oak charge visit 2025-01-25 service= order=LATE"))
    office.bill("2025-03")
    january = office.totals(kind="rebate", start__month=1)
    assert (january.get("rebate"), office.faults()) == (expected, [])


def test_versions_share_a_ledger_and_a_rule_that_is_removed_is_given_back(glen):
    keys = 'of = "spend"; every = "quarter"; '
    versions = measure(keys + "percent = 10; to = 2025-02-14") + measure(
        keys + "percent = 20; from = 2025-02-15"
    )
    office = with_lines(glen, RENTAL + versions, "line 2024-01-01")
    office.bill("2025-04", "2025-07")
    assert by_month(office) == {4: "-9.00", 7: "-18.00"}
    glen.load(RENTAL + measure(keys + 'percent = 10; for_each = "line"'), **PRICES)
    office.bill("2025-08")
    assert by_month(office)[8] == "9.00"
    glen.load(RENTAL, **PRICES)
    office.bill("2025-09")
    assert by_month(office)[9] == "18.00"


def test_a_circuits_burst_can_be_its_spend_and_go_to_a_billing_account(glen):
    burst = (
        '[[percentile]]\nname = "Burst"\ncode = "burst"\ncircuits = {}\nfor_each = "circuit"\n'
        'minutes = 15\ncommit = 10\nera = [{ from = 2020-01-01, item = "data" }]\n'
        '[[billing_account]]\nname = "Apart"\naccount = "apart"\nmeasures = "m"\n'
    )
    keys = 'of = "spend"; rentals = false; plus = "burst"; '
    keys += "bands = [{ up_to = 100, percent = 0 }, { percent = 50 }]"
    office = with_lines(glen, RENTAL + burst + measure(keys, "discount"), *["line 2024-01-01"] * 2)
    office.load("traffic", traffic("2025-01", 15, L1=70, L2=90))
    office.bill("2025-02")
    assert office.totals(invoice__account="apart") == {"discount": "-20.00"}  # (60 + 80 - 100) / 2


def test_an_allowance_that_is_not_agreed_holds_the_charge(glen):
    term = '[[term]]\nname = "pool"\ntype = "number"\n'
    rule = measure('of = "readings"; meter = "gb"; item = "data"; allowance = "$pool"', "usage")
    office = with_lines(glen, RENTAL + term + rule, "line 2024-01-01")
    used(office, L1=30)
    office.bill("2025-02")
    assert [hold.reason for hold in office.holds()] == [
        "Measure m for January 2025: its allowance is pool, which is not given"
    ]
    office.load("terms", terms("oak pool 25 2025-01-01"))
    office.bill("2025-03")
    assert by_month(office) == {3: "5.00"}


SPEND = 'of = "spend"; percent = 5'
LINES = 'of = "lines"; item = "small"'


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (measure('of = "spend"'), "spend takes a `percent`"),
        (measure('of = "spend"; item = "small"'), "spend takes a `percent`"),
        (measure('of = "lines"; percent = 5'), "lines are priced by an `item`"),
        (measure('of = "lines"; item = "visit"'), "visit is priced per once"),
        (measure('of = "readings"; item = "data"'), "say which `meter`"),
        (measure('of = "orders"; item = "bonus"'), "say which `orders`"),
        (measure(SPEND, "connection"), "`kind` must be one of"),
        (measure(f'{SPEND}; meter = "gb"'), '`meter` goes with of = "readings"'),
        (measure(f"{SPEND}; allowance = 1; minimum = 2"), "give `allowance` or `minimum`"),
        (measure(f"{SPEND}; minimum = -2"), "`minimum` must be 0 or more"),
        (measure(f'{SPEND}; minimum = "quantity"'), 'write "$quantity"'),
        (measure(f'{SPEND}; minimum = "$quantity"'), "minimum: quantity is about one line"),
        (measure(f'{SPEND}; when = {{ product = "line" }}'), "when: product is about one line"),
        (measure(f'{SPEND}; lines = {{ type = "provide" }}'), "lines: type is about an order"),
        (measure(f'{SPEND}; plus = "usage"'), "unknown measure or percentile 'usage'"),
        (measure(f'{SPEND}; plus = "m"'), "worked out from itself"),
        (
            measure(f'{SPEND}; plus = "y"') + measure(f'{SPEND}; every = "year"', code="y"),
            "more than a month",
        ),
        (
            measure(f'{SPEND}; plus = "y"; for_each = "line"') + measure(SPEND, code="y"),
            "no line's spend",
        ),
        (
            measure(f"{SPEND}; to = 2025-01-31")
            + measure(f'{SPEND}; from = 2025-02-01; every = "year"'),
            "differ in `every`",
        ),
        (measure(f"{SPEND}; prorated = true"), "`prorated` is for"),
        (measure(f'{LINES}; for_each = "line"'), "write a [[rental]]"),
        (measure(f'{LINES}; share = {{ product = "fast" }}'), "a `share` needs"),
        (measure(f'{LINES}; target = {{ of = "lines" }}'), "give `at_least`, `below` or both"),
        (measure(f'{LINES}; target = {{ of = "lines", at_least = 3, below = 3 }}'), "never be met"),
        (measure('of = "lines"; bands = [{ up_to = 5, item = "small" }]'), "but for the last"),
        (
            measure(
                'of = "spend"; bands = [' + "{ up_to = 5, percent = 1 }, " * 2 + "{ percent = 3 }]"
            ),
            "above the one before",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_on_load(glen, rules, said):
    with pytest.raises(Refused, match=re.escape(said)):
        read_book_folder(glen.write(RENTAL + rules, **PRICES))
