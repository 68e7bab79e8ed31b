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
from billing.api.fields import Amount, Day, Exact, Rate, Shape, Why
from billing.reports.promotion_lists import promotions_known_to
from pricing.models import Product
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.sheet import SheetRow, price_sheet
from promotions.actions.edit_promotions import withdraw_promotion
from promotions.models import Promotion
from promotions.wording import terms_of
from wholesale.access.callers import Caller
from wholesale.models import Operator, Provider


class AsOf(s.Serializer[Any]):
    on = Day(required=False, help_text="Today, if left out.")


class PricesAsOf(AsOf):
    operator = s.CharField(
        required=False,
        help_text="For staff: the code of the operator whose private prices to include."
        " An operator's own token always has its own.",
    )


def _payer(caller: Caller, provider: Provider, code: str | None) -> Operator | None:
    operators = caller.operators().filter(provider=provider)
    if not code:
        return None if caller.is_staff else operators.first()
    if not caller.operators().filter(code=code).exists():
        raise s.ValidationError({"operator": ["There is no such operator."]})
    return operators.filter(code=code).first()


class Price(Shape):
    item = s.CharField(source="item.code")
    name = s.CharField(source="item.name")
    per = s.CharField(source="item.per")
    when = s.CharField(source="price.selector", help_text="Empty if it always applies.")
    amount = Rate(source="price.amount", allow_null=True, help_text="Null if still to be set.")
    first_day = s.DateField(source="price.period.start")
    last_day = s.DateField(allow_null=True)
    is_sample = s.BooleanField(source="price.is_sample", help_text="The amount is invented.")
    is_private = s.BooleanField(source="price.is_private", help_text="For this operator alone.")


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

    @extend_schema(parameters=[PricesAsOf], responses=PriceList)
    @action(detail=True)
    def prices(self, request: Request, code: str) -> Response:
        """The published prices on a day. Drafts never show."""
        provider, given = self.get_object(), self.read(PricesAsOf)
        payer = _payer(self.caller, provider, given.get("operator"))
        sheet = price_sheet(provider, given.get("on") or provider.today(), payer)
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
        day = self.context["on"] or product.provider.today()
        item = self.context["book_of"](product.provider).on(day).items.get(product.code)
        rows = [SheetRow(item, p) for p in item.prices if p.period.includes(day)] if item else []
        return Price(rows, many=True).data


class ProductFilter(filters.FilterSet):
    provider = filters.CharFilter("provider__code")
    code = filters.CharFilter("code")
    set = filters.CharFilter("product_set__code")


@extend_schema(parameters=[PricesAsOf])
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
        given = self.read(PricesAsOf)

        @cache
        def book_for_caller(provider: Provider) -> Book:
            payer = _payer(self.caller, provider, given.get("operator"))
            return book_of(provider).for_operator(payer.pk) if payer else book_of(provider)

        context = {"on": given.get("on"), "book_of": book_for_caller}
        return ProductSerializer(*args, context=context, **kwargs)


class PromotionSerializer(Shape):
    id = s.IntegerField()
    provider = s.CharField(source="provider.code")
    code = s.CharField()
    name = s.CharField()
    benefit = s.ChoiceField(Promotion.Benefit.values)
    amount = Amount(allow_null=True)
    percent = Exact(allow_null=True, help_text="Off the rental, for `months`.")
    months = s.IntegerField(allow_null=True)
    clawback_months = s.IntegerField(allow_null=True, help_text="Of a clawback that slides.")
    first_day = s.DateField(source="start")
    last_day = s.DateField(allow_null=True)
    withdrawn_from = s.DateField(allow_null=True)
    terms = s.SerializerMethodField(help_text="In words, by heading.")
    is_private = s.SerializerMethodField(help_text="It is for named operators only.")

    def get_is_private(self, promotion: Promotion) -> bool:
        return bool(promotion.named_operators())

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
        known: QuerySet[Promotion]
        if self.caller.is_staff:
            known = Promotion.objects.open_to(self.caller.operators())
        else:
            known = promotions_known_to(self.caller.operators().get())
        return known.select_related("provider").prefetch_related("operators")

    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """Whatever has been paid from that day on, the next bills take back."""
        promotion, given = self.get_object(), self.read(Withdrawal)
        author = self.caller.author(given.get("why", ""))
        withdraw_promotion(promotion, first_day=given["withdrawn_from"], author=author)
        return self.show(promotion.pk)
