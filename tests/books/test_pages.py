"""Each published book's page ends by telling staff what is left to them."""

import re
from pathlib import Path

import pytest

from pricing.book_folder import find_book, read_book_folder
from pricing.rules.mechanisms import ChargeRule, NamedRule
from tests.books.loaded import PUBLISHED

PAGES = Path(__file__).parents[2] / "docs" / "books"


def billed_only_by_a_charge_order(book):
    by_a_rule = {code for rule in book.rules(NamedRule) for code in rule.items()}
    for rule in book.rules(ChargeRule):
        if "{item}" not in rule.item:
            by_a_rule |= {c for one in book.products_for(rule) for c in book.charged(rule, one)}
    return {code for code, item in book.items.items() if item.is_one_off} - by_a_rule


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_last_section_names_every_item_that_needs_a_charge_order(name):
    heading, _, text = (PAGES / f"{name}.md").read_text().rpartition("\n## ")[2].partition("\n")
    book = read_book_folder(find_book(name)).book
    listed = text.partition("No rule bills")[2].split("\n\n")[1]

    assert heading == "What it leaves out, and what to do by hand"
    named = set(re.findall(r"`([\w-]+)`", listed)) & book.items.keys()
    assert named == billed_only_by_a_charge_order(book) != set()
