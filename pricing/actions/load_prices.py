"""Turning a file of prices into a price list."""

from collections import defaultdict
from dataclasses import replace

from pricing.actions.publish_prices import publish_price_list
from pricing.changes import replaceable
from pricing.models import PriceList, PriceListRow
from pricing.models.prices import plain_name
from pricing.price_rows import ListedPrice, read_price, refuse_overlaps, says_no_price, with_ends
from pricing.queries import as_price, book_of
from pricing.rules.book import Book
from pricing.rules.checks import stored_selector
from pricing.rules.prices import Price, first_difference, replace_days
from wholesale.access.roles import operators_for
from wholesale.facts.audit import Author
from wholesale.facts.loading import Loading
from wholesale.models import Operator
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.problems import Problem, Refused

# A book's own prices.csv loads too: its name, section and per describe the item, and are passed by.
COLUMNS = Columns(
    ("item", "from", "amount"),
    ("when", "to", "note", "sample", "unrounded", "name", "section", "per", "operator", "review"),
)
_NO_REASON = "Loaded from a file"


def load_prices(
    loading: Loading,
    *,
    publish: bool = False,
    as_draft: bool = False,
    name: str = "",
    operator: Operator | None = None,
) -> None:
    """The rows of each operator make a private list, and those with none make one for all.

    With `operator`, the whole file is private to it. A list is proposed, unless it is wanted as
    a draft. Only commands may `publish`.
    """
    if len(name) > 200:
        raise Refused([Problem("give a name of up to 200 characters", column="name")])
    if loading.author.reason == f"Loaded from {loading.record.file_name}":
        # Every manager reads a public list's steps, and a file's name may be a rival's business.
        loading = replace(loading, author=Author(loading.author.user, _NO_REASON))
    lists = defaultdict(list)
    for row in read_price_rows(loading, book_of(loading.provider), operator):
        lists[row.operator].append(row)
    loading.problems.refuse_if_any()
    for whose in sorted(lists, key=lambda pk: pk or 0):
        _load_list(loading, lists[whose], name, publish=publish, as_draft=as_draft)


def _load_list(
    loading: Loading, rows: list[ListedPrice], name: str, *, publish: bool, as_draft: bool
) -> None:
    changes = 0
    standing = replaceable(book_of(loading.provider), rows[0].operator)
    for row, price in zip(rows, with_ends(rows, standing), strict=True):
        was = standing[row.item]
        confirms = any(_confirms(old, price) for old in was if _shares_days(old, price))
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
    if price_list and publish and name:
        loading.author.update(price_list, name=name)
    price_list = price_list or _new_list(loading, rows, name, status)
    if publish:
        publish_price_list(price_list, author=Author(None, loading.author.reason))
    else:
        whose = f" for {price_list.operator}" if price_list.operator else ""
        loading.outcome.note(
            f"The list {price_list.name!r}{whose} bills nothing until it is made final."
        )


def _confirms(old: Price, new: Price) -> bool:
    """Even at the same amount, a row ends a sample, sets a review, or is the review."""
    is_the_review = old.review is not None and new.period.start > old.review
    is_reviewed = old.review != new.review and (new.review is not None or is_the_review)
    return old.is_sample > new.is_sample or is_reviewed


def _shares_days(one: Price, other: Price) -> bool:
    return one.selector == other.selector and one.period.overlap(other.period) is not None


def read_price_rows(
    loading: Loading, book: Book, operator: Operator | None = None
) -> list[ListedPrice]:
    operators = loading.operators()
    if user := loading.author.user:
        theirs = set(operators_for(user))
        operators = {code: one for code, one in operators.items() if one in theirs}
    if operator and operator not in operators.values():
        cause = f"it is not one of your operators at {loading.provider}"
        raise Refused([Problem(cause, column="operator")])

    def read(row: Row) -> ListedPrice | None:
        item = given(row.choice("item", book.items))
        if row.has("per") and says_no_price(row):
            return None  # A book's own row, which only describes its item.
        try:
            selector = stored_selector(row.text("when"), item, book)
        except ValueError as error:
            raise BadCell("when", str(error)) from None
        whose = row.choice("operator", operators) or operator
        if operator and whose != operator:
            raise BadCell("operator", f"this list is for {operator.code} alone")
        price = read_price(row, selector, is_private=whose is not None)
        return ListedPrice(
            item.code, price, not row.has("to"), row.place, whose.pk if whose else None
        )

    rows = [price for _, price in loading.table(COLUMNS).parse(read) if price]
    refuse_overlaps(rows, loading.problems)
    return rows


def _same_proposal(loading: Loading, rows: list[ListedPrice]) -> PriceList | None:
    wanted = {row[:3] for row in rows}
    proposals = loading.provider.price_lists.filter(status=PriceList.Status.PROPOSED)
    for price_list in proposals.filter(operator=rows[0].operator):
        stored = price_list.rows.select_related("item")
        if {(row.item.code, as_price(row, 0), row.until_next) for row in stored} == wanted:
            return price_list
    return None


def _new_list(loading: Loading, rows: list[ListedPrice], name: str, status: str) -> PriceList:
    operator, first_day = rows[0].operator, min(row.price.period.start for row in rows)
    reason = loading.author.reason
    price_list = PriceList(
        provider=loading.provider,
        operator_id=operator,
        name=name or plain_name(first_day, is_private=operator is not None),
        reason="" if reason == _NO_REASON else reason,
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
            to_list=row.price.to_list,
            **row.price.columns(),
        )
        for row in rows
    )
    author.record_bulk(PriceListRow, [row.pk for row in created], created=True)
