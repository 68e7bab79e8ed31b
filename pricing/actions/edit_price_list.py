"""Working on a draft price list. Nothing here touches a bill."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib.auth.models import User
from django.db import transaction

from pricing.actions.publish_prices import NOT_YOURS, may_know_of
from pricing.models import PriceList, PriceListRow
from pricing.price_rows import ListedPrice, refuse_overlaps
from pricing.queries import as_price, book_of
from pricing.rules.checks import stored_selector
from wholesale.facts.audit import Author
from wholesale.values.money import round_money
from wholesale.values.problems import Problem, Problems, Refused


@contextmanager
def _draft(price_list: PriceList, author: Author) -> Iterator[PriceList]:
    with transaction.atomic():
        current = PriceList.objects.select_for_update().get(pk=price_list.pk)
        if not may_know_of(current, author.user):
            raise Refused(NOT_YOURS)
        if current.status == PriceList.Status.FINAL:
            raise Refused("A final price list cannot change. Draft another.")
        if current.status == PriceList.Status.PROPOSED:
            raise Refused("A proposed price list cannot change. Withdraw it to a draft first.")
        yield current


def draft_price_list(price_list: PriceList, *, author: Author) -> None:
    """With an operator, it is private to that operator."""
    if (operator := price_list.operator) and operator.provider_id != price_list.provider_id:
        cause = f"it is not an operator of {price_list.provider}"
        raise Refused([Problem(cause, column="operator")])
    if not may_know_of(price_list, author.user):
        raise Refused([Problem("it is not assigned to you", column="operator")])
    price_list.status, price_list.created_by = PriceList.Status.DRAFT, author.user
    price_list.reason = price_list.reason or author.reason
    author.save(price_list)


def may_remove(price_list: PriceList, user: User | None) -> bool:
    """Its drafter may, and so may whoever approves lists."""
    if user is None or user.pk == price_list.created_by_id:
        return True
    return user.has_perm("pricing.publish_pricelist")


def delete_price_list(price_list: PriceList, *, author: Author) -> None:
    with _draft(price_list, author) as current:
        if not may_remove(current, author.user):
            raise Refused("Only its drafter, or someone who approves price lists, can remove it.")
        author.delete(current)


def save_list_row(row: PriceListRow, *, author: Author) -> None:
    with _draft(row.price_list, author) as price_list:
        if row.to_list and not price_list.operator_id:
            raise Refused([Problem("only a private list can say this", column="to_list")])
        if row.to_list and row.amount is not None:
            raise Refused([Problem("leave it empty for the list price", column="amount")])
        book, code = book_of(price_list.provider), row.item.code
        try:
            row.selector = stored_selector(row.selector, book.items[code], book)
        except ValueError as error:
            raise Refused([Problem(str(error), column="selector")]) from None
        # As in a file with no `to` column: an open row leaves later prices standing.
        # So does an indexed one, until its last day is changed.
        was_open = PriceListRow.objects.filter(pk=row.pk, until_next=True, end=row.end).exists()
        row.until_next = row.end is None or was_open
        # Staff have typed this amount, so it is no sample, and an unrounded one may be stale.
        row.is_sample = False
        if row.unrounded is not None and row.amount != round_money(row.unrounded):
            row.unrounded = None
        author.save(row)
        rows = price_list.rows.filter(item=row.item)
        listed = [ListedPrice(code, as_price(one, price_list.pk), one.until_next) for one in rows]
        refuse_overlaps(listed, problems := Problems())
        problems.refuse_if_any()


def delete_list_row(row: PriceListRow, *, author: Author) -> None:
    with _draft(row.price_list, author):
        author.delete(row)
