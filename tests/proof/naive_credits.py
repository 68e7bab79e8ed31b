"""The naive rater's credits."""

from collections import Counter
from dataclasses import dataclass

from tests.proof.naive_lines import Charge


@dataclass
class Credit:
    operator: str
    group: tuple
    charge: Charge
    is_one_run: bool  # of several that were billed together for one item and interval
    billed_by_then: set  # the items that its order had been charged, when this one first was


def credited(credits, charges, products):
    """A credit goes against its own charge, then whatever replaced it, and never below 0."""
    charges = sorted(charges, key=lambda charge: (charge.first, charge.item))
    room, runs = Counter(), Counter()
    for charge in charges:
        room[charge.item, charge.slot] += charge.amount - charge.off
        runs[charge.item, charge.slot, charge.first, charge.last] += charge.amount - charge.off
        for twin in charges if charge.slot[1:] == ("rebate",) else ():
            if twin is not charge and (twin.item, twin.order) == (charge.item, charge.order):
                room[twin.item, twin.slot] += charge.amount
    left = [credit.charge.amount for credit in credits]

    def is_same(one, other):
        return (one.item, one.slot) == (other.item, other.slot)

    def overlaps(one, other):
        return one.order or (one.first <= other.last and other.first <= one.last)

    def is_own(credit, charge):
        was = credit.charge
        return is_same(was, charge) and (not credit.is_one_run or overlaps(was, charge))

    def replaces(credit, charge):
        was = credit.charge
        if (
            credit.group[0] not in ("line", "orders")
            or charge.order != was.order
            or is_same(was, charge)
        ):
            return False
        names = {one.item.partition("-")[0] for one in (was, charge)}
        if len(names) == 1 or names <= products.keys():
            return overlaps(was, charge)
        is_gone = not sum(other.amount for other in charges if is_same(was, other))
        is_new = charge.item not in credit.billed_by_then
        return was.order and charge.slot == was.slot and is_gone and is_new

    for fits in is_own, replaces:
        for n, credit in enumerate(credits):
            for charge in (charge for charge in charges if fits(credit, charge)):
                key, run = (charge.item, charge.slot), (charge.first, charge.last)
                taken = max(min(left[n], room[key], runs[*key, *run]), 0)
                left[n] -= taken
                room[key] -= taken
                runs[*key, *run] -= taken
    return sum(credit.charge.amount for credit in credits) - sum(left)
