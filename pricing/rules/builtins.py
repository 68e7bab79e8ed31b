"""The variables that every book's rules can use: how each is read, and what it depends on."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, time
from decimal import Decimal

from dateutil.easter import easter

from pricing.rules.conditions import Sight, Value, fill, yes_no
from pricing.rules.dependence import Dependence, Tracing, Variable
from pricing.rules.here import Here
from pricing.rules.mechanisms import OneOff
from pricing.rules.prices import Item, Unpriced
from pricing.rules.turns import DAILY, NewMonth, Turn

ORDER_TYPES = (
    "provide",
    "upgrade",
    "downgrade",
    "regrade",
    "transfer",
    "migrate",
    "cease",
    "cancel",
    "reschedule",
    "charge",
    "go-live",
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The day being rated, or the one on which an order takes effect.
EFFECTIVE = "effective"
# The only dates that come with a time of day.
TIMED = ("completed", "appointment")


def of_product(name: str) -> Variable:
    """`product`, `set` or an attribute."""
    return Variable(
        lambda here: here.book.known_of(here.line.product).get(name) if here.line else None,
        needs=Sight.LINE,
    )


def of_order(field: str, holds: type) -> Variable:
    return Variable(lambda here: getattr(here.order, field, None), needs=Sight.ORDER, holds=holds)


def _quantity(here: Here) -> Decimal:
    if here.type in ("cancel", "reschedule", "charge") and here.order.quantity:
        return here.order.quantity
    return Decimal(here.line.quantity if here.line else 1)


def _of_own_item(
    read: Callable[[Here, Item], Value], holds: type, *, of_any_day: bool = False
) -> Variable:
    def depends(trace: Tracing) -> Dependence:
        own = trace.products & trace.book.items.keys()
        prices = Dependence.all(trace.on_products([code]).price(code) for code in sorted(own))
        return prices.reaching_back() if of_any_day else prices

    def read_own(here: Here) -> Value:
        item = here.book.items.get(here.line.product) if here.line else None
        return read(here, item) if item else None

    return Variable(read_own, depends, Sight.LINE, holds)


def _rental(here: Here, item: Item) -> Decimal:
    # By the year, since twelve times a monthly price is exact and a twelfth of a yearly is not.
    return item.price_on(here.day, here.selector(item))[1] * item.times_a_year


def _priced(here: Here, item: Item) -> str:
    # A go-live line may be older than the terms on record, so later ones count for it too.
    later = here.terms.change_days() if here.type == "go-live" else ()
    days = (here, *(here.on(day) for day in later if day > here.day))
    selectors = {then.selector(item) for then in days}
    return yes_no(any(row.selector in selectors for row in item.prices))


def _first_priced(here: Here, item: Item) -> date | None:
    return min((row.period.start for row in item.prices), default=None)


def _charged_before(here: Here) -> Iterator[str]:
    for then in here.past():
        if then.type == "charge":
            yield then.order.product
        for rule in then.rules(OneOff) if then.order else ():
            with suppress(Unpriced):  # That order is held; it has not been charged.
                if rule.applies(then) and not rule.is_end_users(then):
                    yield fill(rule.item, then)


_OF_LINE = {
    "product": of_product("product"),
    "set": of_product("set"),
    "quantity": Variable(_quantity, needs=Sight.LINE, holds=Decimal),
    "rental": _of_own_item(_rental, Decimal),
    "priced": _of_own_item(_priced, bool, of_any_day=True),
    "first_priced": _of_own_item(_first_priced, date, of_any_day=True),
}

_OF_ORDER = {
    "type": Variable(lambda here: here.type or None, needs=Sight.ORDER),
    "open": Variable(
        lambda here: yes_no(here.order and not here.order.completed), needs=Sight.ORDER, holds=bool
    ),
    "item": Variable(
        lambda here: here.order.product if here.type == "charge" else None, needs=Sight.ORDER
    ),
    "charged_before": Variable(
        lambda here: frozenset(_charged_before(here)),
        lambda trace: trace.earlier_one_offs().in_the_past(),
        Sight.HISTORY,
    ),
    "ordered": Variable(
        lambda here: (here.order.ordered or here.order.completed) if here.order else None,
        needs=Sight.ORDER,
        holds=date,
    ),
    "completed": of_order("completed", date),
    "appointment": of_order("appointment", date),
    EFFECTIVE: Variable(
        lambda here: here.day, lambda trace: Dependence.of(turns=[DAILY]), holds=date
    ),
}

BUILT_IN = _OF_LINE | _OF_ORDER

# After any date, as in `appointment.weekday`: what it holds, how it is read, and when it turns
# if that date is the day being rated.
DATE_PARTS: dict[str, tuple[type, Callable[[Here, date], Value], Turn]] = {
    "weekday": (str, lambda here, day: WEEKDAYS[day.weekday()], DAILY),
    "month": (Decimal, lambda here, day: Decimal(day.month), NewMonth()),
    "day": (Decimal, lambda here, day: Decimal(day.day), DAILY),
    "workday": (bool, lambda here, day: yes_no(here.book.calendar.is_workday(day)), DAILY),
    "days_from_easter": (Decimal, lambda here, day: Decimal((day - easter(day.year)).days), DAILY),
}

# What each holds. `old.` before one of a line, or before a fact, asks about it before the order.
OF_LINE: dict[str, type] = {name: variable.holds for name, variable in _OF_LINE.items()}
OF_ORDER: dict[str, type] = {name: variable.holds for name, variable in _OF_ORDER.items()}
OF_DATE: dict[str, type] = {"time": time} | {name: part[0] for name, part in DATE_PARTS.items()}
