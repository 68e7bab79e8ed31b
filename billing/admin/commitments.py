"""Where operators stand against their minimums and targets."""

from collections.abc import Iterable

from django import forms
from django.utils import timezone

from billing.models import Charge
from billing.reports.commitments import CommitmentStanding, commitments_of, commitments_today
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, badge, money, shown
from wholesale.facts.audit import Author
from wholesale.models import Operator

_HEADER = [
    "Commitment",
    "Period",
    "Days left",
    "Goal",
    "So far",
    "By its end",
    "Standing",
    "To be billed",
]


def _cells(one: CommitmentStanding) -> list[object]:
    amount = money(one.amount, one.operator.provider.currency) if one.amount else ""
    figures = (one.goal, one.so_far, one.expected) if one.goal else (one.outlook, "", "")
    return [one.name, one.period_name, one.days_left, *figures, badge(one.status), amount]


@panel(Operator, order=25)
def commitments_panel(operator: Operator) -> Panel | None:
    if not (rows := [_cells(one) for one in commitments_today(operator)]):
        return None
    return Panel("Commitments, if nothing changes", _HEADER, rows, Charge, figures=1)


class ReadCommitments(ActionForm):
    title = "Commitments"
    button = "Show"
    permission = "view"
    asks_why = False
    intro = (
        "Where each operator stands against its minimums and targets. A period's end is worked out"
        " from the orders completed so far, with every other line staying as it is."
    )

    on = forms.DateField(label="For the periods that include", initial=timezone.localdate)
    only_short = forms.BooleanField(label="Only those that fall short", required=False)

    def perform(self, author: Author) -> None:
        on, only_short = self.cleaned_data["on"], self.cleaned_data["only_short"]
        theirs = operators_for(self.user).select_related("provider").order_by("provider", "name")
        found: Iterable[CommitmentStanding] = (c for one in theirs for c in commitments_of(one, on))
        rows = [[one.operator, *_cells(one)] for one in found if not (only_short and one.is_met)]
        title, empty = f"Commitments on {shown(on)}", "No operator has one then."
        self.panels.append(Panel(title, ["Operator", *_HEADER], rows, Charge, empty, figures=1))


offer_forms(Operator, {"commitments": ReadCommitments}, on_list=True)
