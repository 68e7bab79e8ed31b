"""Turning a file of prices into a price list."""

from pricing.actions.publish_prices import publish_price_list
from pricing.models import PriceList, PriceListRow
from pricing.price_rows import ListedPrice, read_price, refuse_overlaps, with_ends
from pricing.queries import as_price, book_of
from pricing.rules.book import Book
from pricing.rules.checks import stored_selector
from pricing.rules.prices import Price, first_difference, replace_days
from wholesale.facts.audit import Author
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given

# A book's own prices.csv loads too: its name, section and per describe the item, and are passed by.
COLUMNS = Columns(
    ("item", "from", "amount"),
    ("when", "to", "note", "sample", "unrounded", "name", "section", "per"),
)


def load_prices(
    loading: Loading, *, publish: bool = False, as_draft: bool = False, name: str = ""
) -> None:
    """The list is proposed, unless it is wanted as a draft. Only commands may `publish`."""
    book = book_of(loading.provider)
    rows = read_price_rows(loading, book)
    loading.problems.refuse_if_any()

    changes = 0
    standing = {code: list(item.prices) for code, item in book.items.items()}
    for row, price in zip(rows, with_ends(rows, standing), strict=True):
        was = standing[row.item]
        # A provider's own price replaces a sample, though the amount be the same.
        confirms = any(old.is_sample > price.is_sample for old in was if _shares_days(old, price))
        changes += confirms or first_difference(was, replace_days(was, price)) is not None
    if not changes:
        loading.outcome.count("unchanged", len(rows))
        return

    price_list = None if as_draft else _same_proposal(loading, rows)
    if price_list and not publish:
        loading.outcome.count("unchanged", len(rows))
    else:
        done = "published" if publish else "drafted" if as_draft else "proposed"
        loading.outcome.count(done, changes)
        loading.outcome.count("unchanged", len(rows) - changes)
    status = PriceList.Status.DRAFT if as_draft else PriceList.Status.PROPOSED
    price_list = price_list or _new_list(loading, rows, name, status)
    if publish:
        publish_price_list(price_list, author=Author(None, loading.author.reason))
    else:
        loading.outcome.note(f"The list {price_list.name!r} bills nothing until it is made final.")


def _shares_days(one: Price, other: Price) -> bool:
    return one.selector == other.selector and one.period.overlap(other.period) is not None


def read_price_rows(loading: Loading, book: Book) -> list[ListedPrice]:
    def read(row: Row) -> ListedPrice:
        item = given(row.choice("item", book.items))
        try:
            selector = stored_selector(row.text("when"), item, book)
        except ValueError as error:
            raise BadCell("when", str(error)) from None
        return ListedPrice(item.code, read_price(row, selector), not row.has("to"), row.place)

    rows = [price for _, price in loading.table(COLUMNS).parse(read)]
    refuse_overlaps(rows, loading.problems)
    return rows


def _same_proposal(loading: Loading, rows: list[ListedPrice]) -> PriceList | None:
    wanted = {row[:3] for row in rows}
    for price_list in loading.provider.price_lists.filter(status=PriceList.Status.PROPOSED):
        stored = price_list.rows.select_related("item")
        if {(row.item.code, as_price(row, 0), row.until_next) for row in stored} == wanted:
            return price_list
    return None


def _new_list(loading: Loading, rows: list[ListedPrice], name: str, status: str) -> PriceList:
    price_list = PriceList(
        provider=loading.provider,
        name=name or loading.record.file_name[:200],
        status=status,
        created_by=loading.author.user,
    )
    loading.author.save(price_list)
    add_rows(price_list, rows, loading.author)
    return price_list


def add_rows(price_list: PriceList, rows: list[ListedPrice], author: Author) -> None:
    items = dict(price_list.provider.price_items.values_list("code", "pk"))
    created = PriceListRow.objects.bulk_create(
        PriceListRow(
            price_list=price_list,
            item_id=items[row.item],
            until_next=row.until_next,
            **row.price.columns(),
        )
        for row in rows
    )
    author.record_bulk(PriceListRow, [row.pk for row in created], created=True)
