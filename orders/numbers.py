"""Finding lines by their numbers, as people type them and as spreadsheets damage them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property

from django.db.models import Q

from orders.models import Service
from orders.rules.references import plain_reference
from wholesale.models import Operator, Provider
from wholesale.values.advice import advice

DROPPED_ZERO = "a spreadsheet may have dropped the zero"
STORED_TWICE = "this line is stored twice; spell it exactly as the one that you mean"


class Register:
    """How one provider's lines are spelt on record. Use it for one load, or one request."""

    def __init__(self, provider: Provider) -> None:
        self._provider, self._country = provider, provider.country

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
        known = self._provider.services.filter(reference__among=spellings.values())
        ids = dict(known.values_list("reference", "pk"))
        return {one: ids[spelling] for one, spelling in spellings.items() if spelling in ids}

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

    def _on_record(self, plain: dict[str, str]) -> dict[str, str]:
        references = self._provider.services.values_list("reference", flat=True)
        found = [*references.filter(reference__among={*plain, *plain.values()})]
        if self._has_respelt:
            respelt = references.filter(plain_reference__isnull=False)
            found += respelt.filter(plain_reference__among=plain.values())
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

    The caller still keeps to those that its reader may see.
    """
    return _lines({typed}, operators)


def lines_found(typed: str, operators: Iterable[Operator] | None = None) -> list[int]:
    """As `lines_named`, for a search box, which also forgives stray punctuation."""
    return _lines(spellings_of(typed), operators)


def _lines(spellings: set[str], operators: Iterable[Operator] | None) -> list[int]:
    providers, found = Provider.objects.all(), list[int]()
    if operators is not None:
        providers = providers.filter(pk__in={operator.provider_id for operator in operators})
    for provider, country in providers.values_list("pk", "country") if spellings else ():
        plain = {plain_reference(one, country) for one in spellings}
        services = Service.objects.filter(provider=provider).values_list("pk", flat=True)
        found += services.filter(reference__in=plain | spellings)
        found += services.filter(plain_reference__isnull=False, plain_reference__in=plain)
    return sorted(set(found))


def lines_stored_twice(provider: Provider) -> list[list[Service]]:
    """Services that are one line, where more than one of them is still in service."""
    lasting = Q(periods__end=None) | Q(periods__end__gt=provider.today())
    live = provider.services.filter(lasting, periods__isnull=False, is_stored_twice=True)
    twins = defaultdict(list)
    for service in live.distinct().order_by("pk"):
        twins[service.plain_reference or service.reference].append(service)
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
