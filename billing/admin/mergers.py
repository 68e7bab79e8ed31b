"""What an operator's page offers for a merger."""

from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db import IntegrityError
from django.http import HttpResponse
from django.shortcuts import redirect

from billing.admin.jobs import confirms
from billing.jobs import mergers
from billing.jobs.mergers import MergerArguments, carry_out_merger, preview_merger
from billing.jobs.running import JobKind
from billing.models import Job
from billing.receivables.statements import statements
from billing.receivables.transfers import move_balance
from orders.actions.move_lines import check_merger, reopen_account
from orders.models import ClosedAccount
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import display_money

# So few take less time than it would take to hand them to a worker.
_FEW_LINES = 500


def _closure(operator: Operator) -> ClosedAccount | None:
    return ClosedAccount.objects.filter(operator=operator).first()


def _start(kind: JobKind, given: MergerArguments, **options: Any) -> Job:
    source, target = (Operator.objects.get(pk=pk) for pk in (given.source, given.target))
    title = f"{'Preview moving' if kind is preview_merger else 'Move'} {source} to {target}"
    is_small = not source.periods.order_by()[_FEW_LINES:].exists()
    return kind.start(title, arguments=given, at_once=is_small, **options)


@confirms(preview_merger)
def _confirm(preview: Job) -> Job:
    try:
        given = MergerArguments.of(preview)
        return _start(carry_out_merger, given, user=preview.started_by, follows=preview)
    except IntegrityError:
        return Job.objects.get(follows=preview)  # The button was pressed twice.


class MoveLines(ActionForm):
    title = "Move all lines"
    button = "Preview"
    permission = "orders.add_order"
    intro = (
        "For a merger. Each line is novated: rentals split by the day, nobody pays a transfer or"
        " a termination, and minimum periods run on. Open and later orders move too."
    )

    target = forms.ModelChoiceField(Operator.objects.none(), label="Gaining operator")
    day = forms.DateField(
        label="From this day", help_text="The first day that the gaining operator pays."
    )
    with_balance = forms.BooleanField(
        label="Move the balance",
        required=False,
        help_text="What is open today. You can move its last bill once that is issued.",
    )
    closes = forms.BooleanField(
        label="Close the old operator's account",
        required=False,
        help_text="It takes no more orders, and its monthly charges stop.",
    )

    @classmethod
    def applies_to(cls, record: Operator) -> bool:
        return not _closure(record)

    @classmethod
    def is_for(cls, record: Operator, user: User) -> bool:
        return user.has_perms(mergers.MOVES_LINES)

    def prepare(self) -> None:
        others = self.record.provider.operators.filter(closure=None).exclude(pk=self.record.pk)
        target: Any = self.fields["target"]
        target.queryset = others
        for name, needed in ("with_balance", mergers.MOVES_BALANCE), ("closes", mergers.CLOSES):
            if not self.user.has_perm(needed):
                del self.fields[name]

    def clean(self) -> None:
        day = self.cleaned_data.get("day")
        if self.cleaned_data.get("with_balance") and day and day > self.record.provider.today():
            self.add_error("with_balance", "A balance cannot move before its day has come.")

    def perform(self, author: Author) -> HttpResponse:
        check_merger(self.record, target := self.cleaned_data["target"])
        given = MergerArguments(source=self.record.pk, **self.cleaned_data | {"target": target.pk})
        return redirect(url_of(_start(preview_merger, given, user=self.user)))


class MoveBalance(ActionForm):
    title = button = "Move the balance"
    permission = mergers.MOVES_BALANCE

    @classmethod
    def applies_to(cls, record: Operator) -> bool:
        return bool(_closure(record))

    @classmethod
    def is_for(cls, record: Operator, user: User) -> bool:
        closure = _closure(record)
        return not closure or operators_for(user).filter(pk=closure.successor_id).exists()

    def prepare(self) -> None:
        self.successor, self.today = self.record.closure.successor, self.record.provider.today()
        [account] = statements([self.record], last_day=self.today)
        self.balance = display_money(account.closing, self.record.provider.currency)
        self.intro = (
            f"What is open of its balance of {self.balance} goes to {self.successor} today."
        )

    def as_seen(self) -> dict[str, str]:
        return {"Balance": self.balance}

    def perform(self, author: Author) -> Done:
        moved = move_balance(self.record, self.successor, day=self.today, author=author)
        amount = display_money(moved, self.record.provider.currency)
        return Done(f"Moved {amount} to {self.successor}.", self.record)


class ReopenAccount(ActionForm):
    title = button = "Reopen"
    intro = "As if it had never been closed. Its lines and any balance stay where they were moved."

    @classmethod
    def applies_to(cls, record: Operator) -> bool:
        return bool(_closure(record))

    def perform(self, author: Author) -> Done:
        reopen_account(self.record, author=author)
        return Done(f"The account of {self.record} is open.", self.record)


@panel(Operator, order=0, shared=True)
def closure_panel(operator: Operator, reached: Any) -> Panel | None:
    if not (closure := _closure(operator)):
        return None
    successor = closure.successor if closure.successor in reached else "Another operator"
    return Panel(
        "This account is closed", ["From", "Its lines went to"], [(closure.day, successor)]
    )


offer_forms(
    Operator, {"move-lines": MoveLines, "move-balance": MoveBalance, "reopen": ReopenAccount}
)
