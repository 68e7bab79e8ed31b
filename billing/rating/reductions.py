"""What discounts and promotions take off one charge, which a credit must not give again."""

from decimal import Decimal
from functools import cached_property
from itertools import chain

from billing.ledger.scope import Scope
from billing.mechanisms.account import Account
from billing.mechanisms.mechanism import CreditedCharge
from billing.mechanisms.registry import MECHANISMS
from billing.rules.charges import Owed
from wholesale.values.money import ZERO


class Reductions:
    """Asked only about charges that staff credit, so it need not be fast."""

    def __init__(self, scope: Scope, *, as_billed: bool = False) -> None:
        self._scope, self._as_billed = scope, as_billed

    @cached_property
    def _account(self) -> Account:
        return Account(self._scope)

    def on(self, source: str, service: int | None, charge: Owed) -> Decimal:
        """As a positive amount."""
        credited = CreditedCharge(source, service, charge, self._as_billed)
        each = (one.takes_off(self._account, credited) for one in MECHANISMS if one.takes_off)
        return sum(chain.from_iterable(each), ZERO)
