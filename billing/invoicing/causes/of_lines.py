"""Causes on one line: its orders, and its go-live row."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q

from billing.ledger.scope import Scope
from billing.rules.causes import Event
from billing.rules.charges import Owed, StoredWorking
from orders.models import Order, Service, ServicePeriod
from orders.rules.history import due_day
from orders.rules.records import GAINING_TYPES, SIDE_TYPES, OrderType
from pricing.rules.kinds import Kind
from wholesale.values.periods import EARLIEST, Period

_LEAVE_THE_RENTAL = SIDE_TYPES | {OrderType.RENUMBER}
_TAKE_A_LINE = GAINING_TYPES | {OrderType.MIGRATE}
# These depend on what becomes of a line after it has left the operator.
_FOLLOW_THE_LINE = (Kind.REBATE, Kind.CLAWBACK)
_FIELDS = ("id", "service_id", "reference", "operator_id", "type", "void")


class _Step(NamedTuple):
    """An order as a bill sees it."""

    service: int | None
    operator: int
    type: str
    day: date


class _Change(NamedTuple):
    order: int | None
    changes_line: bool
    since: date
    cause: StoredWorking


class LineCauses:
    """For one batch. A month has tens of thousands, so each cause is built in its stored form."""

    def __init__(
        self,
        scope: Scope,
        since: datetime,
        *,
        services: Collection[int | None],
        orders: Collection[int | None],
    ) -> None:
        self._scope, self._zone = scope, scope.operator.provider.zone
        self._since, self._services = since, list(services)
        self._changes = self._of_orders(
            Q(service_id__among=self._services) | Q(pk__in=[pk for pk in orders if pk])
        )
        loaded = Service.objects.filter(
            pk__among=self._services, go_live_load__loaded_at__gte=since
        )
        for pk, load, at in loaded.values_list("pk", "go_live_load", "go_live_load__loaded_at"):
            cause = self._cause("The line's go-live row", Event.LOADED, at, "wholesale.load", load)
            self._changes[pk].append(_Change(None, True, EARLIEST, cause))

    def of(self, service: int | None, charge: Owed) -> Iterator[StoredWorking]:
        """Its own order first."""
        found = self._reaching(self._changes, service, charge)
        found = found or self._reaching(self._moved_away, service, charge)
        # An operator reads the same words for every order that is apart, so one of them is enough.
        return iter([cause for cause in found if "is_apart" not in cause] or found[:1])

    def _reaching(
        self, changes: dict[int | None, list[_Change]], service: int | None, charge: Owed
    ) -> list[StoredWorking]:
        own, others = [], []
        for one in changes.get(service, ()):
            if one.order and one.order == charge.order:
                own.append(one.cause)
            elif service and one.changes_line and self._reaches(one, service, charge):
                others.append(one.cause)
        return own + others

    def _reaches(self, change: _Change, service: int, charge: Owed) -> bool:
        if "is_apart" not in change.cause:
            return change.since < charge.period.end
        # A line that is gained brings its product and its age with it.
        return charge.kind in _FOLLOW_THE_LINE or any(
            change.since <= days.start < charge.period.end for days in self._held[service]
        )

    @cached_property
    def _moved_away(self) -> dict[int | None, list[_Change]]:
        """Orders that were on these lines, and have been amended to name others."""
        amended = Order.history.filter(history_type="~", history_date__gte=self._since)
        were_here = Order.history.filter(
            id__in=amended.order_by().values("id"), service_id__among=self._services
        )
        return self._of_orders(Q(pk__in=were_here.order_by().values("id")))

    @cached_property
    def _held(self) -> dict[int | None, list[Period]]:
        """The days on which each line is the operator's."""
        own = ServicePeriod.objects.filter(
            service_id__among=self._services, operator=self._scope.operator
        )
        held: dict[int | None, list[Period]] = defaultdict(list)
        for service, start, end in own.values_list("service_id", "start", "end"):
            held[service].append(Period.between(start, end))
        return held

    def _of_orders(self, chosen: Q) -> dict[int | None, list[_Change]]:
        orders = Order.objects.filter(chosen).order_by("-pk")
        found = list(orders.values_list(*_FIELDS, "effective", named=True))
        versions = defaultdict(list)
        history = Order.history.order_by("history_id")
        recent = history.filter(id__among=[o.id for o in found], history_date__gte=self._since)
        for pk, *version in recent.values_list(
            "id", "history_type", "history_date", "history_change_reason"
        ):
            versions[pk].append(version)
        amended = [pk for pk, own in versions.items() if own[0][0] != "+"]
        earlier = history.filter(id__among=amended, history_date__lt=self._since)
        was = {
            o.id: o for o in earlier.values_list(*_FIELDS, "completed", "appointment", named=True)
        }

        changes: dict[int | None, list[_Change]] = defaultdict(list)
        for order in found:
            for service, change in self._of_order(order, was.get(order.id), versions[order.id]):
                changes[service].append(change)
        return changes

    def _of_order(
        self, order: Any, was: Any, versions: list[Any]
    ) -> Iterator[tuple[int | None, _Change]]:
        """`was` is the order as the bill before found it, if it has been changed since."""
        scope, now, before = self._scope, None, None
        if order.effective and order.effective <= scope.cutoff:
            now = _Step(order.service_id, order.operator_id, order.type, order.effective)
        if was and (day := due_day(was)) and day < scope.opens:
            before = _Step(was.service_id, was.operator_id, was.type, day)

        if before:
            event = Event.VOIDED if order.void else Event.AMENDED
        elif now and now.day >= scope.opens:
            event = Event.TOOK_EFFECT
        elif now and versions:
            event = Event.ENTERED if not was else Event.RESTORED if was.void else Event.AMENDED
        else:
            return
        steps = [step for step in (now, before) if step]
        at = steps[0].day if event is Event.TOOK_EFFECT else versions[-1 if was else 0][1]
        cause = self._cause(f"Order {order.reference}", event, at, "orders.order", order.id)
        if event is not Event.TOOK_EFFECT:
            cause |= {} if before else {"since": str(steps[0].day)}
            if was and order.operator_id == scope.operator.pk and (reason := versions[-1][2]):
                cause["reason"] = reason
        for service in {step.service for step in steps}:
            here = [step for step in steps if step.service == service]
            changes_line = any(step.type not in _LEAVE_THE_RENTAL for step in here)
            since = min(step.day for step in here)
            yield service, _Change(order.id, changes_line, since, cause | self._secrecy(here))

    def _secrecy(self, steps: list[_Step]) -> StoredWorking:
        """Of a rival's orders, an operator knows only the day on which one takes its line."""
        if any(step.operator == self._scope.operator.pk for step in steps):
            return {}
        takes_the_line = any(
            step.type in _TAKE_A_LINE and days.start < step.day <= days.end
            for step in steps
            for days in self._held[step.service]
        )
        return {"is_rivals": True} | ({} if takes_the_line else {"is_apart": True})

    def _cause(self, subject: str, event: Event, at: date, record: str, pk: int) -> StoredWorking:
        day = at.astimezone(self._zone).date() if isinstance(at, datetime) else at
        return {
            "subject": subject,
            "event": event.value,
            "day": str(day),
            "record": record,
            "id": pk,
        }
