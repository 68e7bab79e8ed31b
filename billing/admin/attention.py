"""What is waiting for someone. To add a kind, write a function and list it in `FINDERS`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from django.db.models import Model, Q

from billing.ledger.scope import stale_drafts
from billing.models import Bill, BillRun, Delivery, Dispute, Entry, Hold
from billing.receivables.payments import waiting_payments
from billing.receivables.statements import statements
from billing.reports.dashboard import clawbacks_at_stake, failed_runs
from billing.reports.exports import current_holds
from billing.tasks import is_stalled
from orders.models import Service
from orders.numbers import lines_stored_twice
from orders.queries import closed_accounts
from pricing.models import PriceList
from pricing.waiting import waiting_lists
from wholesale.admin.showing import month_name, shown, url_of
from wholesale.models import Operator, Provider
from wholesale.values.money import display_money

# One missing price can hold a million charges, which are not worth counting.
_MOST_HOLDS = 1000
_MOST_TWINS = 20


class Attention(NamedTuple):
    text: str
    url: str
    is_urgent: bool = False


Finder = Callable[[Provider, Sequence[Operator]], Iterator[Attention]]


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun} is" if count == 1 else f"{count:,} {noun}s are"


def _runs(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    for run in provider.runs.filter(finished_at=None, entries__operator__in=operators).distinct():
        state = "has stopped moving" if is_stalled(run) else "is under way"
        yield Attention(
            f"The run for {month_name(run.month)} {state}", url_of(run), is_stalled(run)
        )
    for run in failed_runs(operators):
        yield Attention(
            f"The run for {month_name(run.month)} failed for an operator", url_of(run), True
        )


def _drafts(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    drafts = Bill.objects.filter(operator__in=operators, status=Bill.Status.DRAFT)
    where = {"operator__provider__id__exact": provider.pk, "status__exact": "draft"}
    if stale := stale_drafts(drafts).count():
        url = url_of(Bill, "", **where, stale="yes")
        yield Attention(
            f"{_some(stale, 'draft')} out of date, and must be drafted again", url, True
        )
    if count := drafts.count():
        yield Attention(f"{_some(count, 'draft')} waiting for review", url_of(Bill, "", **where))


def _holds(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    if count := current_holds(operators).order_by()[: _MOST_HOLDS + 1].count():
        many = f"Over {_MOST_HOLDS:,} charges are" if count > _MOST_HOLDS else ""
        url = url_of(Hold, bill__operator__in=",".join(str(one.pk) for one in operators))
        yield Attention(f"{many or _some(count, 'charge')} held back", url)


def _overdue(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    for account in statements(operators, last_day=provider.today()):
        if late := [item for item in account.open_items if item.overdue]:
            amount, days = (
                display_money(account.overdue, provider.currency),
                max(i.days_late for i in late),
            )
            yield Attention(
                f"{account.operator} has {amount} overdue, by up to {days:,} days",
                url_of(account.operator),
                True,
            )


def _disputes(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    disputes = Dispute.objects.filter(invoice__operator__in=operators, status=Dispute.Status.OPEN)
    if count := disputes.count():
        url = url_of(Dispute, status__exact="open", invoice__provider__id__exact=provider.pk)
        yield Attention(f"{_some(count, 'dispute')} waiting for an answer", url)


def _payments(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    theirs = provider.entries.filter(Q(operator__in=operators) | Q(operator=None))
    if count := waiting_payments(theirs).count():
        url = url_of(Entry, waiting="yes", provider__id__exact=provider.pk)
        yield Attention(f"{_some(count, 'payment')} waiting to be matched", url)


def _emails(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    stuck = Delivery.objects.filter(operator__in=operators).exclude(message="")
    if count := stuck.exclude(invoice__deliveries__status=Delivery.Status.SENT).count():
        url = url_of(Delivery, operator__provider__id__exact=provider.pk)
        yield Attention(f"{_some(count, 'e-mail')} not getting out", url)


def _lines_stored_twice(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    found = lines_stored_twice(provider, operators)
    for twins in found[:_MOST_TWINS]:
        spellings = " and as ".join(map(str, twins))
        yield Attention(
            f"One line is stored twice, and billed as {spellings}", url_of(twins[0]), True
        )
    if rest := found[_MOST_TWINS:]:
        yield Attention(f"{_some(len(rest), 'more line')} stored twice", url_of(rest[0][0]), True)


def _closed_accounts(provider: Provider, operators: Sequence[Operator]) -> Iterator[Attention]:
    """The last bill comes after a merger, and so leaves something behind."""
    days = closed_accounts(provider)
    closed = [operator for operator in operators if operator.pk in days]
    for account in statements(closed, last_day=provider.today()) if closed else ():
        if account.closing:
            balance = display_money(account.closing, provider.currency)
            text = f"{account.operator} is closed, and has a balance of {balance}"
            yield Attention(text, url_of(account.operator))


# Each with the model that a user must be allowed to view.
FINDERS: list[tuple[type[Model], Finder]] = [
    (BillRun, _runs),
    (Bill, _drafts),
    (Hold, _holds),
    (Service, _lines_stored_twice),
    (Entry, _overdue),
    (Entry, _closed_accounts),
    (Dispute, _disputes),
    (Entry, _payments),
    (Delivery, _emails),
]


def may_view(user: Any, model: type[Model]) -> bool:
    name = f"{model._meta.app_label}.{{}}_{model._meta.model_name}"
    return any(user.has_perm(name.format(verb)) for verb in ("view", "change"))


def attention_for(user: Any, provider: Provider, operators: Sequence[Operator]) -> list[Attention]:
    allowed = (find for model, find in FINDERS if may_view(user, model))
    lists = waiting_lists(user, provider) if may_view(user, PriceList) else ()
    return [
        *(item for find in allowed for item in find(provider, operators)),
        *(Attention(text, url_of(one), is_urgent) for text, one, is_urgent in lists),
    ]


def clawback_items(operators: Sequence[Operator]) -> Iterator[Attention]:
    for operator in operators:
        for stake in clawbacks_at_stake(operator):
            amount = display_money(stake.amount, operator.provider.currency)
            yield Attention(
                f"{operator} has {amount} of clawback at stake in {stake.promotion},"
                f" due {shown(stake.due)} (as billed)",
                url_of(stake.promotion, "standing"),
            )
