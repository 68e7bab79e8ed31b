"""The manual's walk-throughs do what they say, and its links lead somewhere."""

import re
import shlex
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import call_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"(?:^`(\S+)`\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
# The tests have a database already, and these two wait for a person.
_LEFT_OUT = ("migrate", "createsuperuser", "serve")


def follow(page):
    """Write its files, run its commands, and find what it says they print. Gives all they did."""
    printed = []
    for name, language, text in _BLOCK.findall((ROOT / "docs" / page).read_text()):
        if name:
            Path(name).write_text(text)
        elif language == "sh":
            said = StringIO()
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "wholesale" and arguments[0] not in _LEFT_OUT:
                    call_command(*arguments, stdout=said, stderr=said)
            printed.append(said.getvalue())
        else:
            assert text.strip() in printed[-1]
    return "".join(printed)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_first_bill_run(db, empty_folder):
    printed, page = follow("first-bill-run.md"), (ROOT / "docs" / "first-bill-run.md").read_text()
    explanations = re.findall(r"`((?:15\.00|Correction)[^`]+)`", page)
    assert len(explanations) == 4
    assert [text for text in explanations if text not in printed] == []


def test_going_live(empty_db, empty_folder):
    printed = follow("going-live.md")
    assert ",invoice,OE-000001,35.67,71.34,EUR" in printed  # after 35.67 brought from before
    assert "checked 3 services, 2 invoices, 4 documents." in printed


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in _anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}
