"""An order that chooses an offer by name, and would earn nothing by it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from django.dispatch import receiver

from orders.models import Order
from orders.signals import TextGiven, texts_given
from pricing.queries import book_of
from pricing.rules.conditions import as_text
from promotions.eligibility import eligible_orders, why_not_eligible
from promotions.models import Promotion
from wholesale.db.bulk import chunked
from wholesale.models import Provider
from wholesale.values.problems import quoted, unknown
from wholesale.values.questions import question


@receiver(texts_given)
def _question_offers(*, provider: Provider, texts: Iterable[TextGiven], **_: Any) -> None:
    alike = defaultdict[tuple[int, str, str], list[TextGiven]](list)
    for given in texts:
        alike[given.operator, given.fact, given.text.lower()].append(given)
    promotions = [(one, one.named_operators()) for one in provider.promotions.all() if one.facts]
    facts = book_of(provider).facts
    for (operator, fact, text), orders in alike.items():
        asking = [(one, named) for one, named in promotions if fact in one.facts]
        # Another operator's private offer is answered as one that does not exist.
        theirs = [one for one, named in asking if not named or operator in named]
        if chosen := [one for one in theirs if one.facts[fact].lower() == text]:
            _question_unearned(chosen, [one for one in orders if one.is_completed])
            continue
        usual = {as_text(choice).lower() for choice in facts[fact].choices}
        other_uses = usual - {one.facts[fact].lower() for one, _ in asking}
        if (theirs or (asking and usual)) and text not in other_uses:
            cause = unknown(fact, orders[0].text, [one.facts[fact] for one in theirs])
            _question_once(orders, f"{cause}, so the order earns nothing by it")


def _question_unearned(promotions: Sequence[Promotion], orders: Sequence[TextGiven]) -> None:
    unearned = list[TextGiven]()
    for batch in chunked(orders):
        stored = Order.objects.filter(pk__among=[one.order for one in batch])
        earning = {
            pk
            for promotion in promotions
            for pk in eligible_orders(promotion, stored).values_list("pk", flat=True)
        }
        unearned += (one for one in batch if one.order not in earning)
    if unearned:
        first, latest = unearned[0], max(promotions, key=lambda one: one.start)
        why = why_not_eligible(latest, Order.objects.get(pk=first.order))
        _question_once(unearned, f"the {first.fact} {quoted(first.text)} earns nothing, as {why}")


def _question_once(orders: Sequence[TextGiven], cause: str) -> None:
    first, others = orders[0], len(orders) - 1
    more = f" (and {others:,} more like it)" if others else ""
    question(first.place.saying(cause + more, first.fact))
