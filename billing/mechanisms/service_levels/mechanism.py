"""Late repairs. What is paid for a late order comes with the line's own charges."""

from collections.abc import Iterator
from datetime import date

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.mechanism import Mechanism
from billing.mechanisms.service_levels.arithmetic import Repair, rate_repair
from billing.mechanisms.service_levels.sheet import delay_sheet
from billing.mechanisms.service_levels.working import DelayWorking
from billing.rules.charges import Rated
from orders.models import Fault
from orders.queries import as_text, facts_from
from orders.rules.records import Line
from orders.rules.situation import RuleSituation
from pricing.rules.service_levels import REPAIRS, LateOrder, LateRepair
from wholesale.values.periods import month_of


def repairs(account: Account) -> Iterator[SourceCharges]:
    if account.book.rules(LateRepair):
        since = month_of(account.scope.account_since(REPAIRS)).start
        yield SourceCharges(REPAIRS, _restored_from(account, since), since)


def _restored_from(account: Account, since: date) -> Iterator[Rated]:
    operator = account.operator
    faults = Fault.objects.on_lines_of([operator.pk]).filter(
        provider=operator.provider_id,
        restored__range=(max(since, operator.start), account.cutoff),
        void=False,
    )
    rows = faults.order_by("restored", "pk").values_list(
        *("line__product__code", "line__quantity", as_text("line__facts")),
        *("pk", "reference", "service_id", "reported", "restored", "paused_days"),
    )
    for product, quantity, facts, *fault in rows:
        line, repair = Line(operator.pk, product, quantity, facts_from(facts)), Repair(*fault)
        yield from rate_repair(
            RuleSituation.of_line(account.network, line, repair.reported), repair
        )


MECHANISM = Mechanism(
    schemas=[LateOrder, LateRepair], sources=[repairs], sheets={DelayWorking: delay_sheet}
)
