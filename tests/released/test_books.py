"""An installation that holds a book of 0.1.0 gets today's by loading it again."""

import tarfile
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import call_command

from billing.reports.book_export import export_book
from pricing.book_folder import find_book
from tests.office import Office
from tests.pricing.test_export_book import contents
from tests.shorthand import orders, services, terms

# For each book: files that were billed under the old one, and what the new one corrects.
STORIES = {
    "open-eir": (
        "2018",
        {
            "services": services("oak bp-ftth-150-sa 2017-01-01"),
            "orders": orders("oak migrate vua-ftth-150-sa 2018-01-10"),
        },
        "by -€270.00 before tax: ont (connection) -270.00.",
        {"ont": "-270.00"},
    ),
    "bt-ipstream": (
        "2025",
        {
            "services": services("oak home-500 2020-01-01"),
            "orders": orders("oak regrade symmetric-500 2025-01-10 new_line=build"),
        },
        "by £800.00 before tax: new-line (regrade) +800.00.",
        {"new-line": "800.00"},
    ),
    "opticomm": (
        "2025",
        {
            "services": services(
                "oak ebs100 2023-01-01 state=VIC", "oak opmega 2023-01-01 service=N state=VIC"
            ),
            "orders": orders("oak downgrade ebs50 2025-01-10T21:00"),
        },
        # 65 x 10/31 = 20.97 for 18.87, and 45 x 21/31 = 30.48 for 31.94.
        "by A$0.64 before tax: ebs100 (rental) +2.10, ebs50 (rental) -1.46.",
        {"ebs100": "2.10", "ebs50": "-1.46"},
    ),
    "unifiber": (
        "2025",
        {
            "terms": terms("oak uptake-commitment 10 2025-01-01"),
            "services": services("oak rack-1u 2023-01-01"),
        },
        "It corrects nothing that has been billed.",
        {},
    ),
}


def load(folder, *options):
    call_command("load", "pricebook", str(folder), *options, stdout=(out := StringIO()), stderr=out)
    return out.getvalue()


def renamed(source, name, folder):
    """The tests have open eir loaded already, so each book comes under a code of its own."""
    folder.mkdir()
    for file in source.iterdir():
        text = file.read_text().replace(f'code = "{name}"', 'code = "held"')
        (folder / file.name).write_text(text.replace('invoice_prefix = "', 'invoice_prefix = "H'))
    return folder


@pytest.mark.parametrize("name", STORIES)
def test_loading_it_again_says_what_it_corrects_and_leaves_todays_book(db, tmp_path, name):
    year, files, said, corrected = STORIES[name]
    with tarfile.open(Path(__file__).parent / "0.1.0-books.tgz") as stored:
        stored.extractall(tmp_path, filter="data")
    load(renamed(tmp_path / name, name, tmp_path / "then"))
    office, today = Office("held"), renamed(find_book(name), name, tmp_path / "today")
    office.operators("oak", start=f"{year}-01-01")
    for kind, text in files.items():
        office.load(kind, text)
    office.bill(f"{year}-02")

    assert said in load(today, "--dry-run")
    assert said in load(today)

    office.bill(f"{year}-03")
    assert office.totals(f"{year}-03", by="item", start__lt=f"{year}-03-01") == corrected
    assert office.faults() == []
    export_book(office.provider, tmp_path / "out")
    assert contents(tmp_path / "out") == contents(today)
