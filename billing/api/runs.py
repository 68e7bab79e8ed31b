"""Bill runs."""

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

from billing.api.conventions import Resource, Unavailable, to_read
from billing.api.fields import (
    Amount,
    Month,
    MonthFilter,
    OwnOperator,
    OwnProvider,
    Shape,
)
from billing.invoicing.runs import as_meant, start_issuing, start_run
from billing.models import Bill, BillRun, RunEntry
from billing.tasks import send_to_workers
from wholesale.values.problems import Problem, Refused, quoted
from wholesale.values.questions import question


class RunEntrySerializer(Shape):
    operator = s.IntegerField(source="operator_id")
    status = s.ChoiceField(RunEntry.Status.values)
    message = s.CharField()
    invoice = s.IntegerField(
        source="bill.invoice.pk", allow_null=True, help_text="The first of `invoices`."
    )
    warnings = s.ListField(source="bill.warnings", child=s.CharField(), allow_null=True)
    bill = s.IntegerField(
        source="bill_id", allow_null=True, help_text="Each new draft has a new id."
    )
    total = Amount(source="bill.total", allow_null=True)
    invoices = s.SerializerMethodField(help_text="One for each billing account with charges.")

    def get_invoices(self, entry: RunEntry) -> list[int]:
        return [invoice.pk for invoice in entry.bill.own_invoices] if entry.bill else []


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


class MeantDraft(Shape):
    bill = s.IntegerField(min_value=1, max_value=2**63 - 1)
    total = Amount(required=False, help_text="It is refused if it now comes to anything else.")


class Issuing(Shape):
    drafts = MeantDraft(
        many=True, required=False, help_text="Only these, as the run's entries showed them."
    )
    ahead = s.BooleanField(default=False, help_text="Needed for a month later than next month.")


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
        own = Prefetch(
            "entries",
            entries.select_related("bill").prefetch_related("bill__invoices"),
            to_attr="own_entries",
        )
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

    @extend_schema(request=Issuing, responses={202: BillRunSerializer})
    @action(detail=True, methods=["post"])
    def issue(self, request: Request, pk: str) -> Response:
        """Start a second run, which issues this one's drafts as they stand, dated today."""
        run, given = self.get_object(), self._meant()
        operators = [entry.operator_id for entry in run.own_entries]
        drafts = Bill.objects.filter(
            month=run.month, operator__in=operators, status=Bill.Status.DRAFT
        ).order_by("operator__code")
        if not (run.finished_at and drafts):
            raise Refused("This run has not finished, or has no drafts to issue.")
        if "drafts" in given:
            meant = {one["bill"]: one.get("total") for one in given["drafts"]}
            chosen = as_meant(list(drafts), meant)
        else:
            chosen, own = list(drafts), {entry.bill_id for entry in run.own_entries}
            for draft in (draft for draft in chosen if draft.pk not in own):
                question(f"{draft} has been drafted again since this run, and is {draft.total}.")
        return self._send(start_issuing(chosen, user=self.caller.user, ahead=given["ahead"]))

    def _meant(self) -> dict[str, Any]:
        """The first release ignored the body, so whatever else it holds is only questioned."""
        is_json = self.request.content_type.startswith("application/json")
        body = self.request.data if is_json and isinstance(self.request.data, dict) else {}
        known = Issuing().fields
        for name in sorted(body.keys() - known.keys()):
            question(f"There is no field {quoted(name)}, so it was passed over.")
        given = Issuing(data={name: body[name] for name in body.keys() & known.keys()})
        given.is_valid(raise_exception=True)
        return given.validated_data

    def _send(self, run: BillRun) -> Response:
        try:
            send_to_workers(run)
        except (OperationalError, OSError):
            raise Unavailable(f"Run {run.pk} is recorded, and waits for the queue.") from None
        return self.show(run.pk, 202)
