"""What staff add to a bill by hand."""

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import Resource, to_read
from billing.api.fields import Amount, Day, IdFilter, OwnOperator, Reason, Shape, Why, text_of
from billing.invoicing.manual_charges import add_manual_charge, void_manual_charge
from billing.models import ManualCharge


class ManualChargeSerializer(Shape):
    id = s.IntegerField()
    operator = s.IntegerField(source="operator_id")
    service = text_of("service.reference")
    credits = s.IntegerField(source="credits_id", allow_null=True, help_text="A charge's id.")
    amount = Amount()
    reason = s.CharField()
    day = s.DateField()
    void = s.BooleanField()


class NewManualCharge(Reason):
    operator = OwnOperator()
    amount = Amount(max_digits=12, help_text="Before tax. Negative for a goodwill credit.")
    service = s.CharField(max_length=60, required=False, help_text="Number or circuit id.")
    day = Day(
        required=False,
        help_text="No bill with an earlier cut-off carries it. If left out, the next bill does.",
    )


class ManualChargeFilter(filters.FilterSet):
    operator = IdFilter("operator")
    void = filters.BooleanFilter("void")


class ManualCharges(ListModelMixin, RetrieveModelMixin, Resource):
    """Charges and credits that staff put on the next bill."""

    queryset = ManualCharge.objects.none()
    serializer_class, filterset_class = ManualChargeSerializer, ManualChargeFilter
    needs = {
        **to_read("billing.view_manualcharge"),
        "create": "billing.add_manualcharge",
        "void": "billing.change_manualcharge",
    }

    def get_queryset(self) -> QuerySet[ManualCharge]:
        own = ManualCharge.objects.filter(operator__in=self.caller.operators())
        return own.select_related("service")

    @extend_schema(request=NewManualCharge, responses={201: ManualChargeSerializer})
    def create(self, request: Request) -> Response:
        """The operator reads the reason on its invoice."""
        given = self.read(NewManualCharge)
        line = given.pop("service", "")
        added = add_manual_charge(author=self.caller.author(), line=line, **given)
        return self.show(added.pk, 201)

    @extend_schema(request=Why)
    @action(detail=True, methods=["post"])
    def void(self, request: Request, pk: str) -> Response:
        """If it has been billed, the next bill reverses it."""
        manual = self.get_object()
        void_manual_charge(manual, author=self.caller.author(self.read(Why).get("why", "")))
        return self.show(manual.pk)
