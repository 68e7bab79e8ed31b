"""What a kind of charge tells the rest of billing about itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.sheet import Worksheet
from billing.rules.charges import Owed
from billing.rules.working import Working
from pricing.rules.mechanisms import NamedRule

Source = Callable[[Account], Iterator[SourceCharges]]


@dataclass(frozen=True)
class CreditedCharge:
    """A charge that staff credit."""

    source: str
    service: int | None
    charge: Owed
    # Whether what counts is the ledger as it stands, and not what the next bill makes of it.
    as_billed: bool = False


@dataclass(frozen=True, kw_only=True)
class Mechanism:
    """Each package here has one, as `MECHANISM` in its module `mechanism`."""

    # The tables of a price book that it bills.
    schemas: Sequence[type[NamedRule]] = ()
    # Each gives an operator's charges. A line's own come from `billing.mechanisms.lines` instead.
    sources: Sequence[Source] = ()
    # Each is given the working and the invoice's currency.
    sheets: Mapping[type[Working], Callable[[Any, str], Worksheet]] = field(default_factory=dict)
    # What it takes off another mechanism's charge, as positive amounts.
    takes_off: Callable[[Account, CreditedCharge], Iterable[Decimal]] | None = None
