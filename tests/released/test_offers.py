"""A program that was written against any release still runs."""

import json
import lzma
import subprocess
import sys
import tomllib
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from django.contrib.admin import AdminSite

from billing.jobs.running import run_job
from billing.models import Job
from tests.clerk import Clerk
from tests.released.offers import arguments_of, words
from wholesale.admin.operators import OperatorDesk, OperatorForm
from wholesale.models import Operator
from wholesale.moved import MOVED

RECORDS = sorted(Path(__file__).parent.glob("*-offers.json.xz"))


def find(path):
    module, _, name = path.partition(":")
    return reduce(getattr, filter(None, name.split(".")), import_module(module))


def still_takes(then, now):
    def plain(arguments):
        return [name.rstrip("=") for name in arguments]

    by_place = plain(then[: then.index("*")])
    required = {name for name in now if not name.endswith("=")}
    return (
        plain(now)[: len(by_place)] == by_place
        and set(plain(then)) <= set(plain(now))
        and required <= set(then)
    )


@pytest.mark.parametrize(
    ("now", "expected"),
    [("a b= c= * d", True), ("b= a * d", False), ("a b * d", False), ("a b= *", False)],
)
def test_what_counts_as_taking_the_same_arguments(now, expected):
    assert still_takes(["a", "b=", "*", "d"], now.split()) is expected


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.name)
def test_all_that_it_offered_is_offered_still(record):
    offered = json.loads(lzma.decompress(record.read_bytes()))
    assert set(offered["words"]) - set(words()) == set()
    found = {path: find(path) for path in offered["names"]}
    changed = [
        path
        for path, then in offered["names"].items()
        if then and not still_takes(then, arguments_of(found[path]))
    ]
    assert changed == []


def test_an_old_name_gives_the_very_object_and_is_banned_here():
    rules = tomllib.loads((Path(__file__).parents[2] / ".ci" / "moved.toml").read_text())
    banned = tuple(f"{name}." for name in rules["lint"]["flake8-tidy-imports"]["banned-api"])
    assert [old for old, new in MOVED.items() if find(old) is not find(new)] == []
    assert [old for old in MOVED if not f"{old}.".replace(":", ".").startswith(banned)] == []


def test_an_old_name_works_as_a_programs_first_import_with_no_django():
    program = (
        "from billing.rules import explain; import billing.rules.rentals, billing.actions, sys;"
        "print(explain.explain({'how': 'manual', 'reason': 'Duct'}), 'django' in sys.modules)"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert said.stdout == "Entered by staff: Duct False\n", said.stderr


def test_old_names_come_with_a_star_and_as_attributes():
    exec("from billing.rules.open_items import *; import wholesale, billing", names := {})
    assert names["Books"] is names["Receivables"]
    assert names["wholesale"].money is find("wholesale.values.money")
    assert names["billing"].actions.runs is find("billing.invoicing.runs")


def test_a_desk_takes_forms_in_the_released_ways():
    class Own(OperatorDesk):
        pass

    Own.offer({"early": OperatorForm})
    desk = Own(Operator, AdminSite())
    Own.record_forms = {**Own.record_forms, "late": OperatorForm}
    assert {"edit", "statement", "early", "late"} <= desk.record_forms.keys()


def test_a_job_that_the_first_release_stored_still_runs(office):
    job = Job.objects.create(
        kind="billing.jobs.exports.export_workbook",
        arguments={"what": "invoices", "operators": [], "month": "2018-07-01", "drafts": False},
        started_by=Clerk().user,
    )
    run_job(job.pk)
    job.refresh_from_db()
    assert (job.status, job.output.name[-22:]) == ("done", "-invoices-2018-07.xlsx")
