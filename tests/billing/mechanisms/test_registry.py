"""A kind of charge is its schema and its package, and nothing else."""

import re
import sys
from pathlib import Path

import pytest

import billing.mechanisms
from billing.mechanisms.registry import MECHANISMS, find_mechanisms
from billing.rules.working import Working
from pricing.rules import accounts, entries
from tests.glen import RENTAL
from wholesale.values.problems import Refused

MANUAL = (Path(__file__).parents[3] / "docs" / "contributing.md").read_text()


def unbilled_schemas():
    billed = [schema for mechanism in MECHANISMS for schema in mechanism.schemas]
    assert len(billed) == len(set(billed))
    return {one for one in entries.TABLES.values() if getattr(one, "is_billed", False)} - set(
        billed
    )


def test_every_schema_that_makes_charges_has_one_mechanism():
    assert unbilled_schemas() == set()


@pytest.fixture
def add_a_kind(tmp_path, monkeypatch):
    """Does what the manual says, with the package in a folder of its own."""
    files = dict(re.findall(r"^`(\S+)`\n\n```python\n(.*?)```", MANUAL, re.M | re.S))

    def add_schema():
        exec(files.pop("pricing/rules/accounts.py"), names := vars(accounts).copy())
        monkeypatch.setitem(entries.TABLES, "account_fee", names["AccountFee"])
        monkeypatch.setattr(accounts, "AccountFee", names["AccountFee"], raising=False)

    def add_package():
        (folder := tmp_path / "mechanisms" / "account_fees").mkdir(parents=True)
        for name, text in {"__init__.py": "", **files}.items():
            (folder / Path(name).name).write_text(text)
        billing.mechanisms.__path__.append(str(folder.parent))
        find_mechanisms()

    places = list(billing.mechanisms.__path__)
    yield add_schema, add_package
    billing.mechanisms.__path__[:] = places
    Working.kinds.pop("account-fee", None)
    for name in [name for name in sys.modules if ".account_fees" in name]:
        del sys.modules[name]
    find_mechanisms()


def test_a_kind_of_charge_is_added_as_the_manual_says(glen, add_a_kind):
    add_schema, add_package = add_a_kind
    add_schema()
    assert [schema.__name__ for schema in unbilled_schemas()] == ["AccountFee"]
    rule = RENTAL + '[[account_fee]]\nname = "Support"\nitem = "{}"'
    with pytest.raises(Refused, match="visit is priced per once"):
        glen.load(rule.format("visit"))
    office = glen.load(rule.format("extra"))
    with pytest.raises(AssertionError, match="No package in billing"):
        office.bill("2025-01")
    add_package()
    assert unbilled_schemas() == set()
    office.bill("2025-01")
    office.prices("item,from,amount\nextra,2025-01-01,25")
    office.bill("2025-02")

    assert office.totals(operator="oak", by="invoice__month__month") == {1: "20.00", 2: "30.00"}
    assert office.charges().first().explanation.startswith("20.00 for the account. Price: extra")
    assert office.faults() == []
