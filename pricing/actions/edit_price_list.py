"""Working on a draft price list. Nothing here touches a bill."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from pricing.models import PriceList, PriceListRow
from pricing.price_rows import ListedPrice, refuse_overlaps
from pricing.queries import as_price, book_of
from pricing.rules.checks import stored_selector
from wholesale.facts.audit import Author
from wholesale.values.money import round_money
from wholesale.values.problems import Problem, Problems, Refused


@contextmanager
def _draft(price_list: PriceList) -> Iterator[PriceList]:
    with transaction.atomic():
        current = PriceList.objects.select_for_update().get(pk=price_list.pk)
        if current.status == PriceList.Status.FINAL:
            raise Refused("A final price list cannot change. Draft another.")
        if current.status == PriceList.Status.PROPOSED:
            raise Refused("A proposed price list cannot change. Withdraw it to a draft first.")
        yield current


def draft_price_list(price_list: PriceList, *, author: Author) -> None:
    price_list.status, price_list.created_by = PriceList.Status.DRAFT, author.user
    author.save(price_list)


def delete_price_list(price_list: PriceList, *, author: Author) -> None:
    with _draft(price_list) as current:
        author.delete(current)


def save_list_row(row: PriceListRow, *, author: Author) -> None:
    with _draft(row.price_list) as price_list:
        book, code = book_of(price_list.provider), row.item.code
        try:
            row.selector = stored_selector(row.selector, book.items[code], book)
        except ValueError as error:
            raise Refused([Problem(str(error), column="selector")]) from None
        # As in a file with no `to` column: an open row leaves later prices standing.
        row.until_next = row.end is None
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
    with _draft(row.price_list):
        author.delete(row)
