"""Invoices, their documents and their charges."""

import logging

import django_filters as filters
from django.db.models import QuerySet
from django.http import FileResponse, Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.actions.manual_charges import credit_charge
from billing.actions.store_documents import store_document
from billing.api.access import Caller
from billing.api.conventions import READING, Resource, Unavailable, to_read
from billing.api.fields import Amount, Exact, IdFilter, Month, MonthFilter, Rate, Shape, text_of
from billing.api.pages import ChargePages
from billing.api.runs import ManualChargeSerializer, Reason
from billing.api.schema import Errors
from billing.documents.privacy import explanation_for_operator
from billing.models import Bill, Charge, Document, Invoice
from pricing.rules.kinds import KIND_CHOICES
from wholesale.problems import Refused

log = logging.getLogger(__name__)


def invoices_for(caller: Caller) -> QuerySet[Invoice]:
    invoices = Invoice.objects.filter(operator__in=caller.operators())
    # One that is still being rated has some of its charges and no total.
    return (
        invoices.exclude(bill__status=Bill.Status.RATING) if caller.is_staff else invoices.issued()
    )


class InvoiceSerializer(Shape):
    id = s.IntegerField()
    number = s.CharField(help_text="Empty on a draft.")
    operator = s.IntegerField(source="operator_id")
    type = s.ChoiceField(["invoice", "credit-note"])
    purpose = s.ChoiceField(Invoice.Purpose.values)
    follows = s.IntegerField(source="follows_id", allow_null=True)
    month = Month()
    issued_on = s.DateField(allow_null=True)
    due_on = s.DateField(allow_null=True)
    currency = s.CharField()
    net = Amount()
    tax = Amount()
    total = Amount()
    has_samples = s.BooleanField(help_text="Some of its prices are invented.")


class InvoiceLineSerializer(Shape):
    kind = s.CharField()
    item = s.CharField()
    description = s.CharField()
    count = s.IntegerField()
    net = Amount()


class TaxLineSerializer(Shape):
    treatment = s.CharField()
    percent = Exact()
    net = Amount()
    tax = Amount()


class WholeInvoice(InvoiceSerializer):
    lines = InvoiceLineSerializer(many=True)
    tax_lines = TaxLineSerializer(many=True)


class InvoiceFilter(filters.FilterSet):
    operator = IdFilter("operator")
    number = filters.CharFilter("number")
    month = MonthFilter("month")
    draft = filters.BooleanFilter("sequence", "isnull")
    issued_from = filters.DateFilter("issued_on", "gte")
    issued_to = filters.DateFilter("issued_on", "lte")


class Invoices(ListModelMixin, RetrieveModelMixin, Resource):
    """Invoices and credit notes. Only staff see drafts."""

    queryset = Invoice.objects.none()
    filterset_class = InvoiceFilter
    needs = {**to_read("billing.view_invoice"), "document": "billing.view_invoice"}
    for_operators = (*READING, "document")

    def get_queryset(self) -> QuerySet[Invoice]:
        return invoices_for(self.caller)

    def get_serializer_class(self) -> type[Shape]:
        return InvoiceSerializer if self.action == "list" else WholeInvoice

    @extend_schema(
        parameters=[OpenApiParameter("extension", str, "path", enum=Document.Format.values)],
        responses={
            **{(200, media): OpenApiTypes.BINARY for media in Document.MEDIA_TYPES.values()},
            503: Errors,
        },
    )
    @action(detail=True, url_path="documents/(?P<extension>[a-z]+)")
    def document(self, request: Request, pk: str, extension: str) -> FileResponse:
        """An issued invoice as a PDF or UBL (xml), or all its charges as CSV."""
        invoice = self.get_object()
        if extension not in Document.MEDIA_TYPES or not invoice.is_issued:
            raise Http404
        try:
            document = store_document(invoice, extension)
            stream = document.file.open("rb")
        except (Refused, OSError) as error:
            # The cause is for the provider to mend, and may name places on its machine.
            log.error("%s.%s cannot be served: %s", invoice.number, extension, error)
            raise Unavailable("This document cannot be made just now.") from None
        return FileResponse(
            stream, as_attachment=True, filename=str(document), content_type=document.content_type
        )


class ChargeSerializer(Shape):
    id = s.IntegerField()
    invoice = s.IntegerField(source="invoice_id")
    service = text_of("service.reference")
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
    service = filters.CharFilter("service__reference")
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
