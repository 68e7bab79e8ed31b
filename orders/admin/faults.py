"""Faults: reporting one, restoring it, and what it has been paid."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest

from orders.actions.load_faults import MOST_PAUSED_DAYS, FaultReport, save_fault
from orders.models import Fault, Service
from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.desk import BigList
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import PANEL_ROWS, Panel, badge, column, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator

_STATUS = column("Status", lambda fault: badge(fault.status))
_OPERATOR = column("Operator when reported", lambda fault: fault.operator_name)


class FaultForm(ActionForm):
    title = "Amend"
    intro = "It is paid for on the first bill that sees it restored. A change is then corrected."

    reference = forms.CharField(max_length=60)
    number = forms.CharField(label="Number or circuit id", max_length=60)
    reported = forms.DateField()
    restored = forms.DateField(required=False, help_text="Empty while the fault is open.")
    paused_days = forms.IntegerField(
        min_value=0,
        max_value=MOST_PAUSED_DAYS,
        help_text="Days that do not count, as when nobody could be let in.",
    )
    void = forms.BooleanField(required=False, help_text="Entered by mistake.")

    def prepare(self) -> None:
        self.initial.update({name: getattr(self.record, name) for name in FaultReport._fields})
        if self.record.pk:
            self.fields["reference"].disabled = True
        else:
            del self.fields["void"]

    def field_for(self, column: str) -> str:
        return {"fault": "reference", "service": "number"}.get(column, column)

    def perform(self, author: Author) -> Done:
        given = {name: value for name, value in self.cleaned_data.items() if name != "why"}
        fault = save_fault(
            self.record.provider,
            FaultReport(**given),
            author=author,
            is_new=not self.record.pk,
            within=None if reaches_every_operator(self.user) else list(operators_for(self.user)),
        )
        return Done(f"Saved fault {fault}.", fault)


class _StatusFilter(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, name.capitalize()) for name in ("open", "restored", "void")]

    def queryset(self, request: Any, faults: Any) -> Any:
        return faults.with_status(self.value()) if self.value() else faults


@admin.register(Fault)
class FaultDesk(BigList, HistoryDesk):
    menu = MenuEntry(MenuSection.ORDERS, 25, "Faults", "build")
    operator_path = "service__periods__operator"
    list_display = ("reference", "number", _OPERATOR, "reported", "restored", _STATUS, "provider")
    facts = ("provider", "service", _OPERATOR, "reported", "restored", "paused_days", _STATUS)
    list_select_related = ("provider",)
    list_filter = (_StatusFilter, "provider")
    search_fields = ("=reference", "=number")
    add_form = FaultForm
    record_forms = {"amend": FaultForm}

    def only_if(self, operators: QuerySet[Any]) -> Q:
        """Not those of an operator's line from before it had the line, or after."""
        return Q(pk__in=Fault.objects.on_lines_of(operators).values("pk"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Fault]:
        faults: Any = super().get_queryset(request)
        return faults.with_line().annotate(operator_name=F("line__operator__name"))

    def warnings(self, record: Any) -> Iterable[str]:
        if not record.operator_name and not record.void:
            yield f"The line was not in service on {record.reported}, so nobody is paid for it."


@panel(Service, order=60, shared=True)
def _faults(service: Service, operators: QuerySet[Operator]) -> Panel | None:
    faults = Fault.objects.on_lines_of(operators).filter(service=service)[:PANEL_ROWS]
    if not (rows := [(one, one.reported, one.restored, badge(one.status)) for one in faults]):
        return None
    header = ["Fault", "Reported", "Restored", "Status"]
    return Panel("Faults", header, rows, Fault, more=url_of(Fault, q=service.reference))
