"""The manual's pages on price books say what the loader does."""

import csv
import re
import shlex
from decimal import Decimal
from io import StringIO
from pathlib import Path
from typing import get_args

import pytest
from django.core.management import call_command
from pydantic import BaseModel

from billing.loading.load_book import load_book
from billing.models import Invoice
from pricing.book_folder import PRICE_COLUMNS, ProviderEntry, find_book, read_book_folder
from pricing.rules import builtins
from pricing.rules.conditions import Sight
from pricing.rules.entries import TABLES
from pricing.rules.values import DerivedValue, Earlier, Total
from promotions.book_entries import PromotionEntry
from tests.glen import Glen
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.problems import Refused

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "price-books.md").read_text()
WALK = (DOCS / "write-a-price-book.md").read_text()


@pytest.fixture
def glen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)```", WALK, re.M | re.S):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    return tmp_path / "glen"


def test_the_walk_through_bills_what_it_says(db, glen):
    migrate, *commands = re.search(r"```sh\n(.*?)```", WALK, re.S)[1].splitlines()
    assert migrate == "wholesale migrate"
    for command in commands:
        call_command(*shlex.split(command)[1:], stdout=(out := StringIO()), stderr=StringIO())

    billed = [row["amount"] for row in csv.DictReader(StringIO(out.getvalue()))]
    assert sorted(billed) == sorted(re.findall(r"\| (\d+\.\d\d) \|$", WALK, re.M))
    invoice = Invoice.objects.get()
    assert (invoice.net, invoice.total) == (Decimal("186.00"), Decimal("223.20"))


def refusal(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(Refused) as refused:
        load_book(file.parent, author=Author())
    return str(refused.value)


def test_the_walk_through_quotes_the_real_message(db, glen):
    quoted = re.search(r"```text\n(.*?)\n```", WALK, re.S)[1]
    assert quoted in refusal(glen / "rules.toml", 'item = "connection"', 'item = "conection"')


RENTAL = 'name = "Monthly rental"'
LOOP = '[[value]]\nname = "x"\nmethod = "multiply"\nof = ["$x"]\n[[rental]]'


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("rules.toml", RENTAL, RENTAL + '\nwhen = { type = "provide" }', "rental': it can never"),
        ("rules.toml", "kind =", 'unless = { type = "provide" }\nkind =', "line': it can never"),
        ("rules.toml", 'set = "fibre"', 'install = "van"', "unknown install 'van'"),
        ("rules.toml", 'set = "fibre"', 'product = "fibre-1"', "unknown product 'fibre-1'"),
        ("rules.toml", "months = 12", 'months = "$contract"', "value 'contract'"),
        ("rules.toml", "[[rental]]", LOOP, "x is worked out from itself"),
        ("rules.toml", RENTAL, f"{RENTAL}\n[[rental]]\n{RENTAL}", "has the same name"),
        ("prices.csv", "install=self", "install=van", "prices.csv, row 5, connection, column when"),
        ("prices.csv", "100,month", "100,once", "fibre-100 is priced per once"),
        ("products.csv", "set\n", "set\nfree,Free,fibre\n", "product free has no rental"),
        ("book.toml", "20 }", "20 }, { from = 2021-01-01, percent = 5 }", "book.toml: tax:"),
        ("book.toml", '"GB"', '"Britain"', "book.toml: provider.country"),
        ("book.toml", '"GB"', '"GB"\nholiday_region = "Glen"', "book.toml: provider.country"),
        ("book.toml", "Europe/London", "London", "book.toml: provider.time_zone"),
        ("book.toml", '"GBP"', '"pounds"', "book.toml: provider.currency"),
    ],
)
def test_a_new_authors_slip_is_named_with_its_place(db, glen, file, old, new, said):
    assert said in refusal(glen / file, old, new)
    assert not Provider.objects.filter(code="glen").exists()


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for part in get_args(kind):
        yield from keys_of(part)


def test_the_reference_names_every_mechanism_key_and_variable():
    text = "".join(
        (DOCS / f"{page}.md").read_text() for page in ("price-books", "usage", "measures")
    )
    written = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    entries = [*TABLES.values(), ProviderEntry, PromotionEntry]
    names = {*TABLES, *PRICE_COLUMNS.names, *builtins.OF_LINE, *builtins.OF_ORDER}
    names |= {*builtins.OF_DATE, *(key for entry in entries for key in keys_of(entry))}
    assert names - written == set()


def test_the_manuals_examples_of_values_load_and_leave_out_no_method(tmp_path):
    examples = re.search(r"```toml\n(\[\[value\]\].*?)```", REFERENCE, re.S)[1]
    facts = [("distance_km", "number"), ("free_until", "date")]
    declared = "".join(f'[[fact]]\nname = "{name}"\ntype = "{kind}"\n' for name, kind in facts)
    folder = Glen(tmp_path).write(f"{declared}[[rental]]\n{RENTAL}\n{examples}", survey="once,9")
    methods = {type(value) for value in read_book_folder(folder).book.rules(DerivedValue)}
    assert methods == set(get_args(get_args(TABLES["value"])[0]))


def test_the_manual_says_what_each_kind_of_rule_can_see():
    said, sights = {}, (Sight.OTHER_LINES, Sight.LINE, Sight.HISTORY, Sight.ORDER)
    for row in REFERENCE.partition("| Where |")[2].partition("\n\n")[0].splitlines()[2:]:
        where, *cells = row.split("|")[1:6]
        seen = [sight for sight, cell in zip(sights, cells, strict=True) if "yes" in cell]
        said |= dict.fromkeys(re.findall(r"`(\w+)`", where), seen)
    kinds = {"total": Total, "earlier": Earlier} | TABLES
    assert said == {
        name: [sight for sight in sights if sight in kind.sight]
        for name, kind in kinds.items()
        if name not in ("fact", "term", "value", "formerly")
    }


def test_the_manual_leads_to_every_recipe():
    recipes = {file.name for file in find_book("example-fibre").glob("*.toml")} - {"book.toml"}
    assert set(re.findall(r"\[(\S+\.toml)\]", (DOCS / "recipes.md").read_text())) == recipes
