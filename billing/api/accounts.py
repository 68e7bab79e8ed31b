"""Operators and their statements."""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import READING, Resource, to_read
from billing.api.fields import Amount, Day, Shape
from billing.receivables.statements import Statement, statements
from billing.reports.commitments import commitments_of, commitments_today
from wholesale.models import Operator
from wholesale.values.problems import Problem, Refused


class OperatorSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    code = s.CharField()
    name = s.CharField()


class Dates(Shape):
    first_day = Day(required=False, help_text="From the beginning, if left out.")
    last_day = Day(required=False, help_text="To today, if left out.")


class StatementLine(Shape):
    day = s.DateField()
    type = s.CharField()
    reference = s.CharField()
    amount = Amount()
    balance = Amount()


class OpenItem(Shape):
    type = s.CharField(source="item.type")
    reference = s.CharField(source="item.reference")
    due_on = s.DateField(source="item.due_on")
    amount = Amount(help_text="What is left of it.")
    disputed = Amount()
    overdue = Amount()


class StatementSerializer(Shape):
    currency = s.CharField(source="operator.provider.currency")
    last_day = s.DateField(source="period.last_day")
    opening = Amount()
    closing = Amount()
    overdue = Amount()
    disputed = Amount()
    ageing = s.DictField(child=Amount(), help_text="By days past due.")
    lines = s.SerializerMethodField()
    open_items = OpenItem(many=True)

    @extend_schema_field(StatementLine(many=True))
    def get_lines(self, statement: Statement) -> Any:
        rows = [{**item._asdict(), "balance": balance} for item, balance in statement.lines]
        return StatementLine(rows, many=True).data


class OnDay(Shape):
    on = Day(required=False, help_text="A day of the periods wanted. Today, if left out.")


class CommitmentSerializer(Shape):
    code = s.CharField()
    name = s.CharField()
    first_day = s.DateField(source="period.start")
    last_day = s.DateField()
    days_left = s.IntegerField()
    goal = s.CharField()
    so_far = s.CharField()
    expected = s.CharField(help_text="By the period's end, if nothing changes.")
    is_met = s.BooleanField(allow_null=True, help_text="By then. Null while a price is to come.")
    amount = Amount(allow_null=True, help_text="What the bill would carry. A rebate is negative.")
    outlook = s.CharField()


class OperatorFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    code = filters.CharFilter("code")


class Operators(ListModelMixin, RetrieveModelMixin, Resource):
    """The operators whose business this token may see."""

    queryset = Operator.objects.none()
    serializer_class, filterset_class = OperatorSerializer, OperatorFilter
    needs = {
        **to_read("wholesale.view_operator"),
        "statement": "billing.view_entry",
        "commitments": "billing.view_charge",
    }
    for_operators = (*READING, "statement", "commitments")

    def get_queryset(self) -> QuerySet[Operator]:
        return self.caller.operators().select_related("provider")

    @extend_schema(parameters=[Dates], responses=StatementSerializer)
    @action(detail=True)
    def statement(self, request: Request, pk: str) -> Response:
        """Invoices, credits and payments with a running balance, and what is still open."""
        operator, days = self.get_object(), self.read(Dates)
        if "first_day" in days and days["first_day"] > days.get(
            "last_day", operator.provider.today()
        ):
            raise Refused([Problem("it is after the last day", column="first_day")])
        return Response(StatementSerializer(statements([operator], **days)[0]).data)

    @extend_schema(parameters=[OnDay], responses=CommitmentSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def commitments(self, request: Request, pk: str) -> Response:
        """Where it stands against each minimum and target, in the periods under way."""
        operator, on = self.get_object(), self.read(OnDay).get("on")
        found = commitments_of(operator, on) if on else commitments_today(operator)
        return Response(CommitmentSerializer(found, many=True).data)
