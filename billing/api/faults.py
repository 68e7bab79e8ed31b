"""Faults on lines. A file of them is uploaded in the admin."""

from typing import Any

import django_filters as filters
from django.db.models import F, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import READING, Resource, to_read
from billing.api.fields import Day, IdFilter, LineFilter, OwnProvider, Shape, Why
from orders.actions.load_faults import MOST_PAUSED_DAYS, FaultReport, save_fault
from orders.models import Fault
from wholesale.access.roles import reaches_every_operator
from wholesale.models import Provider

_STATUSES = ("open", "restored", "void")


# "Fault" is taken, by an entry in the list of errors.
@extend_schema_serializer(component_name="LineFault")
class FaultSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    fault = s.CharField(source="reference")
    service = s.CharField(source="number")
    operator = s.IntegerField(
        source="holder", allow_null=True, help_text="Who had the line when it was reported."
    )
    reported = s.DateField()
    restored = s.DateField(allow_null=True)
    paused_days = s.IntegerField()
    status = s.CharField(help_text="open, restored or void.")


class FaultChange(Why):
    service = s.CharField(source="number", max_length=60, help_text="Number or circuit id.")
    reported = Day()
    restored = Day(required=False, allow_null=True, help_text="Null while the fault is open.")
    paused_days = s.IntegerField(required=False, min_value=0, max_value=MOST_PAUSED_DAYS)
    void = s.BooleanField(required=False, help_text="Entered by mistake.")


class NewFault(FaultChange):
    provider = OwnProvider()
    fault = s.CharField(source="reference", max_length=60)


class FaultFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    fault = filters.CharFilter("reference")
    service = LineFilter("service")
    operator = IdFilter("holder")
    status = filters.ChoiceFilter(
        choices=[(name, name) for name in _STATUSES],
        method=lambda faults, _, status: faults.with_status(status),
    )


class Faults(ListModelMixin, RetrieveModelMixin, Resource):
    """An operator sees those that were reported while it had the line."""

    queryset = Fault.objects.none()
    serializer_class, filterset_class = FaultSerializer, FaultFilter
    needs = {
        **to_read("orders.view_fault"),
        "create": "orders.add_fault",
        "partial_update": "orders.change_fault",
    }
    for_operators = READING

    @property
    def _reaches_all(self) -> bool:
        return self.caller.is_staff and reaches_every_operator(self.caller.user)

    def get_queryset(self) -> QuerySet[Fault]:
        own = Fault.objects.on_lines_of(self.caller.operators())
        faults = Fault.objects.with_line() if self._reaches_all else own
        return faults.annotate(holder=F("line__operator")).select_related("provider")

    @extend_schema(request=NewFault, responses={201: FaultSerializer})
    def create(self, request: Request) -> Response:
        """It is paid for, if it was late, on the first bill that sees it restored."""
        given = self.read(NewFault)
        return self.show(self._save(given.pop("provider"), given, is_new=True).pk, 201)

    @extend_schema(request=FaultChange)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Restores, amends or voids it. The next bill corrects whatever was paid."""
        fault = self.get_object()
        given = {name: getattr(fault, name) for name in FaultReport._fields}
        given |= self.read(FaultChange, partial=True)
        return self.show(self._save(fault.provider, given, is_new=False).pk)

    def _save(self, provider: Provider, given: dict[str, Any], *, is_new: bool) -> Fault:
        author = self.caller.author(given.pop("why", ""))
        within = None if self._reaches_all else list(self.caller.operators())
        report = FaultReport(**given)
        return save_fault(provider, report, author=author, is_new=is_new, within=within)
