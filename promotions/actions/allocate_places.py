"""Handing out the places of lifetime-price promotions."""

from orders.actions.price_plans import grant_price_plans
from promotions.eligibility import pool_rulings
from promotions.models import PlacesDecided, Promotion
from wholesale.facts.changes import changing
from wholesale.models import Provider, Revision


def allocate_places(provider: Provider) -> None:
    """Bring every line's place up to date with the orders. Each bill calls it before it is rated.

    It decides for all operators at once, under the provider's lock, and rating only reads the
    result. So operators can be billed in any order, or side by side, and get the same places.
    """
    current = Revision.objects.filter(provider=provider).values("number")
    if PlacesDecided.objects.filter(provider=provider, revision__in=current).exists():
        return
    with changing(provider) as marks:
        plans: dict[int, str] = {}
        pools = provider.promotions.filter(benefit=Promotion.Benefit.LIFETIME_PRICE)
        for promotion in pools.order_by("start", "code"):
            for claim, place, _ in pool_rulings(promotion):
                if place:
                    plans.setdefault(claim.order, promotion.price_plan)
        grant_price_plans(provider, plans, marks)
        PlacesDecided.objects.update_or_create(
            provider=provider, defaults={"revision": marks.revision}
        )
