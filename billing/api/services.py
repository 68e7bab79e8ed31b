"""Lines and circuits, and the traffic that was measured on them."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters as filters
from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import READING, Resource, to_read
from billing.api.fields import Day, Exact, IdFilter, LineFilter, LineNumber, OwnProvider, Shape, Why
from billing.loading.upload_file import may_upload, upload_file
from orders.models import Service, ServicePeriod
from orders.traffic.packing import BPS_PER_MBPS, GAP
from orders.traffic.queries import samples_of
from wholesale.models.base import in_force_on
from wholesale.tables import SourceFile
from wholesale.values.clocks import midnight
from wholesale.values.periods import DAY

# Bytes. A request must answer before it times out; the admin queues larger files.
LARGEST_FILE = 20_000_000


class ServicePeriodSerializer(Shape):
    operator = s.IntegerField(source="operator_id")
    product = s.CharField(source="product.code")
    quantity = s.IntegerField()
    facts = s.DictField(child=s.CharField())
    first_day = s.DateField(source="start")
    last_day = s.DateField(allow_null=True)


class ServiceSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    reference = LineNumber(source="*", help_text="Number or circuit id.")
    periods = ServicePeriodSerializer(many=True, source="own_periods")


class ServiceFilter(filters.FilterSet):
    reference = LineFilter("pk")
    operator = IdFilter("operator")
    product = filters.CharFilter("product__code")
    on = filters.DateFilter(
        method=lambda periods, _, day: periods.filter(in_force_on(day)),
        help_text="In service on this day.",
    )

    def filter_queryset(self, queryset: QuerySet[Service]) -> QuerySet[Service]:
        """All must hold of one period of the caller's, or they would tell of other operators'."""
        given = self.form.cleaned_data
        services = self.filters["reference"].filter(queryset, given["reference"])
        if not (asked := [name for name in ("operator", "product", "on") if given[name]]):
            return services
        periods = ServicePeriod.objects.filter(operator__in=self.request.auth.operators())
        for name in asked:
            periods = self.filters[name].filter(periods, given[name])
        return services.filter(Exists(periods.filter(service=OuterRef("pk"))))


class OneDay(Shape):
    day = Day(help_text="On the provider's clock.")


class Sample(Shape):
    time = s.CharField(help_text="The start of its interval, with the provider's offset.")
    traffic_class = s.CharField()
    down_mbps = Exact(allow_null=True)
    up_mbps = Exact(allow_null=True)


class DayOfSamples(Shape):
    samples = Sample(many=True)


def _samples_on(service: Service, day: date) -> Iterator[dict[str, Any]]:
    zone = service.provider.zone
    start, end = midnight(day, zone), midnight(day + DAY, zone)
    stored = service.traffic.filter(day__range=(day - DAY, day + DAY))
    for minutes in sorted(set(stored.values_list("minutes", flat=True))):
        seconds = minutes * 60
        slots = range(start // seconds, end // seconds)
        for _, classes in samples_of([service.pk], minutes, slots):
            for name, rates in classes.items():
                for slot, down, up in zip(slots, *rates.tolist(), strict=True):
                    if (down, up) != (GAP, GAP):
                        yield {
                            "time": datetime.fromtimestamp(slot * seconds, zone).isoformat(),
                            "traffic_class": name,
                            "down_mbps": _mbps(down),
                            "up_mbps": _mbps(up),
                        }


def _mbps(bps: int) -> Decimal | None:
    return None if bps == GAP else Decimal(bps) / BPS_PER_MBPS


class Services(ListModelMixin, RetrieveModelMixin, Resource):
    """Lines and circuits. After a transfer, each operator sees only its own time on one."""

    queryset = Service.objects.none()
    serializer_class, filterset_class = ServiceSerializer, ServiceFilter
    needs = {**to_read("orders.view_service"), "samples": "orders.view_trafficday"}
    for_operators = (*READING, "samples")

    def periods(self) -> QuerySet[ServicePeriod]:
        return ServicePeriod.objects.filter(operator__in=self.caller.operators())

    def get_queryset(self) -> QuerySet[Service]:
        shown = self.periods().select_related("product").order_by("start")
        services = Service.objects.prefetch_related(
            "provider", Prefetch("periods", shown, to_attr="own_periods")
        )
        if self.caller.reaches_all:
            return services
        return services.filter(Exists(self.periods().filter(service=OuterRef("pk"))))

    @extend_schema(parameters=[OneDay], responses=DayOfSamples)
    @action(detail=True)
    def samples(self, request: Request, pk: str) -> Response:
        """One day's traffic. A gap has no row, nor has a day on which it was another's."""
        service, day = self.get_object(), self.read(OneDay)["day"]
        is_own = self.periods().filter(in_force_on(day), service=service).exists()
        found = list(_samples_on(service, day)) if is_own or self.caller.reaches_all else []
        return Response(DayOfSamples({"samples": found}).data)


class SampleFile(Why):
    provider = OwnProvider()
    file = s.FileField(help_text="As `wholesale load traffic` reads it. It may be gzipped.")
    dry_run = s.BooleanField(default=False, help_text="Check it, and store nothing.")

    def validate_file(self, file: Any) -> Any:
        if file.size > LARGEST_FILE:
            raise s.ValidationError(f"Split it into files of at most {LARGEST_FILE:,} bytes.")
        return file


class Loaded(Shape):
    counts = s.DictField(child=s.IntegerField(), help_text="New, replaced and unchanged.")
    notes = s.ListField(child=s.CharField())


class Samples(Resource):
    serializer_class, parser_classes = Loaded, [MultiPartParser]
    needs = {"create": "orders.add_trafficday"}

    @extend_schema(request=SampleFile, responses={200: Loaded})
    def create(self, request: Request) -> Response:
        """Load a file of traffic, all or nothing. A sample sent again replaces the earlier one."""
        if not may_upload(self.caller.user, "traffic"):
            raise PermissionDenied
        given = self.read(SampleFile)
        outcome = upload_file(
            "traffic",
            SourceFile.of(given["file"].name, given["file"].read()),
            provider=given["provider"],
            user=self.caller.user,
            reason=given.get("why", ""),
            dry_run=given["dry_run"],
        )
        return Response(Loaded(outcome).data)
