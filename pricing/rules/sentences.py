"""A book's tables in words, for someone who does not read TOML."""

from datetime import date, time
from functools import singledispatch
from typing import Any

from pricing.rules import accounts
from pricing.rules.billing_accounts import BillingAccountRule
from pricing.rules.book import Book
from pricing.rules.conditions import (
    Check,
    Conditional,
    Conditions,
    Scalar,
    as_text,
    fill,
    placeholders,
    variable_in,
)
from pricing.rules.days import days_in_words
from pricing.rules.declarations import Declared, Fact, TermType
from pricing.rules.entries import parse_entry
from pricing.rules.formerly import CATALOGUE, Formerly, ItemTraits, ProductTraits, SetTraits
from pricing.rules.item_rules import CreditOnly, OutsideTax
from pricing.rules.measure_words import measure_in_words
from pricing.rules.measures import Measure
from pricing.rules.mechanisms import (
    Caution,
    ChargeRule,
    LargerProduct,
    MinimumPeriod,
    NamedRule,
    Notice,
    OneOff,
    Refusal,
    Rental,
    Suspendable,
    TermsRefusal,
)
from pricing.rules.service_levels import LateOrder, LateRepair, ServiceLevel
from pricing.rules.usage import Allowance, Discount, Percentile
from pricing.rules.values import Between, Cases, Earlier, Excess, HasPrice, Multiply, Total
from pricing.rules.versions import Part, traits_of
from wholesale.values.periods import day_name

_NOUNS = {
    "type": "the order's type",
    "effective": "the day",
    "ordered": "the day ordered",
    "completed": "the day completed",
    "rental": "the yearly rental",
    "priced": "whether the product has a price",
    "first_priced": "the day the product was first priced",
    "open": "whether the order is open",
    "item": "the item ordered",
    "charged_before": "an item that the line paid before",
    "product.set": "the product's own set",
    "product.rent_free": "whether the product is rent-free",
}
_BOUNDS = {"at_least": "at least", "at_most": "at most", "above": "over", "below": "under"}
_BOUNDS_IN_TIME = {
    "at_least": "no earlier than",
    "at_most": "no later than",
    "above": "after",
    "below": "before",
}


def sentence(entry: Any, book: Book) -> str:
    """What a table does, on which days and on what condition."""
    said = _does(entry, _Words(book))
    if isinstance(entry, NamedRule | Formerly) and entry.is_dated:
        said = f"{days_in_words(entry.period)}, {said}"
    return f"{said[0].upper()}{said[1:]}."


def part_in_words(part: Part, definition: str, book: Book) -> str:
    """Of one version, without its days. Raises ValueError."""
    if part.table in CATALOGUE:
        return sentence(traits_of(part.table, definition), book)
    return sentence(parse_entry(*part, definition), book)


def _series(parts: Any, word: str = "and") -> str:
    *others, last = list(parts) or ["nothing"]
    return f"{', '.join(others)} {word} {last}" if others else last


def _plain(name: str) -> str:
    return name.replace("_", " ").replace("-", " ")


