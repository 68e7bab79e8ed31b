"""Bill runs, what they hold back, and what staff add to them by hand."""

from datetime import date
from typing import Any

import django_filters as filters
from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from drf_spectacular.utils import extend_schema
from kombu.exceptions import OperationalError
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.actions.manual_charges import add_manual_charge, void_manual_charge
from billing.actions.runs import start_run
from billing.api.conventions import Resource, Unavailable, to_read
from billing.api.fields import (
    Amount,
    Day,
    IdFilter,
    Month,
    MonthFilter,
    OwnOperator,
    OwnProvider,
    Shape,
    Why,
    text_of,
)
from billing.models import Bill, BillRun, Hold, ManualCharge, RunEntry
from billing.queries.exports import current_holds
from billing.rating.scope import is_stale
from billing.tasks import send_to_workers
from orders.actions.measured import accept_samples
from wholesale.models import Operator
from wholesale.problems import Problem, Refused


class RunEntrySerializer(Shape):
    operator = s.IntegerField(source="operator_id")
    status = s.ChoiceField(RunEntry.Status.values)
    message = s.CharField()
    invoice = s.IntegerField(source="bill.invoice.pk", allow_null=True)
    warnings = s.ListField(source="bill.warnings", child=s.CharField(), allow_null=True)


class BillRunSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    month = Month()
    issue_on = s.DateField(allow_null=True, help_text="Null if it only drafts.")
    started_at = s.DateTimeField()
    finished_at = s.DateTimeField(allow_null=True)
    entries = RunEntrySerializer(many=True, source="own_entries")


class NewRun(Shape):
    provider = OwnProvider()
    month = Month()
    operator = OwnOperator(required=False, help_text="All of yours, if left out.")


class RunFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    month = MonthFilter("month")


class BillRuns(ListModelMixin, RetrieveModelMixin, Resource):
    """The workers carry a run out. Read it until it has `finished_at`."""

    queryset = BillRun.objects.none()
    serializer_class, filterset_class = BillRunSerializer, RunFilter
    needs = {
        **to_read("billing.view_billrun"),
        "create": "billing.add_billrun",
        "issue": "billing.issue_bill",
    }

    def get_queryset(self) -> QuerySet[BillRun]:
        entries = RunEntry.objects.filter(operator__in=self.caller.operators())
        runs = BillRun.objects.filter(Exists(entries.filter(run=OuterRef("pk"))))
        own = Prefetch("entries", entries.select_related("bill__invoice"), to_attr="own_entries")
        return runs.select_related("provider").prefetch_related(own)

    @extend_schema(request=NewRun, responses={202: BillRunSerializer})
    def create(self, request: Request) -> Response:
        """Draft a month's bills. Nothing goes out until they are issued."""
        given = self.read(NewRun)
        operators = self.caller.operators().filter(provider=given["provider"]).order_by("code")
        if "operator" in given:
            operators = operators.filter(pk=given["operator"].pk)
        if not operators:
            raise Refused([Problem("it has no such operator to bill", column="provider")])
        return self._start(list(operators), given["month"])

    @extend_schema(request=None, responses={202: BillRunSerializer})
    @action(detail=True, methods=["post"])
    def issue(self, request: Request, pk: str) -> Response:
        """Start a second run, which issues this one's drafts as they stand, dated today."""
        run = self.get_object()
        operators = [entry.operator_id for entry in run.own_entries]
        drafts = Bill.objects.filter(
            month=run.month, operator__in=operators, status=Bill.Status.DRAFT
        ).order_by("operator__code")
        if not (run.finished_at and drafts):
            raise Refused("This run has not finished, or has no drafts to issue.")
        if stale := [bill for bill in drafts if is_stale(bill)]:
            raise Refused(Problem(f"{bill} is out of date. Draft it again.") for bill in stale)
        return self._start([bill.operator for bill in drafts], run.month, issue=True)

    def _start(self, operators: list[Operator], month: date, *, issue: bool = False) -> Response:
        provider = operators[0].provider
        run = start_run(
            provider,
            month,
            operators=operators,
            issue_on=provider.today() if issue else None,
            reviewed_only=issue,
            user=self.caller.user,
        )
        try:
            send_to_workers(run)
        except (OperationalError, OSError):
            raise Unavailable(f"Run {run.pk} is recorded, and waits for the queue.") from None
        return self.show(run.pk, 202)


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


class Reason(Shape):
    reason = s.CharField(max_length=250)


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
        if not hold.acceptable:
            raise Refused("This hold does not wait for samples. Mend its cause instead.")
        accepted = accept_samples(
            hold.bill.operator,
            tariff=hold.item,
            month=hold.since,
            reason=given["reason"],
            author=self.caller.author(),
        )
        return Response(AcceptedMonthSerializer(accepted).data)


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
    day = Day(required=False, help_text="Today, if left out.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "service" in attrs:
            operator = attrs["operator"]
            named = operator.provider.services.filter(reference=attrs["service"])
            attrs["service"] = (
                named.filter(periods__operator=operator).first()
                or named.filter(orders__operator=operator).first()
            )
            if attrs["service"] is None:
                raise s.ValidationError({"service": "This operator has had no such service."})
        return attrs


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
        """The operator reads the reason on its invoice. Each request adds another charge."""
        added = add_manual_charge(author=self.caller.author(), **self.read(NewManualCharge))
        return self.show(added.pk, 201)

    @extend_schema(request=Why)
    @action(detail=True, methods=["post"])
    def void(self, request: Request, pk: str) -> Response:
        """If it has been billed, the next bill reverses it."""
        manual = self.get_object()
        void_manual_charge(manual, author=self.caller.author(self.read(Why).get("why", "")))
        return self.show(manual.pk)
