"""Instalments, from the areas and the first orders in them."""

from collections.abc import Iterator

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.instalments.arithmetic import InstalmentPlan, rate_instalments
from billing.mechanisms.instalments.sheet import renewal_sheet
from billing.mechanisms.instalments.working import RenewalWorking
from billing.mechanisms.mechanism import Mechanism
from billing.rules.charges import Rated
from pricing.rules.accounts import AREA, Instalments
from wholesale.values.periods import Period


def instalments(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Instalments):
        # One plan goes through all the versions, so that no home is paid for under two.
        if rule is account.book.versions(rule)[0]:
            yield account.whole(rule.source, _instalments(account, rule))


def _instalments(account: Account, rule: Instalments) -> Iterator[Rated | None]:
    plan = InstalmentPlan(rule, account.network, account.operator.pk, account.cutoff)
    if plan.may_be_taken:
        products = (account.book.products_for(one.lines) for one in account.book.versions(rule))
        ordered = account.census.first_ordered(frozenset().union(*products), AREA)
        due_in = Period.through(account.operator.start, account.cutoff)
        yield from rate_instalments(plan, account.network.areas().values(), ordered, due_in=due_in)


MECHANISM = Mechanism(
    schemas=[Instalments], sources=[instalments], sheets={RenewalWorking: renewal_sheet}
)