class _Words:
    def __init__(self, book: Book) -> None:
        self._book = book

    def noun(self, name: str) -> str:
        head, _, part = name.partition(".")
        entry = self._book.variables.get(head)
        if name in _NOUNS:
            return _NOUNS[name]
        if head == "old":
            return f"{self.noun(part)} before the order"
        if part == "since":
            return f"the day that {self.noun(head)} was agreed"
        if part == "known":
            return f"whether {self.noun(head)} is loaded"
        if part == "workday":
            return f"whether {self.noun(head)} is a working day"
        if head == "product" and part:
            return f"the product's “{_plain(part)}”"
        if part:
            return f"the {_plain(part)} of {self.noun(head)}"
        if isinstance(entry, TermType):
            return f"the operator's “{entry.title}”"
        if isinstance(entry, Declared):
            return f"“{entry.title}”"
        return f"“{_plain(name)}”" if entry else f"the {_plain(name)}"

    def value(self, operand: Scalar) -> str:
        if name := variable_in(operand):
            return self.noun(name)
        if isinstance(operand, time):
            return f"{operand:%H:%M}"
        return day_name(operand) if isinstance(operand, date) else as_text(operand)

    def item(self, template: str) -> str:
        if item := self._book.items.get(template):
            return f"the price of “{item.name}”"
        if template == "{product}":
            return "its product's price"
        if template == "{item}":
            return "the price of the item ordered"
        return f"the price of {fill(template, {n: f'<{n}>' for n in placeholders(template)})}"

    def charge(self, rule: ChargeRule) -> str:
        factors = [rule.quantity] * (rule.quantity not in ("$quantity", 1)) + [*rule.times]
        chosen = _series(f"{_plain(name)} {self.value(one)}" for name, one in rule.select.items())
        said = self.item(rule.item) + (f" for {chosen}" if rule.select else "")
        said += "".join(f" times {self.value(factor)}" for factor in factors)
        return said + " (whatever its quantity)" * (rule.quantity == 1)

    def _test(self, name: str, check: Check) -> str:
        noun = self.noun(name)
        # "Whether the order is open" is yes: the order is open.
        if noun.startswith("whether ") and check.one_of and len(check.operands()) == 1:
            for answer, words in ("yes", ""), ("no", "it is not so that "):
                if check.one_of == (answer,):
                    return words + noun.removeprefix("whether ")
        tests = [] if check.given is None else ["given" if check.given else "not given"]
        if check.one_of is not None:
            tests.append(_series(map(self.value, check.one_of), "or"))
        if check.none_of:
            tests.append(f"not {_series(map(self.value, check.none_of), 'or')}")
        for bound, limit in check.bounds:
            names = _BOUNDS_IN_TIME if isinstance(limit, date | time) else _BOUNDS
            tests.append(f"{names[bound]} {self.value(limit)}")
        return f"{noun} is {_series(tests)}"

    def any_of(self, conditions: Conditions) -> str:
        each = (" and ".join(self._test(*test) for test in one.items()) for one in conditions)
        return ", or ".join(said or "always" for said in each) or "never"

    def condition(self, rule: Conditional, word: str = "if") -> str:
        """Empty where it always applies, and otherwise ready to follow a clause."""
        when = f" {word} {self.any_of(rule.when)}" if {} not in rule.when else ""
        return when + (f", unless {self.any_of(rule.unless)}" if rule.unless else "")

    def lines(self, chosen: Conditional, noun: str = "lines") -> str:
        return f"its {noun}{self.condition(chosen, 'where')}"

    def operator(self, rule: Conditional, does: str) -> str:
        """The condition comes first, so that it is not read as being about the lines."""
        condition = self.condition(rule).lstrip(", ")
        return f"{condition}, {does}" if condition else does


@singledispatch
def _does(rule: Any, words: _Words) -> str:
    """For a kind of rule that has no words of its own."""
    items = _series(map(words.item, rule.items()))
    return words.operator(rule, f"an operator pays {items}" if rule.items() else "it applies")


@_does.register
def _rental(rule: Rental, words: _Words) -> str:
    billed = words.value(rule.billed)
    billed = f"billed as {billed} says" if variable_in(rule.billed) else billed
    counted = (
        "by the day" if rule.counted == "daily" else "for the whole month after each month-end"
    )
    counted += f", at 1/{rule.days_in_year} of a year's price a day" * bool(rule.days_in_year)
    paid = "in arrears" if rule.in_arrears else "in advance"
    return f"a line pays {words.charge(rule)}, {billed}, {paid} and {counted}{_after(rule, words)}"


def _after(rule: Conditional, words: _Words) -> str:
    condition = words.condition(rule)
    return f",{condition}" if condition.startswith(" ") else condition


@_does.register
def _one_off(rule: OneOff, words: _Words) -> str:
    back = f". It is given back if {words.any_of(rule.given_back)}" if rule.given_back else ""
    kind = f"{'an' if rule.kind[0] in 'aeiou' else 'a'} {rule.kind} charge"
    said = [f"an order pays {words.charge(rule)} once, as {kind}{_after(rule, words)}{back}"]
    if rule.capped_by:
        said.append(f"It pays {words.item(rule.capped_by)} instead on a day when that is lower")
    if rule.end_user_pays:
        said.append(
            f"The end user pays, and not the operator, if {words.any_of(rule.end_user_pays)}"
        )
    return ". ".join(said)


