"""Which of its operator's billing accounts each charge of a bill belongs to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cache, cached_property

from billing.ledger.billed import DraftRow
from billing.ledger.scope import Scope
from billing.rules.charges import Owed, discounted_key
from billing.rules.ledger import Posting
from orders.models import ServicePeriod
from orders.queries import as_text, facts_from
from orders.rules.records import Line
from orders.rules.situation import RuleSituation
from pricing.rules.billing_accounts import BILLING_ACCOUNT, BillingAccountRule
from pricing.rules.kinds import Kind
from pricing.rules.measures import MEASURE
from pricing.rules.usage import Discount, Percentile
from wholesale.db.bulk import chunked
from wholesale.values.codes import MAIN_ACCOUNT


class AccountChooser:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._operator, self._book = scope, scope.operator, scope.network.book
        self._rules_on = cache(self._find_rules)
        self._choose = cache(self._work_out)
        self._line = cache(self._read_line)
        self._named = set(self._operator.billing_accounts.values_list("code", flat=True))
        self._has_fact = self._book.facts.get(BILLING_ACCOUNT.name) is BILLING_ACCOUNT

    @property
    def possible(self) -> list[str]:
        """Main first, which is the order in which their invoices are numbered."""
        by_rule = {rule.account for rule in self._book.rules(BillingAccountRule)}
        return [MAIN_ACCOUNT, *sorted((self._named | by_rule) - {MAIN_ACCOUNT})]

    def split(self, rows: Sequence[DraftRow]) -> dict[str, list[DraftRow]]:
        """Holds are the bill's, and stay with the main account."""
        charges = (row.entry.charge for row in rows if isinstance(row.entry, Posting))
        if not self._named and not any(self._rules_on(one.period.start) for one in charges):
            return {MAIN_ACCOUNT: list(rows)}
        new = (r for r in rows if isinstance(r.entry, Posting) and not r.entry.corrects)
        lines = self._lines_of({pk for row in new for pk in row.services if pk})
        found = defaultdict(list)
        for row in rows:
            services = defaultdict(list)
            for service, account in self._accounts(row, lines):
                services[account].append(service)
            for account, some in services.items():
                found[account].append(row._replace(services=some))
        return found

    def _accounts(
        self, row: DraftRow, lines: dict[int, list[tuple[date, Line]]]
    ) -> Iterator[tuple[int | None, str]]:
        for service in row.services:
            if not isinstance(row.entry, Posting):
                yield service, MAIN_ACCOUNT
            elif row.entry.corrects:
                yield service, self._of_invoice[row.entry.corrects.invoice]
            else:
                charge = row.entry.charge
                day = charge.period.start
                # Rating sees no order after the cut-off. Staff who enter a charge do.
                seen = day if charge.kind == Kind.MANUAL else min(day, self._scope.cutoff)
                line = _line_on(lines.get(service or 0, ()), seen) or self._ordered(charge)
                # A line's discount goes with its rental, whose key begins with its item.
                item = discounted_key(charge.key).partition("/")[0] or charge.item
                yield service, self._choose(row.source, item, day, line)

    def _work_out(self, source: str, item: str, day: date, line: Line | None) -> str:
        if line and self._has_fact and (own := dict(line.facts).get(BILLING_ACCOUNT.name)):
            return own
        situation = line and RuleSituation.of_line(self._scope.network, line, day)
        for rule in self._rules_on(day):
            if (
                item in rule.price_items
                or any(source == MEASURE + code for code in rule.measures)
                or self._tariffs.get(source) in rule.usage
                or (situation and rule.lines and rule.lines.applies(situation))
            ):
                return rule.account
        return MAIN_ACCOUNT

    def _find_rules(self, day: date) -> list[BillingAccountRule]:
        # A charge from before go-live, such as a first part of a quarter, has its first terms.
        day = max(day, self._operator.start)
        account = RuleSituation(self._scope.network, self._operator.pk, day)
        return [rule for rule in self._book.rules(BillingAccountRule) if rule.applies(account)]

    @cached_property
    def _of_invoice(self) -> dict[int, str]:
        return dict(self._operator.invoices.values_list("pk", "account"))

    @cached_property
    def _tariffs(self) -> dict[str, str | None]:
        """By source, the usage tariff that it charges or reduces."""
        promotions = self._operator.provider.promotions.exclude(tariff="")
        return {
            **{rule.source: rule.code for rule in self._book.rules(Percentile)},
            **{rule.source: rule.of_usage for rule in self._book.rules(Discount)},
            **{promotion.source: promotion.tariff for promotion in promotions},
        }

    def _lines_of(self, services: Iterable[int]) -> dict[int, list[tuple[date, Line]]]:
        found = defaultdict(list)
        for some in chunked(sorted(services)):
            periods = ServicePeriod.objects.filter(service_id__among=some, operator=self._operator)
            rows = periods.order_by("start").values_list(
                "service_id", "start", "product_id", "quantity", as_text("facts")
            )
            for service, start, *line in rows:
                found[service].append((start, self._line(*line)))
        return found

    @cached_property
    def _products(self) -> dict[int, str]:
        return dict(self._operator.provider.products.values_list("pk", "code"))

    def _read_line(self, product: int, quantity: int, facts: str) -> Line:
        return Line(self._operator.pk, self._products[product], quantity, facts_from(facts))

    def _ordered(self, charge: Owed) -> Line | None:
        """A line that never came to be, as when its order is cancelled, is as it was ordered."""
        if charge.order is None:
            return None
        orders = self._operator.orders.filter(pk=charge.order, product__isnull=False)
        row = orders.values_list("product_id", as_text("facts")).first()
        return self._line(row[0], 1, row[1]) if row else None


def _line_on(periods: Sequence[tuple[date, Line]], day: date) -> Line | None:
    """As it stood on the day, or last stood. Before its first day, as it began."""
    begun = (line for start, line in reversed(periods) if start <= day)
    return next(begun, periods[0][1]) if periods else None
