"""The schedule by which a provider's reminders go."""

import re

from django import forms
from django.contrib import admin

from billing.models import ReminderStep
from billing.receivables.reminders import set_reminder_schedule
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, link
from wholesale.facts.audit import Author
from wholesale.models import Provider


class SetReminders(ActionForm):
    title = "Reminders"
    intro = (
        "An operator is e-mailed when something has been overdue for each of these numbers of days."
        " What is in dispute, or covered by its credit, is left out. Whatever is already that late"
        " is chased once, within the hour."
    )
    permission = "wholesale.change_provider"

    days = forms.CharField(
        label="Days overdue",
        required=False,
        max_length=100,
        help_text="Such as 7, 21, 45. Empty for no reminders but those that staff send.",
    )

    def prepare(self) -> None:
        self.initial["days"] = ", ".join(str(one.days) for one in self.record.reminder_steps.all())

    def clean_days(self) -> list[int]:
        words = re.findall(r"[^\s,;]+", self.cleaned_data["days"])
        if not all(word.isdecimal() for word in words):
            raise forms.ValidationError("Give whole numbers, with commas between them.")
        return [int(word) for word in words]

    def perform(self, author: Author) -> Done:
        set_reminder_schedule(self.record, days := self.cleaned_data["days"], author=author)
        return Done("The schedule is saved." if days else "Reminders are off.", self.record)


@panel(Provider, order=40)
def schedule_panel(provider: Provider) -> Panel:
    rows = [[link(step)] for step in provider.reminder_steps.all()]
    return Panel("Reminders", [], rows, ReminderStep, empty="None goes unless staff send it.")


@admin.register(ReminderStep)
class ReminderStepDesk(HistoryDesk):
    """They are set together, on the provider's page."""

    operator_path = None
    list_display = facts = ("days", "provider")
    list_filter = ("provider",)


offer_forms(Provider, {"reminders": SetReminders})
