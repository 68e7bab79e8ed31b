"""Making a price list final: the only way in which a price comes to bill."""

from collections import defaultdict

from django.db.models import Max
from django.utils import timezone

from pricing.models import PriceItem, PriceList, PriceRow
from pricing.price_rows import ListedPrice, refuse_overlaps
from pricing.queries import as_price, standing_prices
from pricing.rules.prices import Price, first_difference, replace_days, until_next
from wholesale.audit import Author
from wholesale.changes import Marks, changing
from wholesale.problems import Problem, Problems, Refused


def publish_price_list(price_list: PriceList, *, author: Author) -> PriceList:
    """Publishing it again changes nothing."""
    with changing(price_list.provider) as marks:
        price_list = PriceList.objects.select_for_update().get(pk=price_list.pk)
        if price_list.status == PriceList.Status.FINAL:
            return price_list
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
    return price_list


def with_ends(rows: list[ListedPrice], standing: dict[str, list[Price]]) -> list[Price]:
    """The rows' prices, each open one ending at its item's next row, be that new or standing."""
    others = defaultdict(list, {code: list(prices) for code, prices in standing.items()})
    for row in rows:
        others[row.item].append(row.price)
    return [until_next(r.price, others[r.item]) if r.until_next else r.price for r in rows]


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
