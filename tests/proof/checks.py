"""Checking a month's bills against the naive rater."""

from collections import Counter, defaultdict
from fractions import Fraction

from billing.models import Hold
from tests.proof import naive
from tests.proof.naive_accounts import accounts_for
from tests.proof.naive_book import number_first_given, plus_months
from tests.proof.naive_lines import cents

TAX = Fraction(23, 100)


def number_of(row):
    return row.service and number_first_given(row.service.reference)


def group_of(row):
    return row.source, number_of(row) if row.source == "line" else None


def _target_of(row):
    """The id of what it corrects or credits."""
    return row.corrects_id or (row.credit and row.credit.credits_id)


def check_bill(story, month):
    """Raises AssertionError if the naive rater or `verify` faults it."""
    office, world = story.office, naive.world_at(story.records, month)
    try:
        for operator, start in story.records.starts.items():
            # An operator's first bill is for the month in which it starts.
            if start < plus_months(month, 1) or office.operator(operator).bills.exists():
                rows = list(office.charges(operator=operator).select_related("service", "invoice"))
                _check_totals(story, world, operator, month, rows)
                _check_accounts(story, world, operator, month, rows)
                _check_invoices(story, month, rows)
        numbers = sorted(office.provider.invoices.values_list("sequence", flat=True))
        assert numbers == list(range(1, len(numbers) + 1)), f"The numbers are {numbers}"
        assert not (faults := office.faults()), faults
    except AssertionError as error:
        raise AssertionError(f"{error}\n{story}") from error


def _check_totals(story, world, operator, month, rows):
    owed, waiting, tried = naive.owed(world, operator, month)
    billed = Counter()
    for row in rows:
        billed[group_of(row)] += Fraction(row.amount)
    holds = Hold.objects.filter(bill__operator__code=operator, bill__month=month)
    assert not (unexpected := set(map(group_of, holds)) - waiting), (
        f"{operator} has holds on {unexpected}"
    )
    for group in sorted((owed.keys() | billed.keys()) - waiting, key=str):
        assert billed[group] == owed[group], (
            f"{operator} {group}: {float(billed[group])} is billed,"
            f" and {float(owed[group])} is owed"
        )
        story.compared[group[0]] += bool(owed[group])
    story.compared["held"] += len(waiting)
    story.tried |= tried


def _check_accounts(story, world, operator, month, rows):
    """Each row of this bill is on its account, so each invoice has that account's net."""
    accounts = {row.pk: row.invoice.account for row in rows}
    by_account = {}
    for row in rows:
        account, charge = accounts[row.pk], (row.source, row.service_id, row.key)
        if row.invoice.month == month:
            where = row.source, number_of(row), row.item, row.start
            due = afresh = accounts_for(world, operator, *where)
            if target := _target_of(row):
                due = {accounts[target]}
            assert account in due, f"{operator} {where} {row.key} is on {account}, not on {due}"
            if account not in afresh:
                story.tried.add("a correction that stays on its account")
            elif account != "main":
                story.tried.add(f"an account by a {'rule' if account == 'backhaul' else 'fact'}")
        by_account.setdefault(charge, Counter())[account] += row.amount
    for charge, sums in by_account.items():
        assert not min(sums.values()) < 0 < max(sums.values()), (
            f"{operator} {charge} is charged on one account and given back on another: {sums}"
        )


def _check_invoices(story, month, rows):
    """Tax is exact on an invoice that corrects nothing. Others round each invoice's part."""
    invoices = defaultdict(list)
    for row in (row for row in rows if row.invoice.month == month):
        invoices[row.invoice].append(row)
        if target := _target_of(row):
            story.untaxed |= {row.pk} if target in story.untaxed else set()
        elif story.records.lists("outside_tax", row.item, month):
            story.untaxed.add(row.pk)
            story.tried.add("an item outside tax")
    assert len({one.account for one in invoices}) == len(invoices)
    for invoice, own in invoices.items():
        assert invoice.net == sum(row.amount for row in own), f"{invoice} does not add up"
        taxed = sum(Fraction(row.amount) for row in own if row.pk not in story.untaxed)
        gap = Fraction(invoice.tax) - cents(taxed * TAX)
        corrected = {row.corrects_invoice_id for row in own} - {None}
        assert abs(gap) <= Fraction(2, 100) * len(corrected), (
            f"The tax of {invoice} is {float(gap)} out"
        )
