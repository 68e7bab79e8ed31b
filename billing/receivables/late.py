"""Interest and collection costs. They are shown as they accrue, and billed when staff choose."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Sum

from billing.invoicing.copies import first_issue
from billing.mechanisms.manual.mechanism import LATE
from billing.models import Invoice, InvoiceLine, LateCharge
from billing.receivables.accounts import INVOICE, key_of
from billing.receivables.hindsight import in_hindsight
from billing.receivables.interest import Accrual, accrue, collection_costs
from billing.receivables.open_items import AccountItem
from pricing.rules.kinds import Kind
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO, plain_number
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Problem, Refused

Type = LateCharge.Type


class Lateness(NamedTuple):
    """Of one invoice. `billed` is what staff have already put on a bill, by type."""

    operator: Operator
    invoice: AccountItem
    accrual: Accrual
    costs: Decimal
    billed: dict[str, Decimal]
    costs_basis: Decimal = ZERO  # the most that was overdue, on it or on another issue of it

    def unbilled(self, type_: str) -> Decimal:
        owed = self.accrual.amount if type_ == Type.INTEREST else self.costs
        return owed - self.billed.get(type_, ZERO)


def lateness(provider: Provider, operators: Iterable[Operator], *, on: date) -> list[Lateness]:
    """Each invoice that has been overdue by that day. None, where the book has no interest."""
    if not (rates := [(rate.period, rate.percent) for rate in provider.interest_rates.all()]):
        return []
    operators = list(operators)
    interest = InvoiceLine.objects.filter(invoice__operator__in=operators, kind=Kind.INTEREST)
    exempt = dict(interest.order_by().values_list("invoice").annotate(Sum("net")))
    billed: dict[int, dict[str, Decimal]] = defaultdict(dict)
    charges = LateCharge.objects.filter(invoice__operator__in=operators, void=False)
    for invoice, type_, amount in charges.values_list("invoice", "type").annotate(Sum("amount")):
        billed[invoice][type_] = amount

    copies = Invoice.objects.filter(operator__in=operators, purpose=Invoice.Purpose.REISSUE)
    first_issues = {copy.pk: first_issue(copy).pk for copy in copies}

    found, books = [], in_hindsight(operators)
    for operator in operators:
        debts = defaultdict(list)
        for item in books[operator.pk].items:
            kind, pk = item.key
            if kind != INVOICE or item.amount <= 0:
                continue
            accrual = accrue(
                books[operator.pk], item, rates, through=on, exempt=exempt.get(pk, ZERO)
            )
            if accrual.stretches or billed[pk]:
                late = Lateness(operator, item, accrual, ZERO, billed[pk])
                debts[first_issues.get(pk, pk)].append(late)
        found += [late for issues in debts.values() for late in _with_costs(provider, issues)]
    return found


def _with_costs(provider: Provider, issues: list[Lateness]) -> Iterator[Lateness]:
    """An invoice and its copies are one debt, which costs only once to collect.

    The last to be late bears the costs, less whatever has been billed on the others.
    """
    basis = max(late.accrual.most_overdue for late in issues)
    left = collection_costs(
        basis, percent=provider.collection_percent, least=provider.collection_least
    )
    for late in issues:
        costs = left if late is issues[-1] else min(left, late.billed.get(Type.COLLECTION, ZERO))
        left -= costs
        yield late._replace(costs=costs, costs_basis=basis)


def lateness_of(invoice: Invoice, *, on: date) -> Lateness | None:
    found = lateness(invoice.provider, [invoice.operator], on=on)
    return next((one for one in found if one.invoice.key == key_of(invoice)), None)


def bill_lateness(invoice: Invoice, type_: str, *, through: date, author: Author) -> LateCharge:
    """Put what has accrued and is not yet billed on the next bill, outside tax.

    It is negative where a payment that was entered late has cut what was billed before.
    """
    provider = invoice.provider
    if through > provider.today():
        raise Refused([Problem("it cannot be billed before it has accrued", column="through")])
    with changing(provider) as marks:
        if invoice.late_charges.filter(type=type_, void=False, through__gt=through).exists():
            raise Refused("It has been billed to a later day already.")
        late = lateness_of(invoice, on=through)
        if late is None or not (amount := late.unbilled(type_)):
            raise Refused(f"Nothing more has accrued on {invoice} by {through}.")
        if type_ == Type.COLLECTION:
            working = _costs_working(provider, late)
        elif day := late.accrual.no_rate_from:
            raise Refused(f"{provider} has no interest rate for {day}. Add one in the admin.")
        else:
            working = f"{' + '.join(map(str, late.accrual.stretches)) or 0} = {late.accrual.amount}"
        if before := late.billed.get(type_):
            working += f", less {before} billed before"
        charge = LateCharge(
            invoice=invoice, type=type_, through=through, amount=amount, working=working
        )
        author.save(charge)
        marks.account(invoice.operator_id, EARLIEST, LATE)
    return charge


def _costs_working(provider: Provider, late: Lateness) -> str:
    percent, least = provider.collection_percent, provider.collection_least
    whole = collection_costs(late.costs_basis, percent=percent, least=least)
    working = f"{plain_number(percent)}% of {late.costs_basis}, and at least {least} = {whole}"
    if elsewhere := whole - late.costs:
        working += f", less {elsewhere} on another issue of this invoice"
    return working


def void_late_charge(charge: LateCharge, *, author: Author) -> None:
    with changing(charge.invoice.provider) as marks:
        if author.update(charge, void=True):
            marks.account(charge.invoice.operator_id, EARLIEST, LATE)
