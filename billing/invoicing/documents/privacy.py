"""Keeping one operator's orders from another.

Losing a line can cost an operator something, such as the rest of a minimum period. The order behind
that charge is the gaining operator's, and its reference could say who that is.
"""

from billing.models import Charge
from billing.rules.working import Audience


def audience_of(operator: int, ordered_by: int | None) -> Audience:
    """For an operator that reads its own charge, given whose order lies behind that."""
    return Audience.OPERATOR if ordered_by in (None, operator) else Audience.LOSING_OPERATOR


def explanation_for_operator(charge: Charge) -> str:
    ordered_by = charge.order.operator_id if charge.order else None
    return charge.read_working().explanation(audience_of(charge.invoice.operator_id, ordered_by))


def without_order(explanation: str, reference: str) -> str:
    """For programs that have only the text. Ask a working for its `Audience` instead."""
    return explanation.replace(f"Order {reference}, effective", "The line moved away, effective")
