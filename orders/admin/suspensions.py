"""Suspending an open order, and resuming it early."""

from django import forms

from orders.actions.suspend_order import resume_order, suspend_order, suspension_rule
from orders.models import Order
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel, shown
from wholesale.facts.audit import Author


def _moved(order: Order, verb: str) -> Done:
    order.refresh_from_db()
    return Done(f"{verb} {order}. Its appointment is now {shown(order.appointment)}.", order)


class SuspendOrder(ActionForm):
    title = button = "Suspend"
    intro = "The appointment moves by as many working days. An order can be suspended only once."

    start = forms.DateField(label="From")
    workdays = forms.IntegerField(label="Working days")

    @classmethod
    def applies_to(cls, record: Order) -> bool:
        return not hasattr(record, "suspension") and suspension_rule(record) is not None

    def prepare(self) -> None:
        self.initial["start"] = self.record.provider.today()
        if rule := suspension_rule(self.record):
            self.fields["workdays"].help_text = f"At most {rule.most_workdays}."

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        suspend_order(self.record, start=given["start"], workdays=given["workdays"], author=author)
        return _moved(self.record, "Suspended")


class ResumeOrder(ActionForm):
    title = button = "Resume"
    intro = "Ends the suspension early. The appointment moves only by the working days lost."

    on = forms.DateField(help_text="The first day on which work goes on again.")

    @classmethod
    def applies_to(cls, record: Order) -> bool:
        return record.status == "open" and hasattr(record, "suspension")

    def prepare(self) -> None:
        self.initial["on"] = self.record.provider.today()
        self.panels.append(suspension_panel(self.record))

    def perform(self, author: Author) -> Done:
        resume_order(self.record.suspension, on=self.cleaned_data["on"], author=author)
        return _moved(self.record, "Resumed")


def suspension_panel(order: Order) -> Panel:
    one = order.suspension
    header = ["From", "Appointment before", "Working days"]
    return Panel(
        "Suspension", header, [(one.start, one.appointment_before, one.workdays)], figures=1
    )
