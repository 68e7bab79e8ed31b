"""Placing, amending and quoting orders for a caller who must learn nothing of other operators."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from django.db.models import Q

from billing.reports.quotes import Quote, quote_order
from orders.actions.save_orders import record_of, save_orders
from orders.models import Order, ServicePeriod
from orders.numbers import DROPPED_ZERO, STORED_TWICE, Register
from orders.queries import order_records
from orders.rules.acceptance import check_form
from orders.rules.doubts import doubts_about
from orders.rules.history import Impossible, starts_service
from orders.rules.records import GAINING_TYPES, OrderRecord, OrderType, as_facts
from orders.rules.references import plain_reference
from pricing.queries import book_of
from pricing.rules.book import Book
from promotions.actions.allocate_places import allocate_places
from wholesale.access.callers import Caller
from wholesale.facts.changes import changing
from wholesale.models import Operator, Provider
from wholesale.tables.rows import clean
from wholesale.values.problems import Problem, Problems, Refused, unknown
from wholesale.values.questions import hearing_questions, question

Given = Mapping[str, Any]

# The day ordered starts a notice and can earn a promotion, so it is not the operator's to say.
_FOR_STAFF = ("ordered", "completed", "completed_time")
_NOT_YOURS = "this is not a line of yours on that day"
_CANNOT_TAKE = "the provider cannot take this order on this line"


def place_orders(caller: Caller, batch: Sequence[Given], *, why: str) -> tuple[list[Order], int]:
    """All or none. Gives the orders and how many are new: one sent again changes nothing."""
    operators = [_operator(caller, given, f"orders.{at}.") for at, given in enumerate(batch)]
    provider = operators[0].provider
    if any(operator.provider_id != provider.pk for operator in operators):
        raise _refusal("orders", "send each provider's orders in a request of their own")
    references = [given["reference"] for given in batch]
    named = provider.orders.filter(reference__among=references)
    with changing(provider):
        book, problems, new = book_of(provider), Problems(), []
        stored = {order.reference: order for _, order in order_records(named)}
        for at, (given, operator) in enumerate(zip(batch, operators, strict=True)):
            was = stored.get(given["reference"])
            try:
                if references.index(given["reference"]) != at:
                    raise _refusal("reference", "this reference is given twice")
                if was and was.operator == operator.pk:
                    if not _is_sent_again(provider, was, given):
                        raise _refusal("reference", "that order has other values: amend it instead")
                    continue
                _check_reference(caller, operator, given["reference"], is_taken=bool(was))
                new.append(_new(caller, book, operator, given["reference"], given))
                _check_line(caller, book, provider, new[-1], earlier=new[:-1])
            except Refused as refusal:
                for problem in refusal.problems:
                    problems.add(replace(problem, column=f"orders.{at}.{problem.column}"))
        problems.refuse_if_any()
        with _explained(caller, book, provider, new, references):
            save_orders(provider, new, author=caller.author(why))
        for order in new:
            _keep_spellings(caller, provider, order, batch[references.index(order.reference)])
    if any(order.completed for order in new):
        allocate_places(provider)
    found = {order.reference: order for order in named.select_related("service", "product", "item")}
    return [found[reference] for reference in references], len(new)


def amend_order(caller: Caller, order: Order, given: Given, *, why: str) -> None:
    """`void` is one of the values that can be given."""
    provider = order.provider
    with changing(provider):
        book, was = book_of(provider), record_of(order)
        now = _changed(provider, was, given)
        if not caller.operators().filter(pk=was.operator).exists():
            raise Refused("This order has just been given to another operator.")
        if now == was:
            _keep_spellings(caller, provider, now, given)
            return
        if not caller.is_staff:
            if was.completed or was.void:
                raise Refused("Only staff can change an order that is no longer open.")
            said = {**given, "service": now.service}
            changes = {name: said[name] for name in said if said[name] != getattr(was, name)}
            _check_operators_part(provider, changes, (*_FOR_STAFF, "type", "service"))
        _check_form(book, now)
        with _explained(caller, book, provider, [now]):
            save_orders(provider, [now], author=caller.author(why))
        _keep_spellings(caller, provider, now, given)
    allocate_places(provider)


def _is_sent_again(provider: Provider, was: OrderRecord, given: Given) -> bool:
    """However it spells its new number, whether or not that is on record."""
    now, plain = _changed(provider, was, given), Register(provider).plain
    is_same_number = plain(now.new_service) == plain(was.new_service)
    return is_same_number and now._replace(new_service=was.new_service) == was


def _keep_spellings(caller: Caller, provider: Provider, order: OrderRecord, given: Given) -> None:
    """So that an operator reads back what it wrote, for any number but its own line's."""
    if caller.is_staff or not (given.get("service") or given.get("new_service")):
        return
    stored = provider.orders.get(reference=order.reference)
    written = {stored.new_service: given.get("new_service")}
    if not stored.operator.periods.filter(service=stored.service_id).exists():
        written[stored.number] = given.get("service")
    kept = (stored.spellings or {}) | {number: text for number, text in written.items() if text}
    if (kept := {n: text for n, text in kept.items() if text != n}) or stored.spellings:
        provider.orders.filter(pk=stored.pk).update(spellings=kept)


