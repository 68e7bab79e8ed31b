"""The naive rater's billing accounts."""

from tests.proof.naive_book import View, number_first_given

_TARIFFS = {"usage:traffic": "traffic", "discount:volume": "traffic"}


def accounts_for(world, operator, source, number, item, day):
    """Where a new charge goes: one account, unless two lines have had its number."""
    lives = [own for s, own in world.lives.items() if number and number_first_given(s) == number]
    # An order may name a number before any line has it. Its charge is then on no line.
    lines = [
        _as_it_stood(events, operator, day) for events in lives if _dealt_with(events, operator)
    ]
    return {_account(View(world, operator, day, line), source, item) for line in lines or [None]}


def _dealt_with(events, operator):
    return operator in {e.order["operator"] if e.order else e.after.operator for e in events}


def _as_it_stood(events, operator, day):
    """On the day; or else as the operator last had it, or first did."""
    own = [event for event in events if event.after and event.after.operator == operator]
    by_then = [event for event in own if event.day <= day]
    return next((event.after for event in [*by_then[-1:], *own]), None)


def _account(view, source, item):
    if view.line and (account := view.line.facts.get("account")):
        return account
    for rule in filter(view.applies, view.records.rules("billing_account")):
        if (
            (view.line and "lines" in rule and view.applies(rule["lines"]))
            or _TARIFFS.get(source) in rule.get("usage", [])
            or item in rule.get("price_items", [])
        ):
            return rule["account"]
    return "main"
