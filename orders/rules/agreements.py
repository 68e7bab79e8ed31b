"""What a book's rules say of a change to an operator's terms."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from orders.rules.situation import Network, RuleSituation
from pricing.rules.conditions import fill
from pricing.rules.mechanisms import TermsRefusal
from pricing.rules.prices import Unpriced
from wholesale.values.periods import EARLIEST, LATEST, Period, add_months


def terms_refusal(network: Network, operator: int, term: str, day: date) -> str | None:
    """The first reason to turn down a term's row from `day`. The network already has the row."""
    rules = [rule for rule in network.book.rules(TermsRefusal) if term in rule.terms]
    reasons = (reason for rule in rules for reason in _breaches(network, operator, rule, term, day))
    return _too_soon(network, operator, term, day) or next(reasons, None)


def _too_soon(network: Network, operator: int, term: str, day: date) -> str | None:
    if (declared := network.book.terms.get(term)) is None:
        return None
    months, rows = declared.locked_months, network.terms[operator].timeline(term)
    values = [(EARLIEST, declared.value(None)), *((start, declared.value(v)) for start, v in rows)]
    changes = [start for (_, was), (start, value) in pairwise(values) if value != was]
    # A row that repeats the value, or the default, is no change, but it may undo a later one.
    own = next((start for start in changes if start >= day), None)
    for earlier, later in pairwise(changes):
        if own in (earlier, later) and later < add_months(earlier, months):
            return f"{term} cannot change on {later}, within {months} months of {earlier}"
    return None


def _breaches(
    network: Network, operator: int, rule: TermsRefusal, term: str, day: date
) -> Iterator[str]:
    terms = network.terms[operator]
    until = min((start for start, _ in terms.timeline(term) if start > day), default=LATEST)
    others = (start for name in rule.terms for start, _ in terms.timeline(name))
    for days in Period(day, until).split_at(others):
        try:
            if not rule.applies(account := RuleSituation(network, operator, days.start)):
                continue
            if rule.any_line is None:
                yield fill(rule.reason, account)
                continue
        except Unpriced:
            continue  # A price that is still to come refuses no term.
        for spell in network.estate(operator, network.book.products_for(rule.any_line)):
            if shared := spell.period.overlap(days):
                line = RuleSituation.of_line(network, spell.line, shared.start)
                try:
                    if rule.any_line.applies(line):
                        yield fill(rule.reason, line)
                except Unpriced:
                    continue  # That line is held whatever the terms are.
