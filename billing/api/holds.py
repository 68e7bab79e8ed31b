"""What bills hold back."""

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import Resource, to_read
from billing.api.fields import IdFilter, Month, Reason, Shape, text_of
from billing.invoicing.holds import accept_hold
from billing.models import Hold
from billing.reports.exports import current_holds


class HoldSerializer(Shape):
    id = s.IntegerField()
    operator = s.IntegerField(source="bill.operator_id")
    month = Month(source="bill.month")
    item = s.CharField()
    service = text_of("service.reference")
    order = text_of("order.reference")
    since = s.DateField()
    reason = s.CharField()
    acceptable = s.BooleanField(help_text="It waits only for samples.")


class AcceptedMonthSerializer(Reason):
    operator = s.IntegerField(source="operator_id")
    tariff = s.CharField()
    month = Month()


class HoldFilter(filters.FilterSet):
    operator = IdFilter("bill__operator")
    item = filters.CharFilter("item")
    acceptable = filters.BooleanFilter("acceptable")


class Holds(ListModelMixin, RetrieveModelMixin, Resource):
    """What each operator's latest bill could not work out."""

    queryset = Hold.objects.none()
    serializer_class, filterset_class = HoldSerializer, HoldFilter
    needs = {**to_read("billing.view_hold"), "accept": "orders.add_acceptedmonth"}

    def get_queryset(self) -> QuerySet[Hold]:
        return current_holds(self.caller.operators()).select_related("bill", "service", "order")

    @extend_schema(request=Reason, responses=AcceptedMonthSerializer)
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, pk: str) -> Response:
        """Have the next draft bill a thinly sampled month on the samples that it has."""
        hold, given = self.get_object(), self.read(Reason)
        accepted = accept_hold(hold, reason=given["reason"], author=self.caller.author())
        return Response(AcceptedMonthSerializer(accepted).data)
