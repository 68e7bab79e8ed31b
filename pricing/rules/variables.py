"""From a name in a rule to the variable that it stands for."""

from datetime import date

from pricing.rules.builtins import BUILT_IN, DATE_PARTS, EFFECTIVE, TIMED, of_order, of_product
from pricing.rules.conditions import Sight, Value, yes_no
from pricing.rules.declarations import Fact, TermType
from pricing.rules.dependence import Dependence, Input, On, Tracing, Variable
from pricing.rules.here import Catalogue, Here
from pricing.rules.turns import TermRows

# A book is checked for these when it is loaded, but one that is stored must still open.
_UNKNOWN = Variable(lambda here: None)


def variable_named(name: str, book: Catalogue) -> Variable:
    head, _, part = name.partition(".")
    entry = book.variables.get(head)
    if head == "old":
        return _before_the_order(part)
    if head == "product":
        return of_product(name)
    if part == "known":
        return _is_known_area(head)
    if part == "time":
        return of_order(f"{head}_time", type(None)) if head in TIMED else _UNKNOWN
    if part in DATE_PARTS:
        return _part_of_date(head, part)
    if isinstance(entry, TermType):
        return _term(entry, since=part == "since")
    if isinstance(entry, Fact):
        return _fact(entry)
    return Variable(entry.work_out, entry.depends) if entry else BUILT_IN.get(name, _UNKNOWN)


def _before_the_order(name: str) -> Variable:
    def depends(trace: Tracing) -> Dependence:
        old = trace.on_products(trace.book.products).variable(name)
        if blind := sorted(needer for sight, needer in old.needs if sight is Sight.ORDER):
            fault = f"old.{name} has no value: {blind[0]} is of an order, and not of the old line"
            old |= Dependence(faults=frozenset([fault]))
        return old.under_any_operator()

    return Variable(
        lambda here: old[name] if (old := here.before()) else None, depends, Sight.ORDER
    )


def _is_known_area(fact: str) -> Variable:
    return Variable(
        lambda here: yes_no(here.knows_area(here[fact])),
        lambda trace: trace.variable(fact) | Dependence.of(Input(On.AREAS, reaches_back=True)),
    )


def _part_of_date(whole: str, part: str) -> Variable:
    _, read, turn = DATE_PARTS[part]
    return Variable(
        lambda here: read(here, day) if isinstance(day := here[whole], date) else None,
        lambda trace: Dependence.of(turns=[turn]) if whole == EFFECTIVE else trace.variable(whole),
    )


def _term(term: TermType, *, since: bool) -> Variable:
    def read(here: Here) -> Value:
        if since:
            return here.terms.since(term.name, here.day)
        return term.value(here.terms.on(term.name, here.day))

    return Variable(
        read, lambda trace: Dependence.of(Input(On.TERM, term.name), turns=[TermRows(term.name)])
    )


def _fact(fact: Fact) -> Variable:
    is_of_order = fact.of == "order"

    def read(here: Here) -> Value:
        holder = here.order if is_of_order or not here.line else here.line
        return fact.value(dict(holder.facts).get(fact.name) if holder else None)

    return Variable(
        read,
        lambda trace: Dependence.of(Input(On.FACT, fact.name)),
        Sight.ORDER if is_of_order else Sight.LINE,
    )
