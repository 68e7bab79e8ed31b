"""Causes that reach many lines: prices, terms, rules, promotions and measurements."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Max, Min, Model, Q, Value
from django.db.models.functions import Coalesce

from billing.invoicing.causes.of_measures import orders_behind
from billing.ledger.scope import Scope, Subject
from billing.mechanisms.manual.mechanism import LATE, MANUAL
from billing.models import InvoiceLine, LateCharge, ManualCharge
from billing.rules.causes import Cause, Event
from billing.rules.charges import LINE, Owed, StoredWorking
from billing.rules.working import read_working
from orders.models import Fault
from pricing.models import PriceItem, PriceList, Product, Rule
from pricing.rules.declarations import PAYMENT_DAYS_TERM, TAX_TERM
from pricing.rules.kinds import Kind
from pricing.rules.measures import Measure
from pricing.rules.service_levels import REPAIRS
from promotions.models import Promotion
from wholesale.models import Operator, Term
from wholesale.values.periods import EARLIEST, LATEST

_EVENTS = {"+": Event.ENTERED, "~": Event.CHANGED, "-": Event.REMOVED}
_MEASUREMENTS = ("traffic", "sessions", "capacity", "areas", "readings")
# They say how an invoice is taxed and paid, and change no charge.
_OF_THE_INVOICE = (TAX_TERM.name, PAYMENT_DAYS_TERM.name)
# A rule that the charge does not name may have a name which tells of a rival's contract.
_ANY_RULE = {"told_as": "A rule of the price book"}


class _Change(NamedTuple):
    cause: StoredWorking
    since: date = EARLIEST
    # The items, source or rule by which a charge shows that it was reached.
    names: frozenset[str] = frozenset()
    # The day after its last, and whether it is a list of prices for every operator.
    until: date = LATEST
    is_public_list: bool = False


class AccountCauses:
    def __init__(self, scope: Scope, since: datetime) -> None:
        self._scope, self._since = scope, since
        self._operator, self._provider = scope.operator, scope.operator.provider

    def direct(self, source: str, charge: Owed) -> list[StoredWorking]:
        """What the charge itself names."""
        if source in (MANUAL, LATE):
            return self._voided(ManualCharge if source == MANUAL else LateCharge, charge)
        fault = self._faults.get(charge.key.partition("/")[0]) if source == REPAIRS else None
        return ([fault] if fault else []) + [
            one.cause
            for one in (*self._lists, *self._promotions)
            if (charge.item in one.names or source in one.names) and self._reaches(one, charge)
        ]

    def _reaches(self, change: _Change, charge: Owed) -> bool:
        if change.since >= charge.period.end:
            return False
        # Other kinds may take their price from an earlier day, such as their order's.
        if charge.kind is Kind.RENTAL and change.until <= charge.period.start:
            return False
        if change.is_public_list and charge.item in self._privately_priced:
            prices = list(read_working(charge.working).prices())
            return not (prices and all(price.private for price in prices))
        return True

    @cached_property
    def _privately_priced(self) -> set[str]:
        return set(self._operator.private_prices.values_list("item__code", flat=True))

    def indirect(self, source: str, charge: Owed) -> list[StoredWorking]:
        """Whatever else has changed on its days, the likeliest first."""
        if source in (MANUAL, LATE):
            return []
        said = json.dumps(charge.working) if self._book or self._lists else ""
        named = [
            one
            for one in (*self._book, *self._lists)
            if any(json.dumps(name) in said for name in one.names)
        ]
        read = self._files_read(source)
        of_account = [one for one in self._measurements if one.names & read] if read else []
        counted = map(_Change, orders_behind(self._scope, self._since, source, charge))
        for changes in (
            [*self._first_day, *named, *counted, *self._terms, *of_account],
            [one._replace(cause=one.cause | _ANY_RULE) for one in self._book],
            [*self._other_lines, *self._lists, *self._promotions],
        ):
            if found := [one.cause for one in changes if self._reaches(one, charge)]:
                return found
        return []

    def _files_read(self, source: str) -> set[str]:
        """The kinds of measurement that can change a charge from this source."""
        if source == LINE:
            return set()
        rules = self._scope.network.book.rules(Measure)
        if not (gauges := [one for rule in rules if rule.source == source for one in rule.gauges]):
            return set(_MEASUREMENTS) - {"readings"}
        if any(gauge.plus for gauge in gauges):
            return set(_MEASUREMENTS)
        return set(_MEASUREMENTS).intersection(gauge.of for gauge in gauges)

    def _voided(self, model: Any, charge: Owed) -> list[StoredWorking]:
        version = model.history.filter(id=charge.key, void=True).order_by("history_id").first()
        return [self._of_version("The charge", version, Event.VOIDED)] if version else []

    @cached_property
    def _lists(self) -> list[_Change]:
        mine = Q(operator=None) | Q(operator=self._operator)
        lists = PriceList.objects.filter(
            mine, provider=self._provider, published_at__gte=self._since
        )
        found = []
        for one in lists:
            spans = defaultdict(set)
            days = {"first": Min("start"), "until": Max(Coalesce("end", Value(LATEST)))}
            for item, *span in one.rows.order_by().values_list("item__code").annotate(**days):
                spans[tuple(span)].add(item)
            subject = f"The price list “{one.name_for_operators}”"
            cause = self._cause(subject, Event.PUBLISHED, one.published_at, one, one.reason)
            for (day, until), items in sorted(spans.items()):
                dated, is_public = cause | {"since": str(day)}, one.operator_id is None
                found.append(_Change(dated, day, frozenset(items), until, is_public))
        return found

    @cached_property
    def _terms(self) -> list[_Change]:
        versions = Term.history.filter(operator=self._operator).exclude(term__in=_OF_THE_INVOICE)
        return [
            _Change(
                self._of_version(f"The term {one.term} = {one.value}", one)
                | {"since": str(one.start)},
                one.start if one.history_type == "+" else EARLIEST,
            )
            for one in self._latest(versions)
        ]

    @cached_property
    def _book(self) -> list[_Change]:
        kinds: dict[Any, str] = {Rule: "rule", Product: "product", PriceItem: "price item"}
        found: dict[tuple[str, str], _Change] = {}
        for model, kind in kinds.items():
            for one in self._latest(model.history.filter(provider=self._provider)):
                # A new product or item changes nothing billed, and a former part is no rule.
                is_news = one.mechanism != "formerly" if model is Rule else one.history_type != "+"
                if is_news:
                    cause = self._of_version(f"The {kind} “{one.name}”", one)
                    name = getattr(one, "code", one.name)
                    found.setdefault((kind, name), _Change(cause, names=frozenset([name])))
        return list(found.values())

    @cached_property
    def _promotions(self) -> list[_Change]:
        return [
            _Change(
                self._of_version(f"The promotion “{one.name}”", one),
                names=frozenset([one.instance.source, one.instance.clawback_source, one.code]),
            )
            for one in self._latest(Promotion.history.filter(provider=self._provider))
            # One that is for other operators alone must not be named, and has billed nothing here.
            if one.instance.source in self._scope.sources or one.code in self._offers
        ]

    @cached_property
    def _offers(self) -> set[str]:
        """The codes of those whose discounts it may get, or has had."""
        offers = self._provider.promotions.filter(benefit=Promotion.Benefit.RENTAL_DISCOUNT)
        billed = InvoiceLine.objects.filter(
            invoice__in=list(self._scope.invoices), source=LINE, kind=Kind.DISCOUNT
        )
        codes = offers.open_to([self._operator]).values_list("code", flat=True)
        return {*codes, *billed.values_list("item", flat=True)}

    @cached_property
    def _faults(self) -> dict[str, StoredWorking]:
        """By their ids, as a key begins with them."""
        events = {"+": Event.ENTERED, "~": Event.AMENDED}
        return {
            str(one.id): self._of_version(
                f"Fault {one.reference}",
                one,
                Event.VOIDED if one.void else events.get(one.history_type),
            )
            for one in self._latest(Fault.history.filter(provider=self._provider))
        }

    @cached_property
    def _first_day(self) -> list[_Change]:
        versions = Operator.history.filter(id=self._operator.pk, history_date__gte=self._since)
        return [
            _Change(self._of_version("The first day billed", one))
            for one in versions
            if one.prev_record and one.prev_record.start != one.start
        ][:1]

    @cached_property
    def _measurements(self) -> list[_Change]:
        marks = self._scope.changes.filter(subject__in=[Subject.ACCOUNT, Subject.AREAS])
        since = marks.exclude(name__in=[MANUAL, LATE]).aggregate(day=Min("since"))["day"] or LATEST
        loads = self._provider.loads.filter(kind__in=_MEASUREMENTS, loaded_at__gte=self._since)
        theirs = loads.filter(Q(operators=self._operator) | Q(operators=None))
        latest = {load.kind: load for load in theirs.order_by("pk")}
        return [
            _Change(
                self._cause(f"A file of {kind}", Event.LOADED, load.loaded_at, load),
                since,
                frozenset([kind]),
            )
            for kind, load in latest.items()
        ]

    @cached_property
    def _other_lines(self) -> list[_Change]:
        marks = self._scope.changes.filter(subject__in=[Subject.SERVICE, Subject.LINES])
        since = marks.aggregate(day=Min("since"))["day"] or LATEST
        cause = Cause(subject="Another of the operator's lines", event=Event.CHANGED)
        return [_Change(_stored(cause), since)]

    def _latest(self, versions: Any) -> Iterator[Any]:
        """Of each record that has changed, newest first."""
        seen = set()
        for version in versions.filter(history_date__gte=self._since).order_by("-history_id"):
            if version.id not in seen:
                seen.add(version.id)
                yield version

    def _of_version(self, subject: str, version: Any, event: Event | None = None) -> StoredWorking:
        event = event or _EVENTS[version.history_type]
        reason = version.history_change_reason or ""
        return self._cause(subject, event, version.history_date, version.instance, reason)

    def _cause(
        self, subject: str, event: Event, at: datetime | None, record: Model, reason: str = ""
    ) -> StoredWorking:
        day = at.astimezone(self._provider.zone).date() if at else None
        page = {"record": record._meta.label_lower, "id": record.pk}
        return _stored(Cause(subject=subject, event=event, day=day, reason=reason, **page))


def _stored(cause: Cause) -> StoredWorking:
    return cause.model_dump(mode="json", exclude_defaults=True)