def quote(caller: Caller, given: Given) -> Quote:
    operator = _operator(caller, given)
    provider, book = operator.provider, book_of(operator.provider)
    order = _new(caller, book, operator, _unused_name(provider), given)
    if order.service and not caller.reaches_all and not _is_own_line(caller, provider, order):
        if starts_service(book, order):
            # Priced on a number that nobody has, so the answer is the same whoever has this one.
            order = order._replace(service=order.reference)
        elif order.type not in GAINING_TYPES:
            raise _refusal("service", _NOT_YOURS)
        elif not caller.is_staff:
            raise _refusal("type", "ask the provider to quote a transfer")
    if order.new_service and not caller.is_staff:
        # It costs the same under any number, and the answer must not say whether this one is free.
        order = order._replace(new_service=_unused_name(provider, "renumbered"))
    with _explained(caller, book, provider, [order]):
        return quote_order(provider, order)


def _unused_name(provider: Provider, what: str = "quoted") -> str:
    """A quote under a known reference would be an amendment of that order, whoever's it is."""
    name = f"({what})"
    while provider.orders.filter(reference=name) or provider.services.filter(reference=name):
        name = f"({what} {secrets.token_hex(4)})"
    return name


def _refusal(field: str, cause: str) -> Refused:
    return Refused([Problem(cause, column=field)])


def _operator(caller: Caller, given: Given, path: str = "") -> Operator:
    if "operator" in given:
        return given["operator"]
    if caller.is_staff:
        raise _refusal(f"{path}operator", "say whose order it is")
    return caller.operators().select_related("provider").get()


def _check_reference(caller: Caller, operator: Operator, reference: str, *, is_taken: bool) -> None:
    """References are unique to a provider. With a prefix each, no operator can try another's."""
    if not caller.is_staff and not reference.startswith(f"{operator.code}:"):
        raise _refusal("reference", f"start it with '{operator.code}:'")
    if is_taken:
        raise _refusal("reference", "this reference cannot be used")


def _new(
    caller: Caller, book: Book, operator: Operator, reference: str, given: Given
) -> OrderRecord:
    blank = OrderRecord(reference, operator.pk, OrderType(given["type"]))
    order = _changed(operator.provider, blank, given)
    if not caller.is_staff:
        if order.type is OrderType.NOVATE:
            raise _refusal("type", "only staff can novate a line")
        said = {name: value for name, value in given.items() if value is not None}
        _check_operators_part(operator.provider, said, _FOR_STAFF)
        order = order._replace(ordered=operator.provider.today())
    _check_form(book, order)
    return order


def _check_operators_part(provider: Provider, given: Given, barred: Sequence[str]) -> None:
    if names := [name for name in barred if name in given]:
        raise Refused([Problem("only staff can set this", column=name) for name in names])
    if (day := given.get("appointment")) and day < provider.today():
        raise _refusal("appointment", "this day has passed")


def _changed(provider: Provider, order: OrderRecord, given: Given) -> OrderRecord:
    """Facts that are not given stay, and an empty one is cleared."""
    values = {name: given[name] for name in given if name not in ("operator", "facts")}
    for name in "service", "new_service":
        if values.get(name) and (typed := clean(values[name])) and typed.isprintable():
            values[name] = Register(provider).spelling(typed)
    book, facts = book_of(provider), dict(order.facts)
    for name, text in given.get("facts", {}).items():
        if name not in book.facts:
            raise _refusal("facts", unknown("fact", name, book.facts))
        try:
            facts[name] = text and book.facts[name].stored(text)
        except ValueError as error:
            raise _refusal(f"facts.{name}", str(error)) from None
    values["type"] = OrderType(given.get("type", order.type))
    return order._replace(**values, facts=as_facts({n: v for n, v in facts.items() if v}))


