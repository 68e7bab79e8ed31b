"""Making a price list final: the only way in which a price comes to bill."""

from django.contrib.auth.models import User
from django.db.models import Max
from django.utils import timezone

from pricing.actions.notify_operators import owe_notices
from pricing.models import PriceItem, PriceList, PriceListRow, PriceRow
from pricing.price_rows import ListedPrice, refuse_overlaps, with_ends
from pricing.queries import as_price, standing_prices
from pricing.rules.prices import Price, first_difference, replace_days
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.values.problems import Problem, Problems, Refused


def objection_to(user: User, price_list: PriceList) -> str | None:
    """Why this person cannot approve it. Being a superuser makes nobody a second person."""
    if price_list.status != PriceList.Status.PROPOSED:
        return "Only a list that has been proposed can be approved."
    if not user.has_perm("pricing.publish_pricelist"):
        return "You do not have the right to approve price lists."
    edits = PriceListRow.history.filter(price_list_id=price_list.pk, history_user=user)
    proposals = price_list.history.filter(status=PriceList.Status.PROPOSED, history_user=user)
    if price_list.created_by_id == user.pk or edits.exists() or proposals.exists():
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
        rows = list(price_list.rows.select_related("item"))
        if not rows:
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

        standing = standing_prices(price_list.provider)
        items = {row.item.code: row.item for row in rows}
        prices = with_ends(listed, {code: standing[item.pk] for code, item in items.items()})
        for row, price in zip(rows, prices, strict=True):
            author.update(row, end=price.period.stored_end)
            standing[row.item_id] = replace_days(standing[row.item_id], price)
        make_final(price_list, author)
        for item in items.values():
            store_prices(item, standing[item.pk], author.because(str(price_list)), marks)
        owe_notices(price_list)
    return price_list


def make_final(price_list: PriceList, author: Author) -> None:
    latest = price_list.provider.price_lists.aggregate(latest=Max("version"))["latest"]
    author.update(
        price_list,
        status=PriceList.Status.FINAL,
        version=(latest or 0) + 1,
        published_at=timezone.now(),
        published_by=author.user,
    )


def store_prices(item: PriceItem, prices: list[Price], author: Author, marks: Marks) -> None:
    """Make these the item's rows, touching only those that differ."""
    rows = {(row.selector, row.start): row for row in PriceRow.objects.filter(item=item)}
    was = [as_price(row, row.price_list_id) for row in rows.values()]
    wanted = {(price.selector, price.period.start): price for price in prices}
    for key in rows.keys() - wanted.keys():
        author.delete(rows[key])
    # Latest first, and old rows before new ones, so that none overlaps another even for a moment.
    for key in sorted(wanted, key=lambda key: (key in rows, key[1]), reverse=True):
        price = wanted[key]
        row = rows.get(key) or PriceRow(item=item)
        author.update(row, price_list_id=price.price_list, **price.columns())
    if since := first_difference(was, prices):
        marks.price(item.code, since)
    marks.book()
