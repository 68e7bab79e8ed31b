"""A working that any release stored reads as it did, and is stored again under the same keys."""

import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from billing.mechanisms.worksheets import worksheets_of
from billing.rules.working import Audience, Working, read_working

FILES = sorted((Path(__file__).parents[2] / "released").glob("*-workings.jsonl"))
EXAMPLES = [json.loads(line) for file in FILES for line in file.read_text().splitlines()]
STORED = {example["stored"]["how"]: example["stored"] for example in EXAMPLES}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example["stored"]["how"])
def test_a_stored_working(example):
    working = read_working(example["stored"])
    assert working.stored() == example["stored"]
    assert working.sentence(Audience.STAFF) == example["sentence"]
    assert working.sentence(Audience.OPERATOR) == example["sentence"]
    sheets = [[sheet.title, *map(list, sheet.rows)] for sheet in worksheets_of(working, "EUR")]
    assert sheets == example["sheets"]


def test_every_kind_has_an_example():
    kinds = {kind for same in Working.kinds.values() for kind in same}
    assert kinds == {type(read_working(example["stored"])) for example in EXAMPLES}


def test_a_working_cannot_be_changed():
    with pytest.raises(ValidationError, match="frozen"):
        read_working(STORED["manual"]).reason = "Another"


def test_an_operator_that_loses_a_line_is_not_told_its_rivals_order():
    termination = STORED["termination"] | {"order": "BIRCH-9"}
    for stored in termination, STORED["correction"] | {"now": [termination]}:
        assert "Order BIRCH-9, effective" in read_working(stored).sentence(Audience.STAFF)
        said = read_working(stored).sentence(Audience.LOSING_OPERATOR)
        assert "The line moved away, effective" in said and "BIRCH-9" not in said


def test_a_sample_price_is_found_at_any_depth_and_never_in_a_reason():
    sampled = STORED["termination"] | {
        "rentals": [STORED["termination"]["rentals"][0] | {"sample": True}]
    }
    assert read_working(STORED["correction"] | {"now": [sampled]}).uses_sample
    assert not read_working({"how": "manual", "reason": '"sample":true'}).uses_sample
