"""Making a price list final: the only way in which a price comes to bill."""

from collections.abc import Callable, Iterable
from functools import partial

from django.contrib.auth.models import User
from django.db.models import Max
from django.utils import timezone

from pricing.actions.change_book import publish_changes
from pricing.actions.notify_operators import owe_notices
from pricing.changes import replaceable
from pricing.models import BookChange, PriceItem, PriceList, PriceListRow, PriceRow, PrivatePrice
from pricing.models.prices import Priced
from pricing.price_rows import ListedPrice, refuse_overlaps, with_ends
from pricing.queries import as_price, book_of
from pricing.rules.prices import Price, first_difference, replace_days
from pricing.steps import Step, steps_of
from wholesale.access.roles import operators_for
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.models import Operator
from wholesale.values.problems import Problem, Problems, Refused
from wholesale.values.questions import question

NOT_YOURS = "These prices are private to an operator that is not assigned to you."


def may_know_of(price_list: PriceList, user: User | None) -> bool:
    """With no user it is whoever runs the server."""
    if user is None or price_list.operator_id is None:
        return True
    return operators_for(user).filter(pk=price_list.operator_id).exists()


def objection_to(user: User, price_list: PriceList) -> str | None:
    """Why this person cannot approve it. Being a superuser makes nobody a second person."""
    if price_list.status != PriceList.Status.PROPOSED:
        return "Only a list that has been proposed can be approved."
    if not user.has_perm("pricing.publish_pricelist"):
        return "You do not have the right to approve price lists."
    if not may_know_of(price_list, user):
        return NOT_YOURS
    edits = PriceListRow.history.filter(price_list_id=price_list.pk, history_user=user)
    worked = (s for s in steps_of(price_list) if s.what not in (Step.SENT_BACK, Step.WITHDRAWN))
    changes = BookChange.history.filter(price_list_id=price_list.pk, history_user=user)
    has_edited = edits.exists() or changes.exists()
    if price_list.created_by_id == user.pk or has_edited or any(s.who == user for s in worked):
        return "You drafted, edited or proposed this list, so a second person must approve it."
    return None


def without_approver(author: Author) -> Author:
    """For the commands. Whoever runs the server needs no second person, and history says so."""
    if author.reason.endswith("with no approver"):
        return Author(None, author.reason)
    said = "published from the command line, with no approver"
    return Author(None, f"{author.reason}; {said}" if author.reason else said.capitalize())


def publish_price_list(price_list: PriceList, *, author: Author) -> PriceList:
    """The author is its approver, or has no user. Publishing it again changes nothing."""
    with changing(price_list.provider) as marks:
        price_list = PriceList.objects.select_for_update().get(pk=price_list.pk)
        if price_list.status == PriceList.Status.FINAL:
            return price_list
        if author.user is None:
            author = without_approver(author)
        elif objection := objection_to(author.user, price_list):
            raise Refused(objection)
        elif not (price_list.reason or author.reason.strip()):
            # Not refused, as programs approve lists without one. The admin's form needs it.
            question("The list is made final with no reason.")
        rows = list(price_list.rows.select_related("item"))
        if price_list.is_empty:
            raise Refused("The price list has no rows.")
        listed = [
            ListedPrice(
                row.item.code,
                as_price(row, price_list.pk),
                row.until_next,
                Problem("", reference=str(row)),
            )
            for row in rows
        ]
        refuse_overlaps(listed, problems := Problems())
        problems.refuse_if_any()

        publish_changes(price_list, author, marks)
        standing = replaceable(book_of(price_list.provider), price_list.operator_id)
        for row, price in zip(rows, with_ends(listed, standing), strict=True):
            author.update(row, end=price.period.stored_end)
            standing[row.item.code] = replace_days(standing[row.item.code], price)
        make_final(price_list, author)
        author = author.because(price_list.reason)
        for item in {row.item.code: row.item for row in rows}.values():
            if operator := price_list.operator:
                _store_private_prices(item, operator, standing[item.code], author, marks)
            else:
                store_prices(item, standing[item.code], author, marks)
        # A rule may be about one operator's contract, so only prices are announced.
        if rows:
            owe_notices(price_list)
    return price_list


def make_final(price_list: PriceList, author: Author) -> None:
    latest = price_list.provider.price_lists.aggregate(latest=Max("version"))["latest"]
    is_public = price_list.operator_id is None and price_list.rows.exists()
    author.update(
        price_list,
        status=PriceList.Status.FINAL,
        version=(latest or 0) + 1 if is_public else None,
        reason=price_list.reason or author.reason,
        published_at=timezone.now(),
        published_by=author.user,
    )


def store_prices(item: PriceItem, prices: list[Price], author: Author, marks: Marks) -> None:
    """Make these the item's rows, touching only those that differ."""
    was = _store(PriceRow.objects.filter(item=item), partial(PriceRow, item=item), prices, author)
    # A review changes no amount, but a draft's warning goes by it.
    if since := first_difference(was, prices, or_review=True):
        marks.price(item.code, since)
    marks.book()


def _store_private_prices(
    item: PriceItem, operator: Operator, prices: list[Price], author: Author, marks: Marks
) -> None:
    new_row = partial(PrivatePrice, item=item, operator=operator)
    was = _store(operator.private_prices.filter(item=item), new_row, prices, author)
    if since := first_difference(was, prices, or_review=True):
        marks.price(item.code, since, operator.pk)
    marks.book()


def _store(
    stored: Iterable[PriceRow | PrivatePrice],
    new_row: Callable[[], Priced],
    prices: list[Price],
    author: Author,
) -> list[Price]:
    """Returns the prices that stood before."""
    rows = {(row.selector, row.start): row for row in stored}
    was = [as_price(row, row.price_list_id) for row in rows.values()]
    wanted = {(price.selector, price.period.start): price for price in prices}
    for key in rows.keys() - wanted.keys():
        author.delete(rows[key])
    # Latest first, and old rows before new ones, so that none overlaps another even for a moment.
    for key in sorted(wanted, key=lambda key: (key in rows, key[1]), reverse=True):
        price = wanted[key]
        author.update(rows.get(key) or new_row(), price_list_id=price.price_list, **price.columns())
    return was
