from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from billing.loading.load_book import load_book
from billing.reports.book_export import export_book
from pricing.book_folder import find_book, read_book_folder, shipped_books
from pricing.models import PriceItem
from promotions.book_entries import read_promotions
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.office import provider_of
from wholesale.facts.audit import Author


def exported(provider, folder):
    options = ["--provider", provider.code, "--output", folder]
    call_command("export", "pricebook", *options, stdout=StringIO(), stderr=StringIO())
    return folder


def contents(folder):
    edition = read_book_folder(folder)
    promotions = {one["code"]: {**one, "book_text": ""} for one in read_promotions(edition)}
    rules = {}
    for rule, entry in zip(edition.rules, edition.book.entries, strict=True):
        rules.setdefault(rule.mechanism, []).append(entry)
    items = {
        code: (item.name, item.per, item.section, set(item.prices))
        for code, item in edition.book.items.items()
    }
    return edition.header, edition.book.products, items, rules, promotions


@pytest.mark.parametrize("book", shipped_books())
def test_a_shipped_book_exports_and_loads_back_unchanged(db, tmp_path, book):
    folder = exported(provider_of(book), tmp_path / "out")

    assert contents(folder) == contents(find_book(book))
    assert not load_book(folder, author=Author())[1].changed_anything


def test_what_staff_have_published_goes_with_it(office, tmp_path):
    office.prices("item,from,amount,note\nrapid-ip,2019-01-01,12.345,-5% for a year")
    offer = {"code": "spring", "name": "Spring", "amount": "7.50"}
    Clerk().does(
        Promotion,
        "add",
        {"benefit": "amount"},
        **offer,
        start="2019-03-01",
        order_types=["provide"],
    )

    folder = exported(office.provider, tmp_path / "out")

    assert not load_book(folder, author=Author())[1].changed_anything
    header = folder / "book.toml"
    text = header.read_text().replace('code = "open-eir"', 'code = "copy"')
    prefix = f'invoice_prefix = "{office.provider.series.prefix}"'
    header.write_text(text.replace(prefix, 'invoice_prefix = "COPY-"'))
    copy, _ = load_book(folder, author=Author())
    row = copy.price_items.get(code="rapid-ip").pricerow_set.get(start=date(2019, 1, 1))
    assert (row.amount, row.note) == (Decimal("12.345"), "-5% for a year")
    assert copy.promotions.get(code="spring").amount == Decimal("7.50")
    assert contents(exported(copy, tmp_path / "again")) == contents(folder)


def test_an_item_with_no_price_and_the_gaps_between_prices_load_back_as_they_are(office, tmp_path):
    Clerk().does(PriceItem, "add", code="survey", name="Survey", per="once")
    office.prices("""
        item,when,from,to,amount
        sb-wlr-promotion,access=in-situ,2018-01-01,2018-01-31,5
        sb-wlr-promotion,access=in-situ,2018-06-01,2018-06-30,6
    """)

    export_book(office.provider, tmp_path / "out")

    items = read_book_folder(tmp_path / "out").book.items
    assert items["survey"].prices == ()
    assert [row.amount for row in items["sb-wlr-promotion"].prices] == [5, 6]
    assert not load_book(tmp_path / "out", author=Author())[1].changed_anything
    assert not office.prices((tmp_path / "out" / "prices.csv").read_text()).changed_anything
