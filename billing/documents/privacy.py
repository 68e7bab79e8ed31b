"""Keeping one operator's orders from another.

Losing a line can cost an operator something, such as the rest of a minimum period. The order behind
that charge is the gaining operator's, and its reference could say who that is.
"""

from billing.models import Charge


def without_order(explanation: str, reference: str) -> str:
    return explanation.replace(f"Order {reference}, effective", "The line moved away, effective")


def explanation_for_operator(charge: Charge) -> str:
    if charge.order and charge.order.operator_id != charge.invoice.operator_id:
        return without_order(charge.explanation, charge.order.reference)
    return charge.explanation
