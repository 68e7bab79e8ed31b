"""Giving a draft's rows their causes. It changes no amount, so nothing else that rates needs it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property

from django.db.models import Min

from billing.invoicing.causes.of_account import AccountCauses
from billing.invoicing.causes.of_lines import LineCauses
from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.rules.charges import LINE, Owed
from billing.rules.ledger import Posting
from orders.actions.save_orders import UNATTACHED
from pricing.rules.kinds import Kind

_MOST_CAUSES = 3
# These are billed some time after their days in the ordinary course.
_FALL_DUE_LATER = (Kind.REBATE, Kind.CLAWBACK, Kind.INSTALMENT, Kind.INTEREST, Kind.MANUAL)


class CauseFinder:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def with_causes(self, rows: Sequence[DraftRow]) -> Sequence[DraftRow]:
        late = {at: entry for at, row in enumerate(rows) if (entry := self._if_late(row))}
        if not late:
            return rows
        lines = LineCauses(
            self._scope,
            self._since,
            services={rows[at].services[0] for at in late} - {None},
            orders={entry.charge.order for at, entry in late.items() if not rows[at].services[0]},
        )
        explained = list(rows)
        for at, entry in late.items():
            (source, (service, *_), _), charge = rows[at], entry.charge
            causes = [*lines.of(service, charge), *self._account.direct(source, charge)]
            causes = causes or self._account.indirect(source, charge)
            working = charge.working | ({} if entry.corrects else {"afresh": True})
            working |= {"causes": causes[:_MOST_CAUSES]} if causes else {}
            entry = entry._replace(charge=replace(charge, working=working))
            explained[at] = rows[at]._replace(entry=entry)
        return explained

    def _if_late(self, row: DraftRow) -> Posting | None:
        """A correction, or a charge that an earlier bill would have carried had it known."""
        entry = row.entry
        if not isinstance(entry, Posting) or entry.credit or len(row.services) > 1:
            return None
        return entry if entry.corrects or self._was_due_before(row.source, entry.charge) else None

    def _was_due_before(self, source: str, charge: Owed) -> bool:
        previous = self._scope.previous
        if previous is None or charge.kind in _FALL_DUE_LATER:
            return False
        # A rental in arrears, and any discount on it, says when it fell due.
        if source == LINE and (due := charge.working.get("due")):
            return date.fromisoformat(due) <= previous.month
        if source in (LINE, UNATTACHED) or charge.kind is Kind.COMPENSATION:
            return charge.period.start <= previous.month
        return charge.period.end <= previous.month

    @cached_property
    def _since(self) -> datetime:
        """When the bill before was begun. It saw all that had changed by then."""
        assert self._scope.previous
        begun = self._scope.previous.entries.aggregate(at=Min("run__started_at"))["at"]
        return begun or datetime(1970, 1, 1, tzinfo=UTC)

    @cached_property
    def _account(self) -> AccountCauses:
        return AccountCauses(self._scope, self._since)
