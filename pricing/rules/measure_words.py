"""A measure in words, for someone who does not read TOML."""

from typing import Protocol

from pricing.rules.conditions import Conditional, Scalar, as_text
from pricing.rules.measures import Band, Gauge, Measure, Target

_ON = {"first-day": "on the first day", "last-day": "on the last day", "average": "on average"}
_BANDINGS = {
    "graduated": "Each part is priced in its own band",
    "volume": "All of it is priced in the band that it reaches",
    "stairstep": "The band that it reaches gives the whole amount",
}


class Words(Protocol):
    def value(self, operand: Scalar) -> str: ...
    def item(self, template: str) -> str: ...
    def lines(self, chosen: Conditional, noun: str = "lines") -> str: ...
    def condition(self, rule: Conditional, word: str = "if") -> str: ...
    def operator(self, rule: Conditional, does: str) -> str: ...


def measure_in_words(rule: Measure, words: Words) -> str:
    does = "gets back" if rule.is_credit else "pays"
    each = f"each {rule.every}, an operator {does} {_price(rule, words)}{_priced(rule, words)}"
    said = [words.operator(rule, each)]
    if rule.is_by_line:
        limits = ", and its limits go by its days in service" if rule.prorated else ""
        said.append(f"Each line is measured by itself{limits}")
    if rule.bands:
        bands = "; ".join(_band(band, words) for band in rule.bands)
        said.append(f"{_BANDINGS[rule.banding]}: {bands}")
    if rule.ceiling is not None:
        said.append(f"It comes to at most {words.value(rule.ceiling)}")
    if rule.target:
        said.append(f"It applies only if, in that {rule.every}, {_target(rule.target, words)}")
    return ". ".join(said)


def _price(rule: Measure, words: Words) -> str:
    if rule.item:
        return f"{words.item(rule.item)} for "
    if rule.percent is not None:
        return f"{words.value(rule.percent)}% of "
    return "by bands for " if rule.bands else ""


def _priced(rule: Measure, words: Words) -> str:
    what = _measured(rule, words)
    if rule.limit is None:
        return what
    limit = words.value(rule.limit)
    if rule.is_pooled:
        # Prices are by the month, so a longer period's limit is easily taken for a monthly one.
        limit += f" a {rule.every}" * (rule.every != "month") + " for each of those lines"
    if rule.share:
        what, limit = _sharing(rule, words), f"{limit}% of {what}"
    how = "the shortfall below" if rule.has_minimum else "the excess over"
    return f"{how} {limit} in {what}"


def _measured(gauge: Gauge, words: Words) -> str:
    if gauge.of == "orders":
        return f"the number of {words.lines(gauge.orders, 'orders')}"
    lines = words.lines(gauge.lines)
    if gauge.of == "lines":
        return f"the number, {_ON[gauge.on]}, of {lines}"
    if gauge.of == "readings":
        return f"the readings of the meter {gauge.meter} on {lines}"
    rentals = [f"the rentals of {lines}"] if gauge.rentals else []
    return ", plus ".join([*rentals, *(f"its charges under {code}" for code in gauge.plus)])


def _sharing(gauge: Gauge, words: Words) -> str:
    assert gauge.share
    return f"those{words.condition(gauge.share, 'where')}"


def _band(band: Band, words: Words) -> str:
    price = words.item(band.item) if band.item else f"{as_text(band.percent)}%"
    return f"{f'up to {as_text(band.up_to)}' if band.up_to else 'beyond that'}, {price}"


def _target(target: Target, words: Words) -> str:
    unit = "%" if target.share else ""
    bounds = " and ".join(
        f"{name} {words.value(bound)}{unit}"
        for name, bound in (("at least", target.at_least), ("under", target.below))
        if bound is not None
    )
    if target.share:
        return f"{_sharing(target, words)} make up {bounds} of {_measured(target, words)}"
    return (
        f"{_measured(target, words)} {'is' if target.of in ('lines', 'orders') else 'are'} {bounds}"
    )
