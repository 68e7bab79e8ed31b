"""Finding lines by their numbers, as people type them and as spreadsheets damage them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property

from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Coalesce

from orders.models import Order, Service, ServiceNumber, ServicePeriod
from orders.rules.references import plain_reference
from wholesale.models import Operator, Provider
from wholesale.values.advice import advice
from wholesale.values.periods import EARLIEST, LATEST

DROPPED_ZERO = "a spreadsheet may have dropped the zero"
STORED_TWICE = "this line is stored twice; spell it exactly as the one that you mean"


class Register:
    """How one provider's lines are spelt on record. Use it for one load, or one request."""

    def __init__(self, provider: Provider) -> None:
        self._provider, self._country = provider, provider.country
        self._numbers = ServiceNumber.objects.standing(provider)

    def on_record(self, references: Collection[str]) -> dict[str, str]:
        """How each is spelt, if it is on record. Empty if it could be either of two services."""
        return self._on_record({one: plain_reference(one, self._country) for one in references})

    def look_up(self, references: Collection[str]) -> dict[str, str]:
        """As `on_record`. A new line that these spell in two ways takes the first of them."""
        plain = {one: plain_reference(one, self._country) for one in references}
        found, firsts = self._on_record(plain), dict[str, str]()
        if len(set(plain.values())) < len(plain):
            for one, key in plain.items():
                if one not in found and firsts.setdefault(key, one) != one:
                    found[one] = firsts[key]
        return found

    def spelling(self, reference: str) -> str:
        """As it is on record, or else as it was given."""
        return self.on_record([reference]).get(reference) or reference

    def first_holders(self, references: Collection[str]) -> dict[str, int]:
        """The id of the service that a go-live row under each reference would amend, if any."""
        spellings = self.on_record(references)
        plain = self._provider.services.filter(reference__among=spellings.values(), numbering=0)
        ids = dict(plain.values_list("reference", "pk"))
        firsts = self._numbers.filter(reference__among=spellings.values(), start=None)
        # The last of them stands: the one with a go-live row, or else the oldest.
        firsts = firsts.order_by(F("service__go_live_since").asc(nulls_first=True), "-service_id")
        ids |= firsts.values_list("reference", "service_id")
        return {one: ids[spelling] for one, spelling in spellings.items() if spelling in ids}

    def holder(self, reference: str, day: date) -> int | None:
        """The id of the service that has a reference on a day, given as it is on record."""
        held = self._numbers.filter(
            Q(start=None) | Q(start__lte=day), Q(end=None) | Q(end__gt=day), reference=reference
        )
        found = held.order_by(F("end").asc(nulls_last=True)).values_list("service_id", flat=True)
        plain = self._provider.services.filter(reference=reference, numbering=0)
        return found.first() or plain.values_list("pk", flat=True).first()

    def renumbered(self, references: Collection[str]) -> dict[str, int]:
        """For each that a renumber concerns, the id of a service that has had it."""
        numbers = self._numbers.filter(reference__among=references).order_by("pk")
        return dict(numbers.values_list("reference", "service_id")) if self._has_numbers else {}

    def plain(self, reference: str) -> str:
        return plain_reference(reference, self._country)

    def to_store(self, reference: str) -> str | None:
        """The `plain_reference` of a service that is about to be stored."""
        if (plain := plain_reference(reference, self._country)) == reference:
            return None
        self._has_respelt = True
        return plain

    @cached_property
    def _has_respelt(self) -> bool:
        """Most providers' references are all plain, which saves each batch a query."""
        return self._provider.services.filter(plain_reference__isnull=False).exists()

    @cached_property
    def _has_numbers(self) -> bool:
        return self._numbers.exists()

    def _on_record(self, plain: dict[str, str]) -> dict[str, str]:
        references = self._provider.services.values_list("reference", flat=True)
        found = [*references.filter(reference__among={*plain, *plain.values()})]
        if self._has_respelt:
            respelt = references.filter(plain_reference__isnull=False)
            found += respelt.filter(plain_reference__among=plain.values())
        if self._has_numbers:
            numbers = self._numbers.filter(plain_reference__among=plain.values())
            found += numbers.values_list("reference", flat=True)
        if not found:
            return {}
        stored = defaultdict(set)
        for reference in found:
            stored[plain_reference(reference, self._country)].add(reference)
        return {
            one: one if one in stored[key] else self._likeliest(stored[key])
            for one, key in plain.items()
            if key in stored
        }

    def _likeliest(self, spellings: set[str]) -> str:
        if len(spellings) == 1:
            return min(spellings)
        twins = self._provider.services.filter(reference__in=spellings)
        live = twins.filter(periods__isnull=False, periods__end=None)
        meant = set(live.values_list("reference", flat=True)) or {min(spellings)}
        return meant.pop() if len(meant) == 1 else ""