@_does.register
def _minimum_period(rule: MinimumPeriod, words: _Words) -> str:
    owed = {
        "days-left": "its rentals for the days that are left",
        "months-not-billed": "its product's rental for the months not yet billed",
    }
    months = f"{words.value(rule.months)} month{'s' * (rule.months != 1)}"
    share = f"{words.value(rule.percent)} per cent of " * (rule.percent != 100)
    said = [
        f"a line is bound for {months}{_after(rule, words)}",
        f"Leaving sooner costs {share}{owed[rule.owed]}",
        "A transfer counts as leaving" if rule.transfer == "ends" else "A transfer carries it over",
    ]
    if rule.restarted_by:
        said.append(f"An order starts it again if {words.any_of(rule.restarted_by)}")
    if rule.difference_owed_by:
        when = words.any_of(rule.difference_owed_by)
        said.append(f"An order owes a year of the fall in rental if {when}")
    return ". ".join(said)


def _compensates(rule: ServiceLevel, words: _Words, span: str) -> str:
    day = "working day" if rule.unit == "workdays" else "day"
    factors = [rule.quantity] * (rule.quantity != 1) + [*rule.times]
    price = words.item(rule.item) + "".join(f" times {words.value(one)}" for one in factors)
    allowed = f", less {words.value(rule.allowed)}" if rule.allowed else ""
    most = f", for at most {rule.most}" if rule.most else ""
    return f"the operator is paid {price} for each {day} {span}{allowed}{most}{_after(rule, words)}"


@_does.register
def _late_order(rule: LateOrder, words: _Words) -> str:
    span = f"after {words.value(rule.promised)} until an order takes effect"
    return _compensates(rule, words, span)


@_does.register
def _late_repair(rule: LateRepair, words: _Words) -> str:
    said = _compensates(rule, words, "after a fault is reported until it is restored")
    return f"{said}. Days for which the fault was paused are not paid"


@_does.register
def _credit_only(rule: CreditOnly, words: _Words) -> str:
    items = _series(map(words.item, rule.price_items), "or")
    return f"an operator is only ever paid {items}, as {rule.kind}, and never charged it"


@_does.register
def _outside_tax(rule: OutsideTax, words: _Words) -> str:
    return f"no tax is due on {_series(map(words.item, rule.price_items), 'or')}"


@_does.register
def _notice(rule: Notice, words: _Words) -> str:
    month = {0: "the month in which", 1: "the month after"}.get(
        rule.months, f"the month that is {rule.months} months after"
    )
    return f"a cease waits for the end of {month} it was ordered{_after(rule, words)}"


@_does.register
def _refusal(rule: Refusal, words: _Words) -> str:
    what = "an order, or a line at go-live," if rule.go_live else "an order"
    return f"{what} is refused{words.condition(rule)}. The reason given is “{rule.reason}”"


@_does.register
def _caution(rule: Caution, words: _Words) -> str:
    what = "an order, or a line at go-live," if rule.go_live else "an order"
    said = f"{what} is taken with a warning{words.condition(rule)}"
    return f"{said}. The reason given is “{rule.reason}”"


@_does.register
def _larger_product(rule: LargerProduct, words: _Words) -> str:
    return (
        "a line that changes product at a time after midnight is billed for that day at whichever"
        f" is the larger, by {words.value(rule.by)}"
    )


@_does.register
def _terms_refusal(rule: TermsRefusal, words: _Words) -> str:
    terms = _series(map(words.noun, rule.terms), "or")
    line = f" while it has any of {words.lines(rule.any_line)}" if rule.any_line else ""
    said = words.operator(rule, f"a change to {terms} is refused{line}")
    return f"{said}. The reason given is “{rule.reason}”"


@_does.register
def _suspension(rule: Suspendable, words: _Words) -> str:
    said = f"an open order can be suspended once, for up to {rule.most_workdays} working days"
    near = f". Its appointment must not be within {rule.not_within_workdays} working days"
    return said + _after(rule, words) + near * bool(rule.not_within_workdays)


