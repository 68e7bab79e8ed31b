"""Thinly sampled months that staff had billed as they are. One is accepted from its hold."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin

from orders.actions.measured import withdraw_acceptance
from orders.models import AcceptedMonth
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import MONTH, PANEL_ROWS, Panel, month_name, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator

_DECISIONS = {"+": "Accepted", "~": "Reason changed", "-": "Withdrawn"}


class Withdraw(ActionForm):
    title = button = "Withdraw"
    tone = "danger"
    intro = "The month is held again. Whatever was billed for it stays until its samples arrive."
    permission = "delete"

    def perform(self, author: Author) -> Done:
        withdraw_acceptance(self.record, author=author)
        return Done(f"Withdrew the acceptance of {self.record}.", AcceptedMonth)


@admin.register(AcceptedMonth)
class AcceptedMonthDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.BILLING, 50, "Accepted months", "task_alt")
    operator_path = "operator"
    list_display = facts = (MONTH, "operator", "tariff", "service", "reason")
    list_select_related = ("operator", "service")
    list_filter = ("operator", "tariff")
    record_forms = {"withdraw": Withdraw}

    def panels(self, record: AcceptedMonth) -> Iterable[Panel]:
        yield decisions_panel(record.operator, tariff=record.tariff, month=record.month)


@panel(Operator, order=80, tab="Orders and usage")
def decisions_panel(operator: Operator, **which: Any) -> Panel:
    """From the history, since a withdrawn acceptance has no page of its own."""
    versions = AcceptedMonth.history.filter(operator=operator, **which)
    return Panel(
        "Decisions on thinly sampled months",
        ["Month", "Tariff", "Decision", "When", "By", "Reason"],
        [
            (
                month_name(one.month),
                f"{one.tariff} on {one.service}" if one.service_id else one.tariff,
                _DECISIONS[one.history_type],
                *(one.history_date, str(one.history_user or ""), one.history_change_reason),
            )
            for one in versions.select_related("history_user", "service")[:PANEL_ROWS]
        ],
        AcceptedMonth,
        more=url_of(AcceptedMonth, operator__id__exact=operator.pk),
    )