def spellings_of(typed: str) -> set[str]:
    """People write a number with spaces, brackets and dashes that the files leave out."""
    text = typed.replace("\0", "").strip()
    bare = re.sub(r"[\s().\u2010-\u2015-]", "", text)
    return {text, text.upper(), bare, bare.upper()} - {""}


def lines_named(typed: str, operators: Iterable[Operator] | None = None) -> list[int]:
    """The ids of the services that a reference names, at these operators' providers or at any.

    A renumbered line has each of its numbers that those operators know. The caller still
    keeps to those that its reader may see.
    """
    return _lines({typed}, operators)


def lines_found(typed: str, operators: Iterable[Operator] | None = None) -> list[int]:
    """As `lines_named`, for a search box, which also forgives stray punctuation."""
    return _lines(spellings_of(typed), operators)


def _lines(spellings: set[str], operators: Iterable[Operator] | None) -> list[int]:
    providers, known, found = Provider.objects.all(), Q(), list[int]()
    if operators is not None:
        known = _is_known_to(operators := list(operators))
        providers = providers.filter(pk__in={operator.provider_id for operator in operators})
    for provider, country in providers.values_list("pk", "country") if spellings else ():
        plain = {plain_reference(one, country) for one in spellings}
        services = Service.objects.filter(provider=provider, numbering=0).values_list(
            "pk", flat=True
        )
        found += services.filter(reference__in=plain | spellings)
        found += services.filter(plain_reference__isnull=False, plain_reference__in=plain)
        numbers = ServiceNumber.objects.standing(provider).filter(plain_reference__in=plain)
        found += numbers.filter(known).exclude(end=EARLIEST).values_list("service_id", flat=True)
    return sorted(set(found))


def _is_known_to(operators: list[Operator]) -> Q:
    """Of a number: one of them had the line under it, or gave it in an order."""
    own = {"service": OuterRef("service"), "operator__in": operators}
    held = ServicePeriod.objects.filter(
        Q(end=None) | Q(end__gt=Coalesce(OuterRef("start"), EARLIEST)),
        start__lt=Coalesce(OuterRef("end"), LATEST),
        **own,
    )
    given = Q(number=OuterRef("reference")) | Q(new_service=OuterRef("reference"))
    return Q(Exists(held) | Exists(Order.objects.filter(given, **own)))


def lines_stored_twice(
    provider: Provider, operators: Iterable[Operator] | None = None
) -> list[list[Service]]:
    """Services that are one line, where more than one is still in service with these operators."""
    lasting = ServicePeriod.objects.filter(
        Q(end=None) | Q(end__gt=provider.today()), service=OuterRef("pk")
    )
    if operators is not None:
        lasting = lasting.filter(operator__in=list(operators))
    twins = defaultdict(list)
    for service in provider.services.filter(Exists(lasting), is_stored_twice=True).order_by("pk"):
        twins[plain_reference(service.reference, provider.country)].append(service)
    return [services for services in twins.values() if len(services) > 1]


def stripped_numbers(provider: Provider, references: Iterable[str]) -> dict[str, str]:
    """The cause to give for each that is not on record, though it is with a zero before it."""
    otherwise = advice(command="use --new-numbers", form="tick “New numbers”")
    return {
        one: f"{doubt}. Format the column as text or, if this is another line, {otherwise}"
        for one, doubt in dropped_zeros(provider, references).items()
    }


def dropped_zeros(provider: Provider, references: Iterable[str]) -> dict[str, str]:
    """What is doubtful about each that is not on record, though it is with a zero before it."""
    bare = {one for one in references if one.isdigit() and not one.startswith("0")}
    if not bare:
        return {}
    known = Register(provider).on_record([zeros + one for one in bare for zeros in ("", "0", "00")])
    return {
        one: f"our records have {known[zeros + one] or zeros + one}: {DROPPED_ZERO}"
        for one in bare
        for zeros in ("00", "0")
        if one not in known and zeros + one in known
    }
