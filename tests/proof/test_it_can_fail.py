"""Take out any one kind of mark, or of turning day, and the proof must trip."""

from datetime import date

import pytest
from django.db import transaction

from orders.actions import follow_changes
from orders.actions.timelines import Timelines
from pricing.rules import turns
from tests.proof import books
from tests.proof.back_office import OPERATORS
from tests.proof.stories import MONTHS, Story
from wholesale.facts.changes import Marks
from wholesale.values.periods import LATEST

JANUARY, MID_JANUARY, JUNE = MONTHS[0], date(2025, 1, 15), MONTHS[5]


def order(name, kind, operator="oak", service="L", completed=MID_JANUARY, **others):
    known = {"order": name, "operator": operator, "type": kind, "service": service}
    return "order", known | {"completed": completed} | others


def rental(when, value=None):
    values = {"value": [{"name": "v", **value}]} if value else {}
    return {"rental": [{"name": "Rental", "when": when}], **values}


PROVIDE = order("P", "provide", service="M", product="a")
DEAL = "term", "oak", "deal", MID_JANUARY, "yes"
AREA = {
    "area": "north",
    "cohort": "one",
    "homes_passed": 9,
    "delivered": JUNE,
    "cohort_start": JUNE,
}
NOTICE = {"notice": [{"name": "Notice", "months": 1, "when": {"deal": "yes"}}]}
LOSERS_DEAL = {
    "one_off": [{"name": "Fee", "item": "visit", "kind": "transfer", "when": {"old.deal": "yes"}}]
}
BILL = ("bill", MONTHS[3])

# What is taken out, the rules, and what happens around April's bill.
STORIES = {
    "services": (Marks, {}, [BILL, order("C", "cease")]),
    "price": (Marks, {}, [BILL, ("price", "a", "", JANUARY, None, 1)]),
    "book": (Marks, {}, [BILL, ("price", "a", "", JANUARY, None, 1)]),
    "term": (Marks, rental({"deal": "no"}), [BILL, DEAL]),
    "lines": (
        Marks,
        rental({"v": 1}, {"method": "total", "of": 1, "per": "line"}),
        [BILL, PROVIDE],
    ),
    "areas": (Marks, rental({"area.known": "yes"}), [BILL, ("area", AREA)]),
    "everything": (Marks, {}, [BILL, ("start", "oak", MID_JANUARY)]),
    "redo": (Timelines, NOTICE, [order("C", "cease"), BILL, DEAL]),
    "_shared_services": (follow_changes, LOSERS_DEAL, [order("X", "transfer", "ash"), BILL, DEAL]),
    "Passing": (turns, rental({"effective": {"above": "$until"}}), []),
    "NewMonth": (turns, rental({"effective.month": 2}), []),
    "Turn": (turns, rental({"effective.weekday": "monday"}), []),
    "TermRows": (turns, rental({"deal": "yes"}), [DEAL]),
    "PriceRows": (turns, {}, [("price", "a", "", MID_JANUARY, None, 1)]),
    "LinesChange": (
        turns,
        rental({"v": 1}, {"method": "total", "of": 1, "per": "line"}),
        [PROVIDE],
    ),
    "Anniversaries": (turns, rental({"v": 2}, {"method": "earlier", "take": "months_since"}), []),
    "account": (
        Marks,
        {"allowance": [{"name": "Minutes", "item": "minute", "included": 1, "cap": 99}]},
        [BILL, ("session", "L", MID_JANUARY, 5)],
    ),
    "reach_back": (
        Marks,
        {
            "rental": [
                {"name": "Rental", "when": {"effective": {"above": JUNE}}},
                {"name": "Extra", "item": "extra", "when": {"priced": "yes"}},
            ]
        },
        [
            order("R", "regrade", product="c"),
            ("term", "oak", "tier", JANUARY, "high"),
            BILL,
            ("price", "c", "tier=high", JUNE, None, 1),
        ],
    ),
}


def tell(name, folder, take_out=lambda: None):
    _, rules, events = STORIES[name]
    story = Story(0, folder)
    story.promotions.clear()
    story.first_prices = [row for row in story.first_prices if row[1] != "tier=high"]
    story.edition({"term": books.TERMS, "fact": books.facts("order"), **rental({}), **rules})
    for operator in OPERATORS:
        story.start(operator, JANUARY)
    line = {
        "service": "L",
        "operator": "oak",
        "product": "a",
        "area": "north",
        "until": MID_JANUARY,
    }
    story.go_live(line | {"since": date(2024, 11, 15)})
    take_out()
    for what, *arguments in events:
        getattr(story, what)(*arguments)
    story.bill(MONTHS[4])


def test_every_kind_of_mark_and_of_turn_is_tried():
    marks = {name for name in vars(Marks) if not name.startswith("_")} - {"follow"}
    kinds = {turn.__name__ for turn in (turns.Turn, *turns.Turn.__subclasses__())}
    assert marks | kinds <= STORIES.keys()


@pytest.mark.parametrize("name", STORIES)
def test_the_story_is_billed_rightly_with_it_and_wrongly_without(db, name, tmp_path, monkeypatch):
    with transaction.atomic():
        tell(name, tmp_path / "with")
        transaction.set_rollback(True)

    def take_out():
        if (owner := STORIES[name][0]) is turns:
            monkeypatch.setattr(getattr(turns, name), "after", lambda turn, here: LATEST)
        else:
            monkeypatch.setattr(owner, name, lambda *arguments: ())

    with pytest.raises(AssertionError, match="is owed"):
        tell(name, tmp_path / "without", take_out)
