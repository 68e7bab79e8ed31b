"""What cannot be billed rightly is refused when the book is loaded, in words that say why."""

import pytest

from billing.loading.load_book import load_book
from pricing.actions.edit_book import editing_book
from pricing.book_folder import read_book_folder
from pricing.models import Rule
from pricing.queries import book_of
from pricing.rules.limits import MOST_DEPTH
from tests.glen import HEADER, RENTAL
from tests.shorthand import orders, services
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.values.problems import Refused


def table(kind, name, *keys):
    return "\n".join([f"[[{kind}]]", f'name = "{name}"', *keys, ""])


def value(name, method, *keys):
    return table("value", name, f'method = "{method}"', *keys)


def chain(length, of='["$v{0}"]'):
    first = value("v0", "multiply", "of = [1]")
    rest = (value(f"v{n + 1}", "multiply", "of = " + of.format(n)) for n in range(length - 1))
    return first + "".join(rest) + RENTAL + f'times = "$v{length - 1}"\n'


AGE = value("age", "between", 'from = "$completed"', 'to = "$effective"')
RUSH = table("fact", "rush", 'type = "yes-no"', 'of = "order"')
COUNT = value("orders", "earlier", 'take = "count"')
HEADS = ("head_count", "Heads", 'item = "extra"')
TEN = "choices = " + str(list("abcdefghij"))


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (
            AGE + RENTAL + "when = { age = { above = 30 } }",
            "when: completed (through age) is about an order",
        ),
        (RUSH + RENTAL + 'unless = { rush = "yes" }', "unless: rush is about an order"),
        (RENTAL + 'times = "$old.quantity"', "times: old.quantity is about an order"),
        (
            RENTAL + table(*HEADS, "lines = {}", "when = { quantity = 2 }"),
            "quantity is about one line",
        ),
        (
            COUNT + RENTAL + table(*HEADS, "lines = { orders = 0 }"),
            "lines: orders is about a service's",
        ),
        (COUNT + RENTAL + value("sum", "total", 'of = "$orders"'), "'sum': of: orders is about a"),
        (
            RENTAL
            + value("all", "total")
            + table("notice", "N", "months = 1", "when = { all = 1 }"),
            "all is about the operator's other lines",
        ),
        (
            RUSH + RENTAL + table("refuse", "R", 'reason = "No"', 'when = { old.rush = "yes" }'),
            "old.rush has no value",
        ),
        (
            RENTAL
            + value(
                "wait", "between", 'from = "$ordered"', 'to = "$completed"', 'unit = "minutes"'
            ),
            "ordered has no time of day",
        ),
        (RENTAL + AGE.replace("$completed", "completed"), 'write "$completed"'),
        (RENTAL + 'when = { effective = { above = "first_priced" } }', 'write "$first_priced"'),
        (chain(400), "a chain of over 64 values"),
        (chain(30, '["$v{0}", "$v{0}"]'), "multiplies over 64 numbers"),
        (RENTAL + table("minimum_period", "M", "months = 2.5"), "a whole number from 0 to 1,200"),
        (RENTAL + "times = 1e999999", "over 20 digits"),
        (
            "".join(table("fact", f"f{n}", TEN) for n in range(9))
            + RENTAL
            + 'item = "'
            + "".join(f"{{f{n}}}" for n in range(9))
            + '"',
            "spelled in over 10,000 ways",
        ),
        (RENTAL + 'item = "visit"', "visit is priced per once"),
    ],
    ids=lambda text: text[-30:],
)
def test_it_is_refused(glen, rules, said):
    with pytest.raises(Refused) as refused:
        read_book_folder(glen.write(rules))
    assert said in str(refused.value)


def test_a_price_cannot_be_chosen_by_what_its_rule_cannot_see_or_by_itself(glen):
    def refusal(rules, when):
        folder = glen.write(rules)
        rows = ["item,name,per,from,amount,when", "fast,F,month,2020-01-01,1,"]
        (folder / "prices.csv").write_text("\n".join([*rows, f"line,L,month,2020-01-01,1,{when}"]))
        with pytest.raises(Refused) as refused:
            read_book_folder(folder)
        return str(refused.value)

    assert "the price of line: rush is about an order" in refusal(RUSH + RENTAL, "rush=no")
    assert "itself" in refusal(value("has", "has_price", 'item = "line"') + RENTAL, "has=yes")


