"""Invoices and their documents."""

import django_filters as filters
from django.db.models import QuerySet
from django.http import FileResponse, Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request

from billing.api.conventions import READING, Resource, Unavailable, to_read
from billing.api.fields import Amount, Exact, IdFilter, Month, MonthFilter, Shape
from billing.api.schema import Errors
from billing.invoicing.downloads import document_response
from billing.models import Bill, Document, Invoice
from wholesale.access.callers import Caller
from wholesale.values.problems import Refused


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
    account = s.CharField(help_text="Its billing account: `main`, unless the operator has others.")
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
            return document_response(invoice, extension)
        except Refused:
            raise Unavailable("This document cannot be made just now.") from None
