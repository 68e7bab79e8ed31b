"""Bill runs."""

import django_filters as filters
from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from drf_spectacular.utils import extend_schema
from kombu.exceptions import OperationalError
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import Resource, Unavailable, to_read
from billing.api.fields import (
    Month,
    MonthFilter,
    OwnOperator,
    OwnProvider,
    Shape,
)
from billing.invoicing.runs import start_issuing, start_run
from billing.models import Bill, BillRun, RunEntry
from billing.tasks import send_to_workers
from wholesale.values.problems import Problem, Refused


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
        user = self.caller.user
        return self._send(
            start_run(given["provider"], given["month"], operators=operators, user=user)
        )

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
        return self._send(start_issuing(list(drafts), user=self.caller.user))

    def _send(self, run: BillRun) -> Response:
        try:
            send_to_workers(run)
        except (OperationalError, OSError):
            raise Unavailable(f"Run {run.pk} is recorded, and waits for the queue.") from None
        return self.show(run.pk, 202)
