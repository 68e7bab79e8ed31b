"""What promotions have paid, how operators stand in them, and why an order earned or did not."""

from collections.abc import Iterable
from datetime import date
from itertools import islice
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Max, QuerySet
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils.html import format_html

from billing.admin import back_dating
from billing.models import Bill, Charge, Invoice
from billing.reports import promotion_lists as lists
from billing.reports.promotions import verdicts
from orders.models import Order
from promotions.admin.promotions import PromotionTermsDesk
from promotions.models import ClawbackWaiver, Promotion
from promotions.queries import standing, standings
from promotions.rules.clawback import Standing
from promotions.wording import outcome_of
from wholesale.access.roles import operators_for
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import PANEL_ROWS, Button, Panel, link, money, month_name, url_of
from wholesale.models import Operator
from wholesale.values.periods import day_name


def _latest_cutoff(promotion: Promotion) -> date:
    bills = Bill.objects.filter(operator__provider=promotion.provider_id)
    return bills.aggregate(last=Max("month"))["last"] or promotion.provider.today()


def _figures(bulk: lists.Bulk) -> tuple[Any, ...]:
    download = link(url_of(Promotion, "numbers", line=bulk.line.pk), "Download CSV")
    return download, bulk.count, money(bulk.net, bulk.line.invoice.currency)


@panel(Promotion, order=30, shared=True)
def _billed(promotion: Promotion, operators: QuerySet[Operator]) -> Panel | None:
    if promotion.benefit == Promotion.Benefit.LIFETIME_PRICE:
        return None
    lines = lists.lines_of(promotion).filter(invoice__operator__in=operators)
    lines = lines.select_related("invoice__operator", "invoice__bill")
    rows = []
    for bulk in lists.in_bulk(lines)[:PANEL_ROWS]:
        invoice = bulk.line.invoice
        where = link(invoice) if invoice.is_issued else link(invoice.bill, "Draft")
        what = "Clawback" if bulk.line.source == promotion.clawback_source else "Credit"
        rows.append((month_name(invoice.month), invoice.operator, where, what, *_figures(bulk)))
    return Panel(
        "Latest credits and clawbacks",
        ["Month", "Operator", "Invoice or draft", "What", "Numbers", "Charges", "Net"],
        rows,
        Charge,
        empty="None is on an invoice or a draft yet.",
        figures=2,
    )


def promotion_panels(invoice: Invoice) -> Iterable[Panel]:
    if found := lists.in_bulk(lists.promotion_lines().filter(invoice=invoice)):
        rows = [(bulk.line.description, *_figures(bulk)) for bulk in found]
        header = ["Credit or clawback", "Numbers", "Charges", "Net"]
        yield Panel("Promotions", header, rows, Charge, figures=2)


