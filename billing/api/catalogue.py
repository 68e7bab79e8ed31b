"""Providers, and their products, prices and promotions."""

from functools import cache
from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.conventions import READING, Resource, to_read
from billing.api.fields import Amount, Day, Rate, Shape, Why
from billing.reports.promotion_lists import promotions_known_to
from pricing.models import Product
from pricing.queries import book_of
from pricing.sheet import SheetRow, price_sheet
from promotions.actions.edit_promotions import withdraw_promotion
from promotions.models import Promotion
from promotions.wording import terms_of
from wholesale.models import Provider


class AsOf(s.Serializer[Any]):
    on = Day(required=False, help_text="Today, if left out.")


class Price(Shape):
    item = s.CharField(source="item.code")
    name = s.CharField(source="item.name")
    per = s.CharField(source="item.per")
    when = s.CharField(source="price.selector", help_text="Empty if it always applies.")
    amount = Rate(source="price.amount", allow_null=True, help_text="Null if still to be set.")
    first_day = s.DateField(source="price.period.start")
    last_day = s.DateField(allow_null=True)
    is_sample = s.BooleanField(source="price.is_sample", help_text="The amount is invented.")


class PriceList(Shape):
    on = s.DateField(source="day")
    currency = s.CharField(source="provider.currency")
    prices = Price(many=True)
    announced = Price(many=True, help_text="Published changes that come later.")


class ProviderSerializer(Shape):
    id = s.IntegerField()
    code = s.CharField()
    name = s.CharField()
    currency = s.CharField()


class Providers(ListModelMixin, RetrieveModelMixin, Resource):
    """The networks whose products are sold."""

    queryset = Provider.objects.none()
    serializer_class = ProviderSerializer
    lookup_field, lookup_value_regex = "code", "[-a-zA-Z0-9_.]+"
    needs = {**to_read("wholesale.view_provider"), "prices": "pricing.view_pricelist"}
    for_operators = (*READING, "prices")

    def get_queryset(self) -> QuerySet[Provider]:
        return self.caller.providers()

    @extend_schema(parameters=[AsOf], responses=PriceList)
    @action(detail=True)
    def prices(self, request: Request, code: str) -> Response:
        """The published prices on a day. Drafts never show."""
        provider = self.get_object()
        sheet = price_sheet(provider, self.read(AsOf).get("on") or provider.today())
        return Response(PriceList(sheet).data)


class ProductSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    code = s.CharField()
    name = s.CharField()
    set = s.CharField(source="product_set.code")
    rent_free = s.BooleanField()
    rental = s.SerializerMethodField(help_text="Its prices on the day asked for.")

    @extend_schema_field(Price(many=True))
    def get_rental(self, product: Product) -> Any:
        item = self.context["book_of"](product.provider).items.get(product.code)
        day = self.context["on"] or product.provider.today()
        rows = [SheetRow(item, p) for p in item.prices if p.period.includes(day)] if item else []
        return Price(rows, many=True).data


class ProductFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    code = filters.CharFilter("code")
    set = filters.CharFilter("product_set__code")


@extend_schema(parameters=[AsOf])
class Products(ListModelMixin, RetrieveModelMixin, Resource):
    """What can be ordered, with its rental on a day."""

    queryset = Product.objects.none()
    serializer_class, filterset_class = ProductSerializer, ProductFilter
    needs, for_operators = to_read("pricing.view_product"), READING

    def get_queryset(self) -> QuerySet[Product]:
        products = Product.objects.filter(provider__in=self.caller.providers())
        return products.select_related("provider", "product_set")

    def get_serializer(self, *args: Any, **kwargs: Any) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return ProductSerializer()
        context = {"on": self.read(AsOf).get("on"), "book_of": cache(book_of)}
        return ProductSerializer(*args, context=context, **kwargs)


class PromotionSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    code = s.CharField()
    name = s.CharField()
    benefit = s.ChoiceField(Promotion.Benefit.values)
    amount = Amount(allow_null=True)
    first_day = s.DateField(source="start")
    last_day = s.DateField(allow_null=True)
    withdrawn_from = s.DateField(allow_null=True)
    terms = s.SerializerMethodField(help_text="In words, by heading.")

    def get_terms(self, promotion: Promotion) -> dict[str, str]:
        return dict(terms_of(promotion))


class Withdrawal(Why):
    withdrawn_from = Day(help_text="The first day on which nothing is earned.")


class PromotionFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    code = filters.CharFilter("code")


@extend_schema_view(withdraw=extend_schema(request=Withdrawal))
class Promotions(ListModelMixin, RetrieveModelMixin, Resource):
    """An operator sees those that have started, or that it has been paid under."""

    queryset = Promotion.objects.none()
    serializer_class, filterset_class = PromotionSerializer, PromotionFilter
    needs = {**to_read("promotions.view_promotion"), "withdraw": "promotions.change_promotion"}
    for_operators = READING

    def get_queryset(self) -> QuerySet[Promotion]:
        if self.caller.is_staff:
            return Promotion.objects.select_related("provider")
        return promotions_known_to(self.caller.operators().get())

    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """Whatever has been paid from that day on, the next bills take back."""
        promotion, given = self.get_object(), self.read(Withdrawal)
        author = self.caller.author(given.get("why", ""))
        withdraw_promotion(promotion, first_day=given["withdrawn_from"], author=author)
        return self.show(promotion.pk)
