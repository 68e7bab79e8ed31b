"""A service's life, from its go-live row and its orders."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, time
from functools import reduce
from itertools import pairwise

from orders.rules.records import (
    FORMALITIES,
    GAINING_TYPES,
    REGRADE_TYPES,
    SIDE_TYPES,
    GoLive,
    Line,
    OrderRecord,
    OrderType,
    Spell,
    Step,
    as_facts,
)
from pricing.rules.billing_accounts import BILLING_ACCOUNT
from pricing.rules.book import Book
from pricing.rules.declarations import PRICE_PLAN
from pricing.rules.mechanisms import LargerProduct
from wholesale.values.periods import DAY, LATEST, Period

# When a cease that was due on a day really takes effect.
NoticeRule = Callable[[Step], date]


class Impossible(Exception):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column, self.cause = column, cause


@dataclass
class History:
    steps: list[Step] = field(default_factory=list)
    # What could not happen, and was left out. The order is None for the go-live row.
    conflicts: list[tuple[OrderRecord | None, Impossible]] = field(default_factory=list)
    # Days that are billed as the line stood before it moved to a smaller product.
    larger: dict[date, Line] = field(default_factory=dict)

    @property
    def line(self) -> Line | None:
        """As the last step left it."""
        return self.steps[-1].after if self.steps else None

    def until(self, cutoff: date) -> "History":
        """As a bill sees it: later orders do not exist yet."""
        return History([step for step in self.steps if step.day <= cutoff], larger=self.larger)

    def line_on(self, day: date) -> Line | None:
        return next((step.after for step in reversed(self.steps) if step.day <= day), None)

    def spells(self) -> list[Spell]:
        spells: list[Spell] = []
        # By the day from which it stands so. Of a day's steps, the last has the last word.
        lines: dict[date, Line | None] = {}
        for step in self.steps:
            lines[step.day] = self.larger.get(step.day, step.after)
            if step.day in self.larger:
                lines[step.day + DAY] = step.after
        for start, end in pairwise([*lines, LATEST]):
            if (line := lines[start]) is None:
                continue
            if spells and spells[-1].line == line and spells[-1].period.end == start:
                start = spells.pop().period.start
            spells.append(Spell(line, Period(start, end)))
        return spells


def due_day(order: OrderRecord) -> date | None:
    """The effective date, before any notice. An open or void order has none."""
    if order.void or order.completed is None:
        return None
    if order.type in (OrderType.CANCEL, OrderType.RESCHEDULE):
        return order.completed
    return max(order.completed, order.appointment or order.completed)


def time_on(order: OrderRecord, day: date) -> time | None:
    """When it took effect, if that was on this day and a time was given."""
    if order.completed == day and order.completed_time is not None:
        return order.completed_time
    return order.appointment_time if order.appointment == day else None


def in_sequence(orders: list[OrderRecord], day: date) -> list[OrderRecord]:
    """One day's orders: by their times where all have one, and otherwise as they were loaded."""
    as_loaded = sorted(orders, key=lambda order: order.id)
    if any(time_on(order, day) is None for order in orders):
        return as_loaded
    return sorted(as_loaded, key=lambda order: time_on(order, day) or time())


def replay(
    book: Book,
    go_live: GoLive | None,
    orders: Iterable[OrderRecord],
    notice: NoticeRule | None = None,
    into: History | None = None,
) -> History:
    """Apply the orders by effective date, then by their times or as they were loaded.

    With `notice` the dates are worked out afresh; without it, those on the orders are used.
    A notice that asks about earlier orders can watch them arrive in `into`.
    """
    waiting: dict[date, list[OrderRecord]] = defaultdict(list)
    for order in orders:
        if day := due_day(order) if notice else order.effective:
            waiting[day].append(order)
    if go_live:
        waiting.setdefault(go_live.since, [])

    history = into or History()
    while waiting:
        day = min(waiting)
        if go_live and day == go_live.since:
            _go_live(history, go_live)
        due, steps, conflicts = waiting.pop(day), len(history.steps), len(history.conflicts)
        # A cease that must wait has no say in the order of this day's, so they start again.
        while put_off := _apply_day(book, history, due, day, notice):
            cease, later = put_off
            due.remove(cease)
            waiting[later].append(cease)
            del history.steps[steps:], history.conflicts[conflicts:]
        for rule in book.rules(LargerProduct):
            if rule.is_in_force(day) and (line := _larger(book, rule, history.steps[steps:])):
                history.larger[day] = line
    return history


def _larger(book: Book, rule: LargerProduct, steps: list[Step]) -> Line | None:
    """Of one day's steps: the largest that the line stood after midnight, unless it ends so."""
    stood = []
    for step in reversed(steps):
        # The day is paid for by whoever has the line at its end, and only for its own orders.
        if not (step.order and step.before and step.after) or step.changes_hands:
            break
        if (time_on(step.order, step.day) or time()) > time():
            stood.append(step.before)
    if not stood or not (last := steps[-1].after):
        return None
    sizes = {one: rule.size_of(one.product, book.on(steps[0].day)) for one in (last, *stood)}
    largest = max(sizes, key=lambda one: sizes[one] or 0)
    return None if largest == last or sizes[last] is None else largest


