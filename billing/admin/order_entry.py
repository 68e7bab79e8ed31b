"""Order entry: only the facts that apply, and a quote before the order is saved."""

from collections.abc import Mapping
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404

from billing.models import Bill
from billing.reports.quotes import Quote, quote_order
from orders.admin.order_forms import OrderForm
from orders.admin.orders import OrderDesk
from orders.models import Order, ServicePeriod
from orders.numbers import lines_found
from orders.rules.asked import facts_asked, unit_of_quantity
from orders.rules.records import FORMALITIES, OrderType
from pricing.queries import book_of
from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.forms import Done
from wholesale.admin.showing import Panel, money, month_name, shown, url_of
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.periods import add_months
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import hearing_questions, question

_UNITS = {"hour": "hours", "day": "days", "metre": "metres", "km": "kilometres"}
_MONTHS_ORDINARILY_LATE = 9


def idle_fields(provider: Provider, typed: Mapping[str, Any], user: Any) -> set[str]:
    """The fields that have no bearing on an order like this one."""
    book = book_of(provider)
    try:
        kind = OrderType(typed.get("type") or "")
    except ValueError:
        return {"item", "new_service", *(f"fact_{name}" for name in book.facts)}
    is_charge = kind is OrderType.CHARGE
    named = typed.get("item" if is_charge else "product") or ""
    named = named if named in (book.items if is_charge else book.products) else ""
    asked = set()
    for old in _products_on_line(provider, kind, str(typed.get("service") or ""), user):
        asked |= facts_asked(book, kind, named, old)
    for promotion in provider.promotions.exclude(facts={}):
        if kind.value in promotion.order_types and (named or kind is not OrderType.PROVIDE):
            asked |= promotion.facts.keys()
    idle = {f"fact_{name}" for name in book.facts.keys() - asked}
    if kind is OrderType.CEASE or kind in FORMALITIES:
        idle |= {"product", "quantity"}  # It takes the line as it stands.
    if kind is not OrderType.RENUMBER:
        idle.add("new_service")
    return idle | {"product" if is_charge else "item"}


def quantity_help(provider: Provider, typed: Mapping[str, Any]) -> str:
    """What Quantity counts, where that is not lines."""
    if typed.get("type") != OrderType.CHARGE:
        return ""
    unit = _UNITS.get(unit_of_quantity(book_of(provider), str(typed.get("item"))))
    return f"In {unit}, such as 2.5. Empty means 1." if unit else ""


def _products_on_line(
    provider: Provider, kind: OrderType, service: str, user: Any
) -> set[str | None]:
    """All that it has had, since the order's date may not have been typed yet."""
    if kind is OrderType.PROVIDE:
        return {None}
    periods = ServicePeriod.objects.filter(
        service__provider=provider, service__in=lines_found(service)
    )
    if kind is not OrderType.TRANSFER and not reaches_every_operator(user):
        periods = periods.filter(operator__in=operators_for(user))
    found: set[str | None] = set(periods.values_list("product__code", flat=True))
    return found | {None} if kind is OrderType.MIGRATE or not found else found


def quote_panels(quote: Quote) -> list[Panel]:
    rows: list[tuple[Any, ...]] = [
        (
            *(charge.description, charge.kind.capitalize(), charge.period.start),
            *(charge.period.last_day, charge.explanation, money(charge.amount, quote.currency)),
        )
        for charge in quote.charges
    ]
    if rows:
        rows.append(("Total before tax", *"\xa0" * 4, money(quote.total, quote.currency)))
    title = (
        f"Quote for {quote.operator}: effective {shown(quote.effective)},"
        f" up to the bill of {month_name(quote.month)}"
    )
    if quote.assumed_completed:
        title += f", if it is completed on {shown(quote.assumed_completed)}"
    header = ["Charge", "Kind", "From", "To", "Explanation", "Amount"]
    panels = [
        Panel(title, header, rows, empty="It adds no charge, and takes none away.", figures=1)
    ]
    if quote.holds:
        held = [(hold.item, hold.since, hold.reason) for hold in quote.holds]
        panels.append(Panel("Held, and not in the total", ["Item", "Since", "Reason"], held))
    return panels


class QuotedOrderForm(OrderForm):
    template = "order_entry"

    def prepare(self) -> None:
        super().prepare()
        typed = self.data if self.is_bound else self.initial
        # Whatever has a value stays in sight, so that nothing is saved or cleared unseen.
        self.idle = {n for n in idle_fields(self.provider, typed, self.user) if not typed.get(n)}
        self.fields["quantity"].help_text = quantity_help(self.provider, typed)
        self.quoted_doubts: list[str] = []
        self.fields_url = url_of(Order, "fields", provider=self.provider.pk)

    def show_refusal(self, refusal: Refused) -> None:
        super().show_refusal(refusal)
        self.idle -= self.errors.keys()

    def perform(self, author: Author) -> Done | None:
        if "quote" not in self.data:
            self._question_an_old_date()
            return super().perform(author)
        self.refuse_a_taken_reference()
        # A quote keeps nothing, so it has nothing to confirm. Saving will ask.
        with hearing_questions(lambda doubt: self.quoted_doubts.append(doubt.cause)):
            self._question_an_old_date()
            self.results += quote_panels(quote_order(self.provider, self.order()))
        return None

    def _question_an_old_date(self) -> None:
        """Old orders are ordinary in a file. Typed by hand, it is more often the wrong year."""
        order = self.order()
        if not order.completed or (self.stored and self.stored.completed == order.completed):
            return
        last = Bill.objects.last_issued(self.provider.operators.get(pk=order.operator))
        if last and order.completed < add_months(last.month, -_MONTHS_ORDINARILY_LATE):
            cause = (
                f"it is completed on {order.completed}, and bills have been issued up to"
                f" {last.month:%Y-%m}, so the next may correct every month since"
            )
            question(Problem(cause, column="completed"))


admin.site.unregister(Order)


@admin.register(Order)
class OrderEntryDesk(OrderDesk):
    add_form = QuotedOrderForm
    record_forms = {**OrderDesk.record_forms, "amend": QuotedOrderForm}

    def page(self, request: HttpRequest, template: str, **context: Any) -> Any:
        return super().page(request, getattr(context.get("form"), "template", template), **context)

    def get_urls(self) -> list[Any]:
        return [self.route("fields/", "fields", self.fields_view), *super().get_urls()]

    def fields_view(self, request: HttpRequest, name: str) -> JsonResponse:
        if not (self.has_add_permission(request) or self.allows(request, QuotedOrderForm)):
            raise PermissionDenied
        pk = request.GET.get("provider", "")
        provider = get_object_or_404(Provider, pk=pk if pk.isdecimal() else 0)
        idle = sorted(idle_fields(provider, request.GET, request.user))
        return JsonResponse({"idle": idle, "quantity": quantity_help(provider, request.GET)})
