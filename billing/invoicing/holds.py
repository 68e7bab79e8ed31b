"""Releasing a hold that waits only for samples."""

from billing.models import Hold
from orders.actions.measured import accept_samples
from orders.models import AcceptedMonth
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


def accept_hold(hold: Hold, *, reason: str, author: Author) -> AcceptedMonth:
    """The next draft bills its month on the samples that it has."""
    if not hold.acceptable:
        raise Refused("This hold does not wait for samples. Mend its cause instead.")
    return accept_samples(
        hold.bill.operator,
        tariff=hold.item,
        month=hold.since,
        reason=reason,
        author=author,
        circuit=hold.service,
    )
