"""An operator's own standing in promotions, and the numbers behind its credits and clawbacks."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Max, QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.generic import TemplateView

from billing.models import Bill
from billing.portal.invoices import InvoicesView
from billing.reports import promotion_lists as lists
from billing.reports.eligible_lines import eligible_response, has_eligible_lines
from promotions.models import Promotion
from promotions.queries import places_taken, standing
from promotions.wording import outcome_of, terms_of

LINES_A_PAGE = 50


class PromotionsView(InvoicesView):
    section = "promotions"

    def promotions(self) -> QuerySet[Promotion]:
        return lists.promotions_known_to(self.operator)

    def promotion(self) -> Promotion:
        return get_object_or_404(self.promotions(), pk=self.kwargs["promotion"])

    def day(self, form: lists.DayForm) -> date:
        issued = self.operator.bills.filter(status=Bill.Status.ISSUED)
        return form.day(
            issued.aggregate(last=Max("month"))["last"] or self.operator.provider.today()
        )


class PromotionList(PromotionsView, TemplateView):
    template_name = "portal/promotions.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        billed: dict[str, Decimal] = defaultdict(Decimal)
        for line in lists.promotion_lines().filter(invoice__in=self.invoices()):
            billed[lists.source_of(line)] += line.net
        rows = [(p, billed.get(p.source), billed.get(p.clawback_source)) for p in self.promotions()]
        return super().get_context_data(rows=rows)


class PromotionPage(PromotionsView, TemplateView):
    template_name = "portal/promotion.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        promotion, form = self.promotion(), lists.DayForm(self.request.GET)
        on, more = self.day(form), dict[str, Any]()
        if found := standing(promotion, self.operator, on=on):
            pages = Paginator(list(lists.watched_lines(found)), LINES_A_PAGE)
            more["page"] = pages.get_page(self.request.GET.get("page"))
            more["outcome"] = outcome_of(found, on=on)
            more["gauge_max"] = 2 * found.rule.percent or 1
        if promotion.benefit == Promotion.Benefit.LIFETIME_PRICE:
            more["places"] = places_taken(promotion)[self.operator.pk]
        return super().get_context_data(
            promotion=promotion,
            terms=terms_of(promotion),
            form=form,
            on=on,
            standing=found,
            has_eligible_lines=has_eligible_lines(promotion),
            bulks=lists.in_bulk(lists.lines_of(promotion).filter(invoice__in=self.invoices())),
            **more,
        )


class WatchedDownload(PromotionsView):
    def get(self, request: HttpRequest, promotion: int) -> HttpResponseBase:
        chosen, on = self.promotion(), self.day(lists.DayForm(request.GET))
        if (found := standing(chosen, self.operator, on=on)) is None:
            raise Http404
        return lists.watched_response(chosen, self.operator, found, on=on)


class EligibleDownload(PromotionsView):
    def get(self, request: HttpRequest, promotion: int) -> HttpResponseBase:
        if not has_eligible_lines(chosen := self.promotion()):
            raise Http404
        return eligible_response(chosen, self.operator)


class NumbersDownload(InvoicesView):
    def get(self, request: HttpRequest, number: str, line: int) -> HttpResponseBase:
        invoice = self.invoice()
        chosen = get_object_or_404(lists.promotion_lines(), invoice=invoice, pk=line)
        return lists.numbers_response(invoice, lists.source_of(chosen))