def _go_live(history: History, go_live: GoLive) -> None:
    if history.line:
        cause = f"an order had already put it in service by {go_live.since}"
        history.conflicts.append((None, Impossible("since", cause)))
    else:
        history.steps.append(Step(go_live.since, None, None, go_live.line))


def _apply_day(
    book: Book, history: History, orders: list[OrderRecord], day: date, notice: NoticeRule | None
) -> tuple[OrderRecord, date] | None:
    """Stops at a cease that must wait, and gives it with its later day."""
    for order in _workable(book, history.line, orders, day) if len(orders) > 1 else orders:
        line = history.line
        try:
            step = Step(
                day, order, line, apply_order(book, line, _as_inherited(order, history, day), day)
            )
        except Impossible as conflict:
            history.conflicts.append((order, conflict))
            continue
        if notice and order.type is OrderType.CEASE and (later := notice(step)) > day:
            return order, later
        history.steps.append(step)
    return None


def _as_inherited(order: OrderRecord, history: History, day: date) -> OrderRecord:
    """A cease that is serving its notice goes with the line, if that is novated meanwhile."""
    if order.type is OrderType.CEASE and (due := due_day(order)) and due < day:
        for step in history.steps:
            is_own = step.before and step.before.operator == order.operator
            if step.day >= due and step.is_formality and is_own and step.after:
                order = order._replace(operator=step.after.operator)
    return order


def _workable(
    book: Book, line: Line | None, orders: list[OrderRecord], day: date
) -> list[OrderRecord]:
    """Times give way where the orders can have happened only as they were loaded.

    A cease may well be signed off after the provide that reuses its line.
    """

    def can_happen(sequence: list[OrderRecord]) -> bool:
        try:
            reduce(lambda now, order: apply_order(book, now, order, day), sequence, line)
        except Impossible:
            return False
        return True

    timed, as_loaded = in_sequence(orders, day), sorted(orders, key=lambda order: order.id)
    is_sound = timed == as_loaded or can_happen(timed) or not can_happen(as_loaded)
    return timed if is_sound else as_loaded


def starts_service(book: Book, order: OrderRecord) -> bool:
    return order.type is OrderType.PROVIDE or (
        order.type is OrderType.MIGRATE
        and any(book.facts[name].starts_service for name, _ in order.facts if name in book.facts)
    )


def apply_order(book: Book, line: Line | None, order: OrderRecord, day: date) -> Line | None:
    if order.type in SIDE_TYPES:
        return line
    if starts_service(book, order):
        if line:
            raise Impossible("service", f"{order.service} is already in service on {day}")
        return line_ordered(book, order, None)
    if line is None:
        raise Impossible("service", f"{order.service} is not in service on {day}")
    if order.type in GAINING_TYPES:
        if line.operator == order.operator:
            raise Impossible("operator", f"this operator already has {order.service} on {day}")
    elif line.operator != order.operator:
        raise Impossible("operator", f"{order.service} belongs to another operator on {day}")
    if order.type in FORMALITIES:
        return _as_it_stands(book.on(day), order, line)
    if order.type is not OrderType.CEASE:
        return line_ordered(book.on(day), order, line)
    if order.quantity not in (None, line.quantity):
        raise Impossible("quantity", f"a cease ends all {line.quantity} of {order.service}")
    return None


def _as_it_stands(book: Book, order: OrderRecord, line: Line) -> Line:
    """The order may repeat how the line stands. Any change but of its account would go unpaid."""
    after = line_ordered(book, order, line)
    changed = [
        name for name in ("product", "quantity") if getattr(after, name) != getattr(line, name)
    ]
    free = BILLING_ACCOUNT.name if has_billing_accounts(book) else ""
    changed += [fact[0] for fact in after.facts if fact not in line.facts and fact[0] != free]
    if changed:
        raise Impossible(changed[0], f"a {order.type} cannot change it: that takes a regrade")
    return after


def line_ordered(book: Book, order: OrderRecord, line: Line | None) -> Line:
    """What the order asks for, with whatever it leaves out carried over from the line."""
    was = line or Line(order.operator, "")
    product, facts = order.product or was.product, dict(was.facts)
    if PRICE_PLAN.name in facts and not _keeps_price_plan(book, order, was.product, product):
        del facts[PRICE_PLAN.name]
    if order.type is OrderType.TRANSFER and has_billing_accounts(book):
        facts.pop(BILLING_ACCOUNT.name, None)  # It was the losing operator's.
    facts |= {n: v for n, v in order.facts if n in book.facts and book.facts[n].of == "service"}
    if order.granted_plan:
        facts[PRICE_PLAN.name] = order.granted_plan
    return Line(order.operator, product, int(order.quantity or was.quantity), as_facts(facts))


def has_billing_accounts(book: Book) -> bool:
    """False where the book gives the fact's name a meaning of its own."""
    return book.facts.get(BILLING_ACCOUNT.name) is BILLING_ACCOUNT


def _keeps_price_plan(book: Book, order: OrderRecord, old: str, new: str) -> bool:
    """A regrade does only inside the set. Once it is lost, it is lost for good."""
    if order.type in FORMALITIES:
        return True
    return order.type in REGRADE_TYPES and book.products[old].own_set == book.products[new].own_set
