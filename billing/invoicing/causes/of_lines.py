"""Causes on one line: its orders, and its go-live row."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from django.db.models import Q

from billing.ledger.scope import Scope
from billing.rules.causes import Event
from billing.rules.charges import Owed, StoredWorking
from orders.models import Order, Service
from orders.rules.records import OrderType
from wholesale.values.periods import EARLIEST

# These have their own charges, and leave the line as it was.
_LEAVE_THE_LINE = (OrderType.CHARGE, OrderType.CANCEL, OrderType.RESCHEDULE)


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
        self._changes: dict[int | None, list[_Change]] = defaultdict(list)
        chosen = Q(service_id__among=list(services)) | Q(pk__in=[pk for pk in orders if pk])
        fields = ("pk", "service_id", "reference", "operator_id", "type", "void", "effective")
        found = list(Order.objects.filter(chosen).order_by("-pk").values_list(*fields, named=True))
        versions = defaultdict(list)
        history = Order.history.filter(id__among=[o.pk for o in found], history_date__gte=since)
        for pk, *version in history.order_by("history_id").values_list(
            "id", "history_type", "history_date", "history_change_reason"
        ):
            versions[pk].append(version)
        for order in found:
            if change := self._change(order, versions[order.pk]):
                self._changes[order.service_id].append(change)
        loaded = Service.objects.filter(
            pk__among=list(services), go_live_load__loaded_at__gte=since
        )
        for pk, load, at in loaded.values_list("pk", "go_live_load", "go_live_load__loaded_at"):
            cause = self._cause("The line's go-live row", Event.LOADED, at, "wholesale.load", load)
            self._changes[pk].append(_Change(None, True, EARLIEST, cause))

    def of(self, service: int | None, charge: Owed) -> Iterator[StoredWorking]:
        """Its own order first."""
        changes = self._changes.get(service, ())
        yield from (one.cause for one in changes if one.order and one.order == charge.order)
        for one in changes if service else ():
            is_own = one.order and one.order == charge.order
            if one.changes_line and one.since < charge.period.end and not is_own:
                yield one.cause

    def _change(self, order: Any, versions: list[Any]) -> _Change | None:
        scope, subject = self._scope, f"Order {order.reference}"
        is_new = bool(versions) and versions[0][0] == "+"
        is_seen = order.effective is not None and order.effective <= scope.cutoff
        # The bill before saw an order that has since been amended or voided, on days now unknown.
        since, cause = EARLIEST, {}
        if versions and not is_new:
            _, at, reason = versions[-1]
            event = Event.VOIDED if order.void else Event.AMENDED
            cause = self._cause(subject, event, at, "orders.order", order.pk)
            if reason and order.operator_id == scope.operator.pk:
                cause["reason"] = reason
        elif is_seen and order.effective >= scope.opens:
            since = order.effective
            cause = self._cause(subject, Event.TOOK_EFFECT, since, "orders.order", order.pk)
        elif is_seen and is_new:
            since = order.effective
            cause = self._cause(subject, Event.ENTERED, versions[0][1], "orders.order", order.pk)
            cause["since"] = str(since)
        else:
            return None
        if order.operator_id != scope.operator.pk:
            cause["is_rivals"] = True
        return _Change(order.pk, order.type not in _LEAVE_THE_LINE, since, cause)

    def _cause(self, subject: str, event: Event, at: date, record: str, pk: int) -> StoredWorking:
        day = at.astimezone(self._zone).date() if isinstance(at, datetime) else at
        return {
            "subject": subject,
            "event": event.value,
            "day": str(day),
            "record": record,
            "id": pk,
        }
