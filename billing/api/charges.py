"""The charges of an invoice."""

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import READING, Resource, to_read
from billing.api.fields import (
    Amount,
    Exact,
    IdFilter,
    LineFilter,
    LineNumber,
    Rate,
    Reason,
    Shape,
)
from billing.api.invoices import invoices_for
from billing.api.manual_charges import ManualChargeSerializer
from billing.api.pages import ChargePages
from billing.invoicing.documents.privacy import explanation_for_operator
from billing.invoicing.manual_charges import credit_charge
from billing.models import Charge
from pricing.rules.kinds import KIND_CHOICES


class ChargeSerializer(Shape):
    id = s.IntegerField()
    invoice = s.IntegerField(source="invoice_id")
    service = LineNumber(allow_null=True)
    kind = s.CharField()
    item = s.CharField()
    description = s.CharField()
    first_day = s.DateField(source="start")
    last_day = s.DateField()
    quantity = Exact()
    unit_price = Rate(allow_null=True)
    amount = Amount()
    corrects = s.IntegerField(source="corrects_id", allow_null=True)
    explanation = s.SerializerMethodField()

    def get_explanation(self, charge: Charge) -> str:
        is_staff = self.context["view"].caller.is_staff
        return charge.explanation if is_staff else explanation_for_operator(charge)


class Credit(Reason):
    amount = Amount(max_digits=12, required=False, help_text="All that is left, if left out.")


class ChargeFilter(filters.FilterSet):
    invoice = IdFilter("invoice", required=True)
    service = LineFilter("service")
    kind = filters.ChoiceFilter("kind", choices=KIND_CHOICES)
    item = filters.CharFilter("item")


class Charges(ListModelMixin, RetrieveModelMixin, Resource):
    """The charges of one invoice, each with its arithmetic in words."""

    queryset = Charge.objects.none()
    serializer_class, filterset_class = ChargeSerializer, ChargeFilter
    pagination_class = ChargePages
    needs = {**to_read("billing.view_charge"), "credit": "billing.add_manualcharge"}
    for_operators = READING

    def get_queryset(self) -> QuerySet[Charge]:
        charges = Charge.objects.filter(invoice__in=invoices_for(self.caller))
        return charges.select_related("service", "order").prefetch_related("invoice")

    @extend_schema(request=Credit, responses={201: ManualChargeSerializer})
    @action(detail=True, methods=["post"])
    def credit(self, request: Request, pk: str) -> Response:
        """Give back some or all of an issued charge, on the next bill."""
        credit = credit_charge(self.get_object(), author=self.caller.author(), **self.read(Credit))
        return Response(ManualChargeSerializer(credit).data, 201)
