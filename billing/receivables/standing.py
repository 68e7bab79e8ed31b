"""How an invoice or a credit note stands today, for all that tells its operator so."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from billing.invoicing.copies import latest_issue
from billing.models import Dispute, Invoice
from billing.receivables.accounts import item_of, key_of
from billing.receivables.allocations import first_day, set_against
from billing.receivables.open_items import AccountItem, OpenItem
from billing.receivables.statements import Statement, statements
from wholesale.models import Operator
from wholesale.values.money import ZERO


@dataclass
class Standing:
    invoice: Invoice
    statement: Statement

    @cached_property
    def open(self) -> OpenItem | None:
        key = key_of(self.invoice)
        return next((one for one in self.statement.open_items if one.item.key == key), None)

    @property
    def left(self) -> Decimal:
        """To pay or, of a credit note, to use."""
        return abs(self.open.amount) if self.open else ZERO

    @property
    def disputed(self) -> Decimal:
        return self.open.disputed if self.open else ZERO

    @property
    def covered(self) -> Decimal:
        return self.open.covered if self.open else ZERO

    @property
    def to_pay(self) -> Decimal:
        return self.left - self.disputed if self.invoice.total > 0 else ZERO

    @cached_property
    def replaced_by(self) -> Invoice | None:
        return latest if (latest := latest_issue(self.invoice)) != self.invoice else None

    @cached_property
    def against(self) -> list[tuple[AccountItem, Decimal]]:
        return [
            (item_of(other), amount)
            for other, amount in set_against(self.invoice).items()
            if first_day(other) <= self.statement.period.last_day
        ]


class Standings:
    """Of any of one operator's invoices, from one reading of its account."""

    def __init__(self, operator: Operator) -> None:
        [self._statement] = statements([operator])

    def of(self, invoice: Invoice) -> Standing:
        return Standing(invoice, self._statement)

    def may_withhold(self, dispute: Dispute) -> Decimal:
        """Only what is still unpaid can be withheld, and earlier disputes come first."""
        if dispute.status != Dispute.Status.OPEN:
            return ZERO
        earlier = dispute.invoice.disputes.filter(status=Dispute.Status.OPEN, pk__lt=dispute.pk)
        room = self.of(dispute.invoice).disputed - sum(one.withheld for one in earlier)
        return max(min(dispute.withheld, room), ZERO)