@_does.register
def _percentile(rule: Percentile, words: _Words) -> str:
    eras = _series(
        f"{f'{words.item(era.item)} for each {era.unit}' if era.item else 'a curve for each port'}"
        f" from {day_name(era.start)}"
        for era in rule.eras
    )
    said = (
        f"an operator pays each month for percentile {as_text(rule.percentile)} of the"
        f" {rule.minutes}-minute traffic on {words.lines(rule.circuits, 'circuits')}"
    )
    said += ", each by itself" * rule.is_by_circuit
    said += "" if rule.commit is None else f", less a commit of {words.value(rule.commit)}"
    return f"{words.operator(rule, said)}. It is priced by {eras}"


@_does.register
def _allowance(rule: Allowance, words: _Words) -> str:
    cap = f", up to {as_text(rule.cap)} in all" if rule.cap else ""
    beyond = f" beyond {as_text(rule.included)}" if rule.included else ""
    said = f"a line pays {words.item(rule.item)} for each minute{beyond} in a month"
    return said + cap + _after(rule, words)


@_does.register
def _discount(rule: Discount, words: _Words) -> str:
    percent = f"{as_text(rule.percent)}%" + "".join(f" times {words.value(n)}" for n in rule.times)
    of = (
        f"the rentals of {words.lines(rule.of_rentals)}"
        if rule.of_rentals
        else f"its usage charge {rule.of_usage}"
    )
    said = [words.operator(rule, f"an operator gets {percent} a month off {of}")]
    if rule.share:
        said.append(f"Only the traffic of {words.lines(rule.share, 'circuits')} earns it")
    if rule.forfeited_by:
        said.append(f"It is lost by any traffic on {words.lines(rule.forfeited_by, 'circuits')}")
    return ". ".join(said)


@_does.register
def _measure(rule: Measure, words: _Words) -> str:
    return measure_in_words(rule, words)


def _pays(rule: accounts.LinesRule, words: _Words, what: str) -> str:
    said = f"an operator pays {words.item(rule.item)} {what} {words.lines(rule.lines)}"
    return words.operator(rule, said)


@_does.register
def _head_count(rule: accounts.HeadCount, words: _Words) -> str:
    return f"{_pays(rule, words, 'a month for each of')}. They are counted on the month's first day"


@_does.register
def _session_charge(rule: accounts.SessionCharge, words: _Words) -> str:
    rate = f" of {as_text(rule.kbps)} kbps" if rule.kbps else ""
    return _pays(rule, words, f"for each {rule.per}{rate} on")


@_does.register
def _request(rule: accounts.Request, words: _Words) -> str:
    said = f"orders that share {words.value(rule.reference)} pay {words.item(rule.item)} once"
    most = f". At most {rule.most} requests are taken in {rule.within_months} months"
    return said + _after(rule, words) + most * bool(rule.most)


@_does.register
def _overage(rule: accounts.Overage, words: _Words) -> str:
    said = _pays(rule, words, "for each Mbps of a day's peak beyond what is included with")
    return (
        f"{said}. Each includes {words.value(rule.included)} Mbps, and the peak is of the capacity"
        f" booked on {words.lines(rule.circuits, 'circuits')}"
    )


def _commitment(rule: accounts.Commitment, words: _Words) -> str:
    return f"It commits to {words.value(rule.percent)} per cent of the homes passed"


def _floors(rule: accounts.Floored, words: _Words) -> str:
    steps = _series(f"{as_text(step.percent)}% after {step.months} months" for step in rule.floors)
    said = _commitment(rule, words) + f", and the floor is {steps}" * bool(rule.floors)
    if rule.amended_percent is not None:
        said += f". The floor goes by {words.value(rule.amended_percent)} while that has a value"
    return said


@_does.register
def _area_floor(rule: accounts.AreaFloor, words: _Words) -> str:
    what = "a month for each home by which an area is short of its floor, counting"
    return f"{_pays(rule, words, what)}. {_floors(rule, words)}"


@_does.register
def _cohort_rental(rule: accounts.CohortRental, words: _Words) -> str:
    what = "a month for a cohort's homes, or for its floor if that is more, counting"
    excess = f"Homes beyond the commitment pay {words.item(rule.excess_item)}"
    return f"{_pays(rule, words, what)}. {_floors(rule, words)}. {excess}"


