"""The price lists that wait for someone."""

from collections.abc import Iterator

from django.contrib.auth.models import User
from django.db.models import Q

from pricing.models import PriceList
from pricing.steps import drafters, sending_back, steps_of
from wholesale.access.roles import operators_for
from wholesale.models import Provider


def waiting_lists(user: User, provider: Provider) -> Iterator[tuple[str, PriceList, bool]]:
    """What to tell this person, of which list, and whether it is theirs to act on."""
    known = provider.price_lists.filter(Q(operator=None) | Q(operator__in=operators_for(user)))
    for one in known.exclude(status=PriceList.Status.FINAL).select_related("operator"):
        name = f"The price list “{one}”" + (f" for {one.operator}" if one.operator else "")
        if one.status == PriceList.Status.PROPOSED:
            yield f"{name} is awaiting approval", one, False
        elif (step := sending_back(steps := steps_of(one))) and user in drafters(steps):
            why = f": {step.why}" if step.why else ""
            yield f"{name} was sent back by {step.who or 'a command'}{why}", one, True