def test_a_wrong_key_in_an_era_is_the_only_fault_named(glen):
    keys = (
        'code = "u"',
        "circuits = {}",
        "minutes = 5",
        'era = [{ from = 2020-01-01, itme = "x" }]',
    )
    with pytest.raises(Refused) as refused:
        read_book_folder(glen.write(RENTAL + table("percentile", "Usage", *keys)))
    assert str(refused.value).endswith("'Usage': era.itme: unknown key")


@pytest.mark.parametrize(("currency", "places"), [("JPY", 0), ("KWD", 3)])
def test_a_currency_must_have_two_decimals(glen, currency, places):
    with pytest.raises(Refused, match=f"{currency} has {places} decimal places"):
        load_book(glen.write(header=HEADER.replace("EUR", currency)), author=Author())


def test_the_longest_chain_that_loads_is_billed(glen):
    links = (
        value(f"v{n + 1}", "cases", f"cases = [{{ when = {{ v{n} = 2 }}, value = 2 }}]")
        for n in range(MOST_DEPTH - 1)
    )
    first = value("v0", "multiply", "of = [2]")
    office = glen.load(first + "".join(links) + RENTAL + f'times = "$v{MOST_DEPTH - 1}"')
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    assert (office.totals(), office.faults()) == ({"rental": "60.00"}, [])


@pytest.mark.parametrize("length", [120, 400])
def test_a_longer_chain_that_is_stored_takes_orders_and_is_named(glen, monkeypatch, length):
    with monkeypatch.context() as first_release:
        first_release.setattr("pricing.book_folder.check_entry", lambda entry, book: None)
        office = glen.load(chain(length))
    office.load("orders", orders("oak provide line 2025-01-01"))
    if length == 120:  # which the first release could bill
        office.bill("2025-01")
        assert office.totals() == {"rental": "30.00"}
    assert f"Rental: v{length - 1} is a chain of over 64 values" in office.faults()[0]


def test_a_type_cannot_change_under_the_values_on_record(glen):
    office = glen.load(table("fact", "floor", 'type = "text"') + RENTAL)
    office.load("orders", orders("oak provide line 2025-01-01 floor=ground"))
    with pytest.raises(Refused, match="floor cannot be of type whole, as 'ground' is on record"):
        glen.load(table("fact", "floor", 'type = "whole"') + RENTAL)


def test_a_stored_book_with_such_rules_opens_is_named_and_is_mended_one_rule_at_a_time(glen):
    office = glen.load(AGE + RENTAL + table("rental", "Extra", 'item = "extra"'))
    rentals = Rule.objects.filter(provider=office.provider, mechanism="rental")
    with changing(office.provider) as marks:
        rentals.update(definition="unless = { age = { above = 30 } }\n")
        marks.book()

    assert len(book_of(office.provider).entries) == 3
    first, second = office.faults()
    assert "Rental: unless: completed (through age)" in first and "Extra: unless" in second
    for left, rule in zip((1, 0), rentals, strict=True):
        with editing_book(office.provider):
            Author().update(rule, definition="\n")
        assert len(office.faults()) == left


def test_the_released_views_of_a_books_rentals(glen):
    rules = COUNT + value("all", "total") + RENTAL
    test = "when = { effective = { above = 2025-03-10 }, all = 1, orders = 1 }"
    book = read_book_folder(glen.write(rules + test)).book
    assert sorted(map(str, book.rental_dates("line"))) == ["2025-03-10", "2025-03-11"]
    assert {"all", "orders", "price_plan"} <= book.rental_reads("line")
    assert [total.name for total in book.rental_totals("line")] == ["all"]
    assert book.rents_by_age("line") and book.linked_products == {"line", "fast"}
