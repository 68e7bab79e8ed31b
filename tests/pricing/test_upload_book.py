"""A book comes in through the admin: at once for a new provider, and otherwise for approval."""

import zipfile
from datetime import date
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.jobs.running import run_job
from billing.models import Job
from pricing import book_zip
from pricing.book_zip import unzipped_book
from tests.clerk import Clerk
from tests.glen import RENTAL, Glen
from tests.pricing.test_dated_rules import extra, with_a_line
from wholesale.models import Provider
from wholesale.values.problems import Refused


def zipped(folder, inside="glen/", **more):
    files = {inside + path.name: path.read_bytes() for path in folder.iterdir()} | more
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def upload(folder):
    return SimpleUploadedFile("glen.zip", zipped(folder))


def test_a_new_provider_needs_no_terminal(glen):
    clerk = Clerk()
    clerk.does(Provider, "load-book", shipped="opticomm")
    tried = clerk.submit(Provider, "load-book", file=upload(glen.write()), dry_run="on")
    assert "Nothing was stored" in tried.text and not Provider.objects.filter(code="glen")
    clerk.does(Provider, "load-book", file=upload(glen.write()))
    assert {"opticomm", "glen"} <= set(Provider.objects.values_list("code", flat=True))


def test_a_fault_is_shown_with_its_place_and_nothing_is_stored(glen):
    clerk = Clerk()
    page = clerk.submit(Provider, "load-book", file=upload(glen.write(RENTAL + "itme = 1"))).text
    assert "book.toml" in page and "itme: unknown key" in page
    assert "Either" in clerk.is_refused(Provider, "load-book")["__all__"]
    refused = Clerk.in_role("Pricing").is_refused(Provider, "load-book", file=upload(glen.write()))
    assert "superuser" in refused["__all__"]
    assert Clerk.in_role("Billing").status_of_post(Provider, "load-book") == 403
    assert not Provider.objects.filter(code="glen")


def test_an_edition_of_a_billed_book_takes_a_second_person(glen, monkeypatch):
    monkeypatch.setattr(Provider, "today", lambda provider: date(2025, 4, 16))
    office, clerk = with_a_line(glen, RENTAL), Clerk.in_role("Pricing")
    edition = glen.write(RENTAL + extra(), line="month,36")
    clerk.does(Provider, "load-book", file=upload(edition), why="The 2025 offer")
    draft = office.provider.price_lists.get(status="draft")
    page = clerk.read(draft)
    assert "30.00 to 36.00" in page and "A line pays the price of “extra”" in page
    clerk.does(draft, "what-if")
    run_job((job := Job.objects.get()).pk)
    assert "change by +€39.00" in clerk.read(job)  # 26.00 more, for half of April and for May
    clerk.does(draft, "propose")
    assert "second person" in clerk.is_refused(draft, "publish")["__all__"]
    assert office.provider.rules.count() == 1

    Clerk.in_role("Pricing").does(draft, "publish")
    office.bill("2025-05")

    assert office.totals("2025-05") == {"rental": "69.00"}
    assert office.faults() == []
    assert "Added the rental “Extra”" in clerk.read(draft)


def test_only_the_books_own_files_are_taken_from_a_zip(tmp_path):
    others = {"__MACOSX/glen/._book.toml": b"\0", "glen/._x.toml": b"\0", "glen/../up.toml": b"["}
    with unzipped_book(zipped(Glen(tmp_path).write(), **others)) as folder:
        assert {path.name for path in folder.iterdir()} == {
            "book.toml",
            "prices.csv",
            "products.csv",
        }
    assert not folder.exists()


@pytest.mark.parametrize(
    ("inside", "more", "said"),
    [
        ("a/b/c/d/", {}, "3 folders deep"),
        ("", {"old/book.toml": b""}, "it holds 2"),
        ("", {f"{number}.txt": b"" for number in range(500)}, "over 500 files"),
        ("", {"big.toml": b"#" * 100_000}, "may be up to"),
    ],
)
def test_a_zip_beyond_the_limits_is_refused(tmp_path, monkeypatch, inside, more, said):
    monkeypatch.setattr(book_zip, "MOST_BYTES", 90_000)
    with pytest.raises(Refused, match=said):
        book_zip.read_zipped_book(zipped(Glen(tmp_path).write(), inside, **more))


def test_a_damaged_zip_is_refused(tmp_path):
    whole = zipped(Glen(tmp_path).write())
    for content in b"", b"item,from", whole[:-30], whole[:60] + bytes(40) + whole[100:]:
        with pytest.raises(Refused, match="not a zip file, or it is damaged"):
            book_zip.read_zipped_book(content)
