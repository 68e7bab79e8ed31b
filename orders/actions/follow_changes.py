"""What a change means beyond its own mark: for stored periods, and for other operators' bills.

Effective dates and periods are stored, though they follow from the book and the terms as well as
from the orders. `changing` calls this before any change commits.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import F, Q, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce, Greatest

from orders.actions.timelines import Timelines
from orders.models import Order, ServicePeriod
from orders.queries import ever_on
from orders.rules.records import OrderType
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.declarations import PRICE_PLAN, Declared, Fact
from pricing.rules.dependence import Dependence, Input, On
from pricing.rules.mechanisms import LargerProduct, Notice
from wholesale.facts.changes import Mark, Marks, Subject, changing
from wholesale.models import Provider, Revision, Term
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Problems, Refused, quoted


def follow_changes(provider: Provider, marks: Marks, made: list[Mark]) -> None:
    """Raises Refused if an order that is on record could no longer happen."""
    book, problems = book_of(provider), Problems()
    timelines = Timelines(provider, marks, problems)
    if any(mark.subject is Subject.EVERYTHING and mark.operator is None for mark in made):
        timelines.redo(_reshaped(provider, book))
        timelines.redo(_services(_ceases(provider, book) | _put_off(provider)))
    notice = Dependence.all(map(book.dependence, book.rules(Notice)))
    # A stored notice may ask about other lines. Following that could go round for ever.
    for mark, one, since in _touching(notice, [m for m in made if m.subject is not Subject.LINES]):
        ceases = _ceases(provider, book).filter(effective__gte=since)
        is_own = mark.operator and not one.of_others
        timelines.redo(_services(ceases.filter(operator=mark.operator) if is_own else ceases))
    timelines.rebuild()
    problems.refuse_if_any()

    made = [mark for mark in made if mark.subject.value in set(On)]
    if not made:
        return
    touched = [(mark, one) for mark, one, _ in _touching(book.charge_dependence, made)]
    for mark in {mark for mark, one in touched if one.reaches_back and mark.since > EARLIEST}:
        marks.reach_back(mark)
    for mark in {mark for mark, one in touched if one.of_others}:
        # Nobody is rated at another's private price.
        if mark.operator and mark.subject is not Subject.PRICE:
            marks.services(_shared_services(provider, mark.operator, mark.since))


def catch_up(provider: Provider) -> None:
    """After an upgrade from a version that followed less, and so may have billed wrongly.

    A service whose orders no longer add up is left as it is, for `verify` to name.
    """
    with changing(provider) as marks:
        timelines = Timelines(provider, marks, Problems())
        timelines.redo(_services(provider.orders.all()))
        timelines.rebuild()
        Revision.objects.filter(provider=provider).update(shaped_by=_shape(book_of(provider)))
        for operator in provider.operators.all():
            marks.everything(operator.pk)


def _touching(dependence: Dependence, made: list[Mark]) -> Iterator[tuple[Mark, Input, date]]:
    for mark in made:
        for one in dependence.inputs:
            if (one.on.value, one.name) == (mark.subject.value, mark.name):
                yield mark, one, EARLIEST if one.reaches_back else mark.since


def _services(orders: QuerySet[Order]) -> Iterable[Any]:
    return orders.exclude(service=None).order_by().values_list("service_id", flat=True).distinct()


def _ceases(provider: Provider, book: Book) -> QuerySet[Order]:
    """Those to which a notice might apply."""
    products = {code for rule in book.rules(Notice) for code in book.products_for(rule)}
    return provider.orders.filter(ever_on(provider, products), type=OrderType.CEASE)


def _put_off(provider: Provider) -> QuerySet[Order]:
    due = Greatest("completed", Coalesce("appointment", "completed"))
    return provider.orders.filter(type=OrderType.CEASE, effective__gt=due)


def _shape(book: Book) -> dict[str, dict[str, Any]]:
    """All of a book, notice aside, on which the replay of a service's orders depends."""
    sizes = {
        f"{code} {rule.period} {days}": str(size)
        for rule in book.rules(LargerProduct)
        for days, era in book.eras.items()
        for code in era.products
        if (size := rule.size_of(code, era)) is not None
    }
    return ({"sizes": sizes} if sizes else {}) | {
        "facts": {name: [fact.of, fact.starts_service] for name, fact in book.facts.items()},
        "sets": {code: product.own_set for code, product in book.products.items()},
        "former sets": {
            f"{code} {days}": product.own_set
            for days, era in book.eras.items()
            for code, product in era.products.items()
            if product.own_set != book.products[code].own_set
        },
        "types": {name: one.type for name, one in (book.terms | book.facts).items()},
    }


def _reshaped(provider: Provider, book: Book) -> Iterator[int]:
    """The services whose periods this book may shape otherwise than the last did."""
    revision, now = Revision.objects.filter(provider=provider), _shape(book)
    was = revision.values_list("shaped_by", flat=True).get()
    if was == now:
        return
    revision.update(shaped_by=now)
    for name, declared in (book.terms | book.facts).items():
        if was.get("types", {}).get(name) != declared.type:
            _check_stored_values(provider, declared)
    facts = was.get("facts", {})
    for name in facts.keys() | now["facts"].keys():
        if facts.get(name) != now["facts"].get(name):
            yield from _services(provider.orders.filter(facts__has_key=name))
    if was.get("sizes") != now.get("sizes"):
        yield from _services(provider.orders.exclude(completed_time=None, appointment_time=None))
    # A price plan outlasts a regrade only inside a set.
    is_redated = was.get("former sets", {}) != now["former sets"]
    if is_redated or not was.get("sets", {}).items() <= now["sets"].items():
        planned = Q(service__go_live_facts__has_key=PRICE_PLAN.name) | ~Q(granted_plan="")
        yield from _services(provider.orders.filter(planned))


def _check_stored_values(provider: Provider, declared: Declared) -> None:
    name = declared.name
    columns: list[tuple[QuerySet[Any], Any]] = (
        [
            (provider.orders.filter(facts__has_key=name), KT(f"facts__{name}")),
            (
                provider.services.filter(go_live_facts__has_key=name),
                KT(f"go_live_facts__{name}"),
            ),
        ]
        if isinstance(declared, Fact)
        else [(Term.objects.filter(operator__provider=provider, term=name), F("value"))]
    )
    for rows, column in columns:
        for text in map(str, rows.order_by().values_list(column, flat=True).distinct()):
            try:
                fits = declared.stored(text) == text
            except ValueError:
                fits = False
            if not fits:
                raise Refused(
                    f"{name} cannot be of type {declared.type}, as {quoted(text)} is on record"
                    " for it. Amend that first, or declare the new one under another name."
                )


def _shared_services(provider: Provider, operator: int, since: date) -> set[tuple[int, int, date]]:
    """Marks for whoever else has had a service on which this operator had a step from that day."""
    ordered = Order.objects.filter(operator=operator, effective__gte=since)
    left = ServicePeriod.objects.filter(operator=operator, end__gte=since)
    orders = provider.orders.order_by().filter(
        Q(service__in=ordered.values("service"))
        | Q(service__in=left.values("service"))
        | Q(service__go_live_operator=operator)
        # A line that was novated is still bound by the terms of the operator that it left.
        | Q(type="novate", service__periods__operator=operator)
    )
    others = [
        *orders.exclude(operator=operator).values_list("operator", "service"),
        *orders.exclude(service__go_live_operator=operator).values_list(
            "service__go_live_operator", "service"
        ),
    ]
    return {(other, service, since) for other, service in others if other and service}