def _check_form(book: Book, order: OrderRecord) -> None:
    for name in ("reference", "service", "new_service"):
        if not getattr(order, name).isprintable():
            raise _refusal(name, "It must be on one line, in visible characters.")
    is_charge = order.type is OrderType.CHARGE
    known = book.items if is_charge else book.products
    if order.product and order.product not in known:
        raise _refusal("product", unknown("item" if is_charge else "product", order.product, known))
    for name in ("completed", "appointment"):
        if getattr(order, f"{name}_time") and not getattr(order, name):
            raise _refusal(f"{name}_time", "a time needs its date")
    try:
        check_form(book, order)
    except Impossible as fault:
        raise _refusal(fault.column, fault.cause) from None


def _check_line(
    caller: Caller,
    book: Book,
    provider: Provider,
    order: OrderRecord,
    *,
    earlier: Sequence[OrderRecord],
) -> None:
    """An operator orders on a line that it has, or is asking for."""
    if caller.is_staff or not order.service or _takes_line(book, order):
        return
    waiting = Order.objects.filter(
        operator=order.operator, number=order.service, completed=None, void=False
    )
    asked = [*earlier, *(one for _, one in order_records(waiting))]
    plain = partial(plain_reference, country=provider.country)
    if any(plain(one.service) == plain(order.service) and _takes_line(book, one) for one in asked):
        return
    if not _is_own_line(caller, provider, order):
        raise _refusal("service", _NOT_YOURS)


def _takes_line(book: Book, order: OrderRecord) -> bool:
    return order.type in GAINING_TYPES or starts_service(book, order)


def _is_own_line(caller: Caller, provider: Provider, order: OrderRecord) -> bool:
    """On the order's day, and nobody else's after it."""
    day = order.completed or max(order.appointment or provider.today(), order.ordered or date.min)
    service = Register(provider).holder(order.service, day)
    periods = ServicePeriod.objects.filter(Q(end=None) | Q(end__gt=day), service=service)
    own = caller.operators()
    return (
        periods.filter(start__lte=day, operator__in=own).exists()
        and not periods.exclude(operator__in=own).exists()
    )


@contextmanager
def _explained(
    caller: Caller,
    book: Book,
    provider: Provider,
    orders: Sequence[OrderRecord],
    batch: Sequence[str] = (),
) -> Iterator[None]:
    """Name the fields of refusals and doubts as the request did, and tell of no one else's line."""
    by_reference = {order.reference: order for order in orders}

    def placed(problem: Problem) -> Problem:
        field = f"facts.{problem.column}" if problem.column in book.facts else problem.column
        if problem.reference in batch:
            field = f"orders.{batch.index(problem.reference)}.{field}".rstrip(".")
        return Problem(problem.cause, column=field)

    def is_secret(problem: Problem) -> bool:
        order = by_reference.get(problem.reference)
        return bool(order and _may_tell_of_others(caller, book, provider, order, problem))

    def is_of_the_order_alone(doubt: Problem) -> bool:
        order = by_reference[doubt.reference]
        own = doubts_about(book.for_operator(order.operator), order, None, today=provider.today())
        return (doubt.column, doubt.cause) in own

    doubts: list[Problem] = []
    try:
        with hearing_questions(doubts.append):
            yield
    except Refused as refusal:
        problems = (
            placed(one.saying(_CANNOT_TAKE, "service") if is_secret(one) else one)
            for one in refusal.problems
            if caller.is_staff or DROPPED_ZERO not in one.cause
        )
        raise Refused(dict.fromkeys(problems), more=refusal.more) from None
    for doubt in doubts:
        # That a number is on record, or is not, is for staff to know.
        if not caller.is_staff and doubt.column == "service":
            continue
        # A book's warning may go by the facts of a rival's line.
        if not is_secret(doubt) or is_of_the_order_alone(doubt):
            question(placed(doubt))


def _may_tell_of_others(
    caller: Caller, book: Book, provider: Provider, order: OrderRecord, problem: Problem
) -> bool:
    """A new line is judged alone. Any other order is judged by the line that it finds."""
    if caller.is_staff or not order.service:
        return False
    if problem.cause == STORED_TWICE:
        return True
    return not starts_service(book, order) and not _is_own_line(caller, provider, order)
