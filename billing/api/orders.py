"""Orders and quotes."""

from typing import Any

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
    Day,
    Exact,
    IdFilter,
    LineFilter,
    Month,
    OwnOperator,
    Shape,
    Why,
)
from billing.ordering import amend_order, place_orders, quote
from orders.models import Order
from orders.rules.records import OrderType

MOST_ORDERS = 1000
_TYPES = [kind.value for kind in OrderType]
_STATUSES: dict[str, dict[str, Any]] = {
    "open": {"void": False, "completed": None},
    "completed": {"void": False, "completed__isnull": False},
    "void": {"void": True},
}


class OrderSerializer(Shape):
    id = s.IntegerField()
    reference = s.CharField()
    operator = s.IntegerField(source="operator_id")
    type = s.ChoiceField(_TYPES)
    status = s.ChoiceField(list(_STATUSES))
    service = s.SerializerMethodField(help_text="As the order names it.")
    product = s.SerializerMethodField(help_text="The price item, on an order of type charge.")
    quantity = Exact(allow_null=True)
    facts = s.DictField(child=s.CharField())
    ordered = s.DateField(allow_null=True)
    appointment = s.DateField(allow_null=True)
    appointment_time = s.CharField(allow_null=True, help_text="On the provider's clock.")
    completed = s.DateField(allow_null=True)
    completed_time = s.CharField(allow_null=True)
    effective = s.DateField(allow_null=True)
    new_service = s.SerializerMethodField(help_text="The number that a renumber gives.")

    def get_service(self, order: Order) -> str | None:
        return order.number_as_sent or None

    def get_new_service(self, order: Order) -> str | None:
        return order.new_number_as_sent or None

    def get_product(self, order: Order) -> str | None:
        named = order.product or order.item
        return named.code if named else None


class OrderValues(Shape):
    type = s.ChoiceField(_TYPES)
    service = s.CharField(max_length=60, required=False, allow_blank=True)
    new_service = s.CharField(max_length=60, required=False, allow_blank=True)
    product = s.CharField(max_length=60, required=False, allow_blank=True)
    quantity = Amount(max_digits=14, decimal_places=6, required=False, allow_null=True)
    facts = s.DictField(child=s.CharField(max_length=100, allow_blank=True), required=False)
    appointment = Day(required=False, allow_null=True)
    appointment_time = s.TimeField(required=False, allow_null=True)
    ordered = Day(required=False, allow_null=True, help_text="Staff only.")
    completed = Day(required=False, allow_null=True, help_text="Staff only.")
    completed_time = s.TimeField(required=False, allow_null=True, help_text="Staff only.")


class Proposal(OrderValues):
    operator = OwnOperator(required=False, help_text="Staff must give it.")


class NewOrder(Proposal):
    reference = s.CharField(
        max_length=60, help_text="From an operator, it starts with its code and a colon."
    )


class Batch(Why):
    orders = s.ListField(child=NewOrder(), min_length=1, max_length=MOST_ORDERS)


class Amendment(OrderValues, Why):
    pass


class Placed(Shape):
    new = s.IntegerField(help_text="The rest had been placed before.")
    orders = OrderSerializer(many=True)


class OrderFilter(filters.FilterSet):
    operator = IdFilter("operator")
    reference = filters.CharFilter("reference")
    service = LineFilter("service")
    type = filters.ChoiceFilter("type", choices=[(t, t) for t in _TYPES])
    status = filters.ChoiceFilter(
        choices=[(name, name) for name in _STATUSES],
        method=lambda orders, _, status: orders.filter(**_STATUSES[status]),
    )
    effective_from = filters.DateFilter("effective", "gte")
    effective_to = filters.DateFilter("effective", "lte")


class Orders(ListModelMixin, RetrieveModelMixin, Resource):
    """What operators have asked for, newest first."""

    queryset = Order.objects.none()
    serializer_class, filterset_class = OrderSerializer, OrderFilter
    needs = {
        **to_read("orders.view_order"),
        "create": "orders.add_order",
        "partial_update": "orders.change_order",
        "void": "orders.change_order",
    }
    for_operators = (*READING, "create", "partial_update", "void")

    def get_queryset(self) -> QuerySet[Order]:
        orders = Order.objects.filter(operator__in=self.caller.operators())
        return orders.select_related("service", "product", "item")

    @extend_schema(request=Batch, responses={200: Placed, 201: Placed})
    def create(self, request: Request) -> Response:
        """Place all of these orders, or none. Sending one again changes nothing."""
        given = self.read(Batch)
        orders, new = place_orders(self.caller, given["orders"], why=given.get("why", ""))
        return Response(Placed({"new": new, "orders": orders}).data, 201 if new else 200)

    @extend_schema(request=Amendment)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Amend or complete an order. An operator can only amend one that is open."""
        order, given = self.get_object(), self.read(Amendment, partial=True)
        why = given.pop("why", "")
        amend_order(self.caller, order, given, why=why)
        return self.show(order.pk)

    @extend_schema(request=Why)
    @action(detail=True, methods=["post"])
    def void(self, request: Request, pk: str) -> Response:
        """For an order entered by mistake. An operator can only void one that is open."""
        order = self.get_object()
        amend_order(self.caller, order, {"void": True}, why=self.read(Why).get("why", ""))
        return self.show(order.pk)


class QuotedCharge(Shape):
    kind = s.CharField()
    item = s.CharField()
    description = s.CharField()
    first_day = s.DateField(source="period.start")
    last_day = s.DateField(source="period.last_day")
    amount = Amount()
    explanation = s.CharField()


class QuotedHold(Shape):
    item = s.CharField()
    since = s.DateField()
    reason = s.CharField()


class QuoteSerializer(Shape):
    currency = s.CharField()
    effective = s.DateField()
    month = Month(help_text="The last bill that is counted.")
    assumed_completed = s.DateField(allow_null=True)
    charges = QuotedCharge(many=True)
    holds = QuotedHold(many=True, help_text="What cannot be priced yet.")
    total = Amount(help_text="Before tax.")


class Quotes(Resource):
    serializer_class = QuoteSerializer
    needs, for_operators = {"create": "orders.add_order"}, ("create",)

    @extend_schema(request=Proposal, responses={200: QuoteSerializer})
    def create(self, request: Request) -> Response:
        """What a new order would cost, up to its first bill. Nothing is stored."""
        return Response(QuoteSerializer(quote(self.caller, self.read(Proposal))).data)
