"""A small invented network, to which a test adds the rules that it is about."""

from itertools import count
from textwrap import dedent

from billing.loading.load_book import load_book
from tests.office import Office
from wholesale.facts.audit import Author

HEADER = """
tax = [{ from = 2010-01-01, percent = 23 }]
sets = { lines = { name = "Lines" } }

[provider]
code = "glen"
name = "Glen Fibre"
country = "IE"
currency = "EUR"
time_zone = "Europe/Dublin"
invoice_prefix = "GF-"
"""
RENTAL = '[[rental]]\nname = "Rental"\n'
PRICES = {"line": "month,30", "fast": "month,60", "extra": "month,20", "visit": "once,100"}


class Glen:
    """`line` and `fast` are its products. `prices` replaces or adds an item's unit and amount."""

    def __init__(self, folder):
        self._folders = (folder / f"edition-{n}" for n in count())

    def write(self, rules=RENTAL, header=HEADER, **prices):
        (folder := next(self._folders)).mkdir()
        (folder / "book.toml").write_text(header + dedent(rules))
        (folder / "products.csv").write_text("product,name,set\nline,Line,lines\nfast,Fast,lines")
        rows = [f"{c.replace('_', '-')},{c},2020-01-01,{p}" for c, p in (PRICES | prices).items()]
        (folder / "prices.csv").write_text("\n".join(["item,name,from,per,amount", *rows]))
        return folder

    def load(self, rules=RENTAL, **prices):
        """A first edition or a later one. Oak and Ash are billed from January 2025."""
        load_book(self.write(rules, **prices), author=Author())
        office = Office("glen")
        office.operators("oak", "ash", start="2025-01-01")
        return office