@admin.register(Promotion)
class PromotionDesk(PromotionTermsDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 70, "Promotions", "redeem")
    add_form = back_dating.PromotionForm
    record_forms = PromotionTermsDesk.record_forms | {
        "edit": back_dating.PromotionForm,
        "copy": back_dating.CopyPromotion,
        "withdraw": back_dating.WithdrawPromotion,
        "restore": back_dating.RestorePromotion,
    }

    def get_urls(self) -> list[Any]:
        return [
            self.route("<int:object_id>/standing/", "standing", self.standing_view),
            self.route("<int:object_id>/lines/", "lines", self.lines_view),
            self.route("numbers/", "numbers", self.numbers_view),
            self.route("verdicts/", "verdicts", self.verdicts_view),
            *super().get_urls(),
        ]

    def links(self, record: Promotion) -> Iterable[Button]:
        if record.clawback:
            yield Button("Early leavers", url_of(record, "standing"), "primary")
        yield from super().links(record)

    def _other(self, request: HttpRequest, model: Any, parameter: str) -> Any:
        """A record of another desk, which says whether this user may see it."""
        desk: Any = self.admin_site.get_model_admin(model)
        return desk.find(request, request.GET.get(parameter, ""))

    def _with_clawback(self, request: HttpRequest, object_id: int) -> tuple[Promotion, Any, date]:
        promotion, form = self.find(request, object_id), lists.DayForm(request.GET)
        if promotion.clawback is None:
            raise Http404
        return promotion, form, form.day(_latest_cutoff(promotion))

    def standing_view(self, request: Any, object_id: int, name: str) -> Any:
        promotion, form, on = self._with_clawback(request, object_id)
        waivers = {waiver.operator_id: waiver for waiver in promotion.waivers.all()}
        currency, rows = promotion.provider.currency, []
        operators = operators_for(request.user).filter(provider=promotion.provider_id)
        with_terms = list(operators.prefetch_related("terms"))
        for operator, found in standings(promotion, with_terms, on=on).items():
            lines = url_of(promotion, "lines", operator=operator.pk, on=on)
            waiver = _waiver_link(request, promotion, operator, waivers.get(operator.pk))
            rows.append(
                (
                    *(link(lines, operator), _gauge(found, on), waiver, found.due, found.rebated),
                    *(len(found.leavers), len(found.inside)),
                    *(money(found.at_stake, currency), money(found.at_worst, currency)),
                )
            )
        header = [
            *("Operator", "Early-leaver rate", "Waiver", "Due", "Rebated", "Left early"),
            *(f"Inside {promotion.clawback_days} days", "At stake", "At worst"),
        ]
        panel = Panel("Operators", header, rows, empty="There are no operators yet.", figures=5)
        return self.page(
            request,
            "standing",
            title=f"Early leavers: {promotion}",
            original=promotion,
            form=form,
            on=on,
            panels=[panel],
        )

    def lines_view(self, request: HttpRequest, object_id: int, name: str) -> Any:
        promotion, _, on = self._with_clawback(request, object_id)
        operator = self._other(request, Operator, "operator")
        found = standing(promotion, operator, on=on)
        if found is None or operator.provider_id != promotion.provider_id:
            raise Http404
        if "csv" in request.GET:
            return lists.watched_response(promotion, operator, found, on=on)
        download = url_of(promotion, "lines", operator=operator.pk, on=on, csv=1)
        rows = [
            (line.service, link(url_of(Order, q=line.order), line.order), *line[2:])
            for line in islice(lists.watched_lines(found), PANEL_ROWS)
        ]
        total = len(found.leavers) + len(found.inside)
        panel = Panel(
            "Lines" if total == len(rows) else f"The first {len(rows)} of {total:,} lines",
            ["Number", "Order", "Standing", "Connected", "Ceased", "Early if ceased by"],
            rows,
            empty="No line has left early, and none still can.",
        )
        return self.page(
            request,
            "record",
            title=f"Early leavers of {operator}: {promotion}",
            original=promotion,
            buttons=[
                Button("Download CSV", download),
                Button("All operators", url_of(promotion, "standing", on=on)),
            ],
            facts=[("As of", day_name(on)), ("Early-leaver rate", _gauge(found, on))],
            panels=[panel],
        )

    def numbers_view(self, request: HttpRequest, name: str) -> Any:
        if not self.admin_site.get_model_admin(Charge).has_view_permission(request):
            raise PermissionDenied
        if not (chosen := request.GET.get("line", "")).isdecimal():
            raise Http404
        lines = lists.promotion_lines().filter(invoice__operator__in=operators_for(request.user))
        line = get_object_or_404(lines, pk=chosen)
        return lists.numbers_response(line.invoice, lists.source_of(line))

    def verdicts_view(self, request: HttpRequest, name: str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        order = self._other(request, Order, "order")
        rows = [
            (v.promotion, v.earns, f"{v.reason[:1].upper()}{v.reason[1:]}.")
            for v in verdicts(order)
        ]
        panel = Panel("Promotions", ["Promotion", "Earns", "Why"], rows, empty="There are none.")
        return self.page(
            request,
            "record",
            title=f"Promotions for order {order.reference}",
            buttons=[Button("Back to the order", url_of(order))],
            panels=[panel],
        )


def _gauge(found: Standing, on: date) -> str:
    # The threshold is at the middle of the bar, so that every operator's reads alike.
    return format_html(
        '<span class="desk-gauge{}"><meter max="{}" value="{}" aria-hidden="true"></meter></span>'
        ' <b>{}%</b><span class="desk-aside">{}</span>',
        " is-over" if found.is_over else "",
        2 * found.rule.percent or 1,
        found.rate,
        found.rate,
        outcome_of(found, on=on),
    )


def _waiver_link(
    request: Any, promotion: Promotion, operator: Operator, waiver: ClawbackWaiver | None
) -> str:
    if waiver:
        if request.user.has_perm("promotions.delete_clawbackwaiver"):
            return link(url_of(waiver, "reinstate"), "Reinstate")
    elif request.user.has_perm("promotions.add_clawbackwaiver"):
        address = url_of(ClawbackWaiver, "add", promotion=promotion.pk, operator=operator.pk)
        return link(address, "Waive")
    return ""


@panel(Order, order=10)
def order_promotions(order: Order) -> Panel:
    # Only a link: a pool's verdict goes through every order that wanted a place.
    address = url_of(Promotion, "verdicts", order=order.pk)
    words = "Why this order did or did not earn each promotion"
    return Panel("Promotions", [], [[link(address, words)]], Promotion)
