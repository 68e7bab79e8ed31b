"""What a payment's reference names: invoices, credit notes and opening balances."""

from collections import defaultdict
from functools import cached_property

from billing.invoicing.copies import latest_issue
from billing.models import Entry, Invoice
from billing.receivables.allocations import Record, open_amount, set_against
from billing.rules.references import is_distinctive, names_in
from wholesale.models import Operator, Provider


class References:
    """A provider's numbers and references, read once for however many payments."""

    def __init__(self, provider: Provider) -> None:
        self._provider = provider
        self._named: dict[tuple[str, bool], list[Record]] = {}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        issued = self._provider.invoices.issued().values_list("number", "sequence")
        return {number: sequence or 0 for number, sequence in issued}

    @cached_property
    def _balances(self) -> dict[str, list[Entry]]:
        found = defaultdict(list)
        standing = self._provider.entries.filter(type=Entry.Type.OPENING_BALANCE, reversal=None)
        for entry in standing.exclude(reference="").order_by("day", "pk"):
            found[entry.reference].append(entry)
        return found

    def named(self, text: str, operator: Operator | None = None) -> list[Record]:
        """In the text's order, each as it stands now: reissued, or moved to another operator.

        Without the payer, an opening balance is found only by a reference that tells it apart.
        """
        if (asked := (text, operator is not None)) not in self._named:
            self._named[asked] = self._find(*asked)
        return self._named[asked]

    def _find(self, text: str, knows_payer: bool) -> list[Record]:
        found: list[Record] = []
        for name in names_in(text, self._numbers, self._balances, country=self._provider.country):
            if isinstance(name, int):
                found += map(latest_issue, self._provider.invoices.filter(sequence=name))
            elif knows_payer or is_distinctive(name):
                found += self._balances[name]
        return list(dict.fromkeys(now for record in found for now in _as_it_stands(record)))

    def own(self, text: str, operator: Operator | None) -> list[Record]:
        """Those of the operator's own, or all if that is not known."""
        named = self.named(text, operator)
        return [one for one in named if operator is None or one.operator_id == operator.pk]

    def payer(self, text: str) -> Operator | None:
        """None unless all that the text names is one operator's."""
        named = self.named(text)
        return named[0].operator if len({one.operator_id for one in named}) == 1 else None


def _as_it_stands(record: Record) -> list[Record]:
    arrivals = [
        now
        for other in set_against(record)
        if isinstance(other, Entry) and hasattr(other, "moved_to")
        for now in _as_it_stands(other.moved_to)
    ]
    return [record, *arrivals] if not arrivals or open_amount(record) else arrivals


def invoices_named(provider: Provider, reference: str) -> list[Invoice]:
    """A reissued invoice is paid under either number."""
    return [one for one in References(provider).named(reference) if isinstance(one, Invoice)]
