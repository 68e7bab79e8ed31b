"""Change control: one person proposes a list, and another approves it or sends it back."""

from django.contrib.auth.models import User
from django.db import transaction

from pricing.actions.publish_prices import NOT_YOURS, may_know_of, publish_price_list
from pricing.book_changes import preview
from pricing.models import PriceList
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

Status = PriceList.Status


def _locked(price_list: PriceList, status: str, author: Author) -> PriceList:
    current = PriceList.objects.select_for_update().get(pk=price_list.pk)
    if not may_know_of(current, author.user):
        raise Refused(NOT_YOURS)
    if current.status != status:
        raise Refused(f"The price list is {current.status}, not {status}.")
    return current


@transaction.atomic
def propose_price_list(price_list: PriceList, *, author: Author, name: str = "") -> None:
    """`name` is for operators, in place of the list's. The author's reason becomes its reason."""
    current = _locked(price_list, Status.DRAFT, author)
    if current.is_empty:
        raise Refused("The price list has no rows.")
    preview(current)  # The book may have changed under it.
    author.update(
        current,
        status=Status.PROPOSED,
        name=name.strip() or current.name_for_operators,
        reason=author.reason.strip() or current.reason,
    )


@transaction.atomic
def send_back(price_list: PriceList, *, author: Author) -> None:
    author.update(_locked(price_list, Status.PROPOSED, author), status=Status.DRAFT)


def approve_price_list(price_list: PriceList, *, approver: User, why: str, seen: int) -> PriceList:
    """`seen` is the list's `last_step` when the approver read it."""
    with transaction.atomic():
        final = publish_price_list(price_list, author=Author(approver, why))
        # Asked once the locks are held. Refusing undoes the publication.
        if final.history.filter(history_id__gt=seen).exclude(status=Status.FINAL).exists():
            raise Refused("The list was sent back after you opened it. Open it, and read it again.")
    return final