@_does.register
def _instalments(rule: accounts.Instalments, words: _Words) -> str:
    shares = _series(f"{as_text(share)}%" for share in rule.shares)
    pays = f"an operator pays {words.item(rule.item)} once for each committed home"
    said = [words.operator(rule, f"{pays}, in yearly shares of {shares}"), _commitment(rule, words)]
    if again := rule.renewal:
        said.append(
            f"After {again.years} years it pays {as_text(again.percent)}% of that again,"
            f" except{words.condition(again.declined)}"
        )
    return ". ".join(said)


@_does.register
def _billing_account(rule: BillingAccountRule, words: _Words) -> str:
    taken = [f"the usage {code}" for code in rule.usage]
    taken += (f"the measure {code}" for code in rule.measures)
    taken += (f"the item {code}" for code in rule.price_items)
    taken += [words.lines(rule.lines)] if rule.lines else []
    said = f"an operator's billing account “{rule.account}” takes the charges for {_series(taken)}"
    return words.operator(rule, said)


@_does.register
def _declared(entry: Declared, words: _Words) -> str:
    holds = {
        "yes-no": "yes or no",
        "number": "a number",
        "whole": "a whole number",
        "date": "a date",
        "area": "an area",
        "choice": _series(map(as_text, entry.choices), "or"),
    }
    whose = "is agreed with an operator from a date"
    if isinstance(entry, Fact):
        whose = "stays with a line" if entry.of == "service" else "is given for one order"
    default = f", and {as_text(entry.default)} unless given" if entry.default is not None else ""
    return f"“{entry.title}” {whose}. It is {holds.get(entry.type, 'text')}{default}"


@_does.register
def _cases(value: Cases, words: _Words) -> str:
    cases = (f"{words.value(case.value)}{words.condition(case)}" for case in value.cases)
    return f"it is {'; otherwise '.join(cases)}"


@_does.register
def _excess(value: Excess, words: _Words) -> str:
    less = "".join(f" less {words.value(one)}" for one in value.less)
    rounded = {None: "", "up": ", rounded up,", "nearest": ", rounded,"}[value.round]
    amount = f"{words.value(value.of)}{less}{rounded}"
    return f"it is how far {amount} is beyond {words.value(value.beyond)}"


@_does.register
def _multiply(value: Multiply, words: _Words) -> str:
    return f"it is {' times '.join(map(words.value, value.of))}"


@_does.register
def _between(value: Between, words: _Words) -> str:
    unit = "working days" if value.unit == "workdays" else value.unit
    return f"it is the {unit} from {words.value(value.start)} to {words.value(value.end)}"


@_does.register
def _has_price(value: HasPrice, words: _Words) -> str:
    return f"it is yes on the days for which the list has {words.item(value.item)}"


@_does.register
def _total(value: Total, words: _Words) -> str:
    what = "the number of" if value.of == 1 else f"the sum of {words.value(value.of)} over"
    return f"it is {what} an operator's lines in service{words.condition(value, 'where')}"


@_does.register
def _earlier(value: Earlier, words: _Words) -> str:
    what = {
        "count": "the number of",
        "months_since": "the months since the last of",
        "highest": f"the highest value of {words.value(value.of)} at",
    }
    return f"it is {what[value.take]} a line's earlier orders{words.condition(value, 'where')}"


@_does.register
def _product(traits: ProductTraits, words: _Words) -> str:
    having = [f"{_plain(name)} {text}" for name, text in traits.attributes.items()]
    having += ["no rental"] * traits.rent_free
    return f"it is in the set {traits.set}" + f", with {_series(having)}" * bool(having)


@_does.register
def _item(traits: ItemTraits, words: _Words) -> str:
    return "it is priced once" if traits.per == "once" else f"it is priced per {traits.per}"


@_does.register
def _set(traits: SetTraits, words: _Words) -> str:
    return f"it gathers {_series(traits.includes) if traits.includes else 'no other set'}"


@_does.register
def _formerly(former: Formerly, words: _Words) -> str:
    return f"this holds of the {former.name}: {_does(former.traits, words)}"
