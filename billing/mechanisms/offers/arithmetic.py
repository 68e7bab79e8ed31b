"""A discount off a rental for a line's first months, and a rebate that is earned month by month."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.mechanisms.offers.working import OfferWorking
from billing.mechanisms.rentals.arithmetic import Run
from billing.rules.charges import Held, Owed, Rated, discount_key
from orders.rules.records import Step
from pricing.rules.book import Book
from pricing.rules.item_rules import is_outside_tax
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO, plain_number, round_money, round_to
from wholesale.values.periods import LATEST, Period, add_months


class RentalOffer(NamedTuple):
    """A promotion's terms. Of two on one line, the one that sorts first is taken off first."""

    start: date
    code: str
    name: str
    percent: Decimal
    months: int
    items: tuple[str, ...]  # With none, it is off all the line's rentals.


class Grant(NamedTuple):
    """An offer on one line. Lines that earned it on the same day have equal grants."""

    offer: RentalOffer
    since: date
    left: date = LATEST

    @property
    def days(self) -> Period:
        return Period(self.since, min(add_months(self.since, self.offer.months), self.left))


def leaving_after(steps: Sequence[Step], position: int) -> Step | None:
    """The cease or the transfer that ends what one step began. A novation carries it on."""
    ends = (
        step
        for step in steps[position + 1 :]
        if step.before and (step.after is None or (step.changes_hands and not step.is_formality))
    )
    return next(ends, None)


def grants_of(steps: Sequence[Step], earned: Mapping[int, Sequence[RentalOffer]]) -> list[Grant]:
    """`earned` is by the id of the order."""
    grants = []
    for position, step in enumerate(steps):
        for offer in earned.get(step.order.id, ()) if step.order else ():
            leaving = leaving_after(steps, position)
            grants.append(Grant(offer, step.day, leaving.day if leaving else LATEST))
    return grants


def rate_discounts(book: Book, runs: Iterable[Run], grants: Sequence[Grant]) -> list[Rated]:
    """Each is off the full rental, and together they never come to more than it."""
    found: list[Rated] = []
    for run in runs:
        rent = run.rent
        if is_outside_tax(book, rent.item.code, run.days.start):
            continue
        items = rent.might_be or {rent.item.code}
        own = [one for one in grants if not one.offer.items or items & set(one.offer.items)]
        left = round_money(run.exact) if rent.price else ZERO
        for grant, days, percent in _shares(run.days, own):
            part = run._replace(days=days)
            if not rent.price:
                found.append(_held(part, grant.offer))
            elif (amount := min(round_money(part.exact * Fraction(percent) / 100), left)) > 0:
                found.append(_discount(part, grant, percent, -amount))
                left -= amount
    return found


def _shares(days: Period, grants: Sequence[Grant]) -> Iterator[tuple[Grant, Period, Decimal]]:
    """Each run of days on which a grant takes one percentage. No promotion counts twice."""
    runs: dict[Grant, list[tuple[Period, Decimal]]] = {grant: [] for grant in sorted(grants)}
    for part in days.split_at(day for grant in grants for day in grant.days):
        left, counted = Decimal(100), set()
        for grant, own in runs.items():
            if left and grant.days.includes(part.start) and grant.offer not in counted:
                percent, start = min(grant.offer.percent, left), part.start
                if own and (own[-1][0].end, own[-1][1]) == (part.start, percent):
                    start = own.pop()[0].start
                own.append((Period(start, part.end), percent))
                counted.add(grant.offer)
                left -= percent
    return ((grant, *run) for grant, own in runs.items() for run in own)


def _held(run: Run, offer: RentalOffer) -> Held:
    return Held(
        key=discount_key(run.key, offer.code),
        item=offer.code,
        since=run.days.start,
        reason=f"promotion {offer.code} is off a rental that is held: {run.rent.reason}",
        anchor=run.interval.start,
        until=run.days.end,
    )


def _discount(run: Run, grant: Grant, percent: Decimal, amount: Decimal) -> Owed:
    offer = grant.offer
    return Owed(
        key=discount_key(run.key, offer.code),
        kind=Kind.DISCOUNT,
        item=offer.code,
        description=f"Promotion {offer.code}: {offer.name}",
        period=run.days,
        quantity=run.rent.quantity,
        unit_price=round_to(-run.unit_price * Fraction(percent) / 100, 7),
        amount=amount,
        anchor=run.interval.start,
        working=OfferWorking(
            **run.working(),
            percent=plain_number(percent),
            offered=plain_number(offer.percent) if percent != offer.percent else "",
            amount=str(amount),
            promotion=offer.code,
            months=offer.months,
            since=grant.since,
        ).stored(),
    )


def unearned(rebate: Decimal, *, months: int, stayed: int) -> Decimal:
    """What is left of a rebate after a line has stayed for some whole months."""
    return round_money(Fraction(rebate) * max(months - stayed, 0) / months)
