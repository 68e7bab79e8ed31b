"""The list of promotions, and the page that gives each one's terms."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

from promotions.admin.forms import CopyPromotion, PromotionForm, RestorePromotion, WithdrawPromotion
from promotions.models import Promotion
from promotions.queries import places_taken
from promotions.wording import terms_of
from wholesale.admin.forms import ActionForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import panel
from wholesale.admin.showing import LAST_DAY, Panel, badge, column, link, url_of
from wholesale.models import Operator

Benefit = Promotion.Benefit
_EXAMPLES = {
    Benefit.AMOUNT: "A rebate for each new line, clawed back if it leaves or if too many do.",
    Benefit.AMOUNT_AND_CHARGES: "A credit for each migration, with its connection charge back.",
    Benefit.WAIVER: "Free upgrades for six months.",
    Benefit.RENTAL_DISCOUNT: "Three months free, or a quarter off for the first half-year.",
    Benefit.RETENTION: "A rebate for each line that is kept for a whole year.",
    Benefit.USAGE_TIERS: "A price for a Mbps that falls as each port's traffic rises.",
    Benefit.LIFETIME_PRICE: "An introductory rental for the first lines to be ordered.",
}


def _status(promotion: Promotion) -> str:
    today = promotion.provider.today()
    if promotion.withdrawn_from and promotion.withdrawn_from <= today:
        return badge("withdrawn")
    if today < promotion.start:
        return badge("planned")
    return badge("running" if promotion.running.includes(today) else "ended")


_STATUS = column("Status", _status)
_BENEFIT = column("Benefit", lambda promotion: promotion.get_benefit_display(), "benefit")
_FOR = column("For", lambda one: "Named operators" if one.named_operators() else "Everyone")


@panel(Promotion, order=5, shared=True)
def _named(promotion: Promotion, operators: QuerySet[Operator]) -> Panel | None:
    rows = [[operator] for operator in operators.filter(private_promotions=promotion)]
    return Panel("Only for", [], rows) if rows else None


@panel(Promotion, order=10, shared=True)
def _places(promotion: Promotion, operators: QuerySet[Operator]) -> Panel | None:
    if promotion.benefit != Benefit.LIFETIME_PRICE:
        return None
    taken, places = places_taken(promotion), promotion.places or 0
    left, share = max(places - taken.total(), 0), promotion.places_per_operator or places
    return Panel(
        f"Places: {taken.total():,} of {places:,} taken",
        ["Operator", "Taken", "May still take"],
        [
            (operator, taken[operator.pk], min(left, max(share - taken[operator.pk], 0)))
            for operator in promotion.those_it_is_for(
                operators.filter(provider=promotion.provider_id)
            )
        ],
        empty="There are no operators yet.",
        figures=2,
    )


class PromotionTermsDesk(HistoryDesk):
    operator_path, operator_is_optional = "operators", True
    list_display = ("code", "name", _BENEFIT, _FOR, "start", LAST_DAY, _STATUS, "provider")
    list_display_links = ("code", "name")
    list_select_related = ("provider",)
    list_filter = ("benefit", "provider")
    search_fields = ("code", "name")
    facts = ("provider", "start", LAST_DAY, _STATUS)
    add_form = PromotionForm
    record_forms = {
        "edit": PromotionForm,
        "copy": CopyPromotion,
        "withdraw": WithdrawPromotion,
        "restore": RestorePromotion,
    }

    def get_queryset(self, request: HttpRequest) -> QuerySet[Promotion]:
        return super().get_queryset(request).prefetch_related("operators")

    def run(
        self, request: Any, kind: type[ActionForm], record: Any, title: str, about: Any = None
    ) -> Any:
        if not record.benefit:
            if request.GET.get("benefit") not in Benefit.values:
                return self.page(request, "record", title=title, panels=[_benefits(record)])
            record.benefit = request.GET["benefit"]
        return super().run(request, kind, record, title, about)

    def panels(self, record: Promotion) -> Iterable[Panel]:
        yield Panel("Terms", [], terms_of(record))


def _benefits(promotion: Promotion) -> Panel:
    rows = [
        (link(url_of(Promotion, "add", provider=promotion.provider_id, benefit=b), b.label), words)
        for b, words in _EXAMPLES.items()
    ]
    return Panel("What does it give?", ["Benefit", "For example"], rows)
