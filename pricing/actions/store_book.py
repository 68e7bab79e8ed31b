"""Storing a price book, for the first time or over an earlier edition."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from django.core.exceptions import ValidationError

from pricing.actions.load_prices import add_rows
from pricing.actions.publish_prices import make_final, store_prices, without_approver
from pricing.book_folder import BookFolder, Header, RateEntry
from pricing.models import PriceItem, PriceList, PriceListRow, PriceRow, Product, ProductSet, Rule
from pricing.price_rows import ListedPrice
from pricing.queries import as_price
from pricing.rules.entries import read_toml
from pricing.rules.prices import Price, replace_days
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.loading import Outcome
from wholesale.models import InterestRate, InvoiceSeries, Provider, Revision, TaxRate
from wholesale.values.money import currency_fault
from wholesale.values.problems import Problem, Refused


def store_book(edition: BookFolder, *, author: Author, outcome: Outcome) -> Provider:
    """Call it inside a transaction."""
    provider = _provider(edition.header, author)
    if fault := currency_fault(provider.currency):
        outcome.note(f"Warning: {fault}.")
    with changing(provider) as marks:
        _add_rates(TaxRate, provider, edition.header.tax, author, outcome)
        _add_rates(InterestRate, provider, edition.header.interest, author, outcome)
        if _store_catalogue(provider, edition, author, outcome):
            marks.everything()
            marks.book()
        _store_prices(provider, edition, author, marks, outcome)
    return provider


def _provider(header: Header, author: Author) -> Provider:
    """A provider's details belong to its staff once it exists."""
    details = header.provider.model_dump()
    series = InvoiceSeries(prefix=details.pop("invoice_prefix"))
    if provider := Provider.objects.filter(code=details["code"]).first():
        for name in ("currency", "time_zone"):
            if getattr(provider, name) != details[name]:
                cause = f"provider.{name}: it is {getattr(provider, name)}, and cannot be changed"
                raise Refused([Problem(cause, "book.toml")])
        return provider
    if fault := currency_fault(details["currency"]):
        raise Refused([Problem(f"provider.currency: {fault}", "book.toml")])
    provider = Provider(**details)
    try:
        provider.full_clean()
        series.clean_fields(exclude=["provider"])
    except ValidationError as error:
        faults = {name.replace("__all__", "country"): e for name, e in error.message_dict.items()}
        raise Refused(
            Problem(f"provider.{name}: {said[0]}", "book.toml") for name, said in faults.items()
        ) from None
    author.save(provider)
    series.provider = provider
    author.save(series)
    Revision.objects.create(provider=provider)
    return provider


def _add_rates(
    model: Any, provider: Provider, rates: Sequence[RateEntry], author: Author, outcome: Outcome
) -> None:
    """Only rates later than any that it has, so that those which staff entered stand."""
    latest = model.objects.filter(provider=provider).last()
    for entry in sorted(rates, key=lambda entry: entry.start):
        if latest and entry.start <= latest.start:
            continue
        if latest and latest.period.includes(entry.start):
            author.update(latest, end=entry.start)
        latest = model(
            provider=provider, start=entry.start, end=entry.period.stored_end, percent=entry.percent
        )
        author.save(latest)
        outcome.count(str(model._meta.verbose_name_plural))


def _store_catalogue(
    provider: Provider, edition: BookFolder, author: Author, outcome: Outcome
) -> bool:
    """Whether anything changed. Products and items stay for good, since orders refer to them."""
    book, before = edition.book, outcome.counts.total()

    def store(model: Any, what: str, wanted: dict[str, dict[str, Any]]) -> dict[str, Any]:
        rows = {row.code: row for row in model.objects.filter(provider=provider)}
        if model is not ProductSet and (gone := sorted(rows.keys() - wanted.keys())):
            raise Refused(
                f"The book leaves out {what} that are loaded: {', '.join(gone[:20])}."
                " Keep them, and end their prices or refuse their orders instead."
            )
        for code, values in wanted.items():
            row = rows.setdefault(code, model(provider=provider, code=code))
            outcome.count(what, author.update(row, **values))
        return rows

    sets = store(
        ProductSet,
        "sets",
        {c: {"name": s.name, "includes": list(s.includes)} for c, s in edition.header.sets.items()},
    )
    products = {
        code: {
            "name": product.name,
            "product_set_id": sets[product.own_set].pk,
            "rent_free": product.rent_free,
            "attributes": product.attributes,
        }
        for code, product in book.products.items()
    }
    store(Product, "products", products)
    for code in sets.keys() - edition.header.sets.keys():
        author.delete(sets[code])
        outcome.count("sets")
    items = {
        code: {"name": i.name, "section": i.section, "per": i.per, "selectors": list(i.selectors)}
        for code, i in book.items.items()
    }
    store(PriceItem, "items", items)

    rules = {(rule.mechanism, rule.name): rule for rule in provider.rules.all()}
    positions: Counter[str] = Counter()
    for mechanism, name, definition in edition.rules:
        positions[mechanism] += 1
        rule = rules.pop((mechanism, name), Rule(provider=provider, mechanism=mechanism, name=name))
        if rule.pk and read_toml(rule.definition) == read_toml(definition):
            definition = rule.definition  # as staff wrote it
        outcome.count(
            "rules", author.update(rule, definition=definition, position=positions[mechanism])
        )
    for rule in rules.values():
        author.delete(rule)
        outcome.count("rules")
    return outcome.counts.total() > before


def _store_prices(
    provider: Provider, edition: BookFolder, author: Author, marks: Marks, outcome: Outcome
) -> None:
    """The book's rows lie underneath: whatever staff have published goes over them again."""
    listed = [
        ListedPrice(c, price) for c, item in edition.book.items.items() for price in item.prices
    ]
    rows = PriceListRow.objects.select_related("item")
    last = provider.price_lists.filter(from_book=True).order_by("version").last()
    had = (
        {(row.item.code, as_price(row, 0)) for row in rows.filter(price_list=last)}
        if last
        else set()
    )
    standing = PriceRow.objects.filter(item__provider=provider).select_related("item")
    if {row[:2] for row in listed} in (had, {(r.item.code, as_price(r, 0)) for r in standing}):
        outcome.count("unchanged", len(listed))
        return

    price_list = PriceList(provider=provider, name=f"{provider.name} price book", from_book=True)
    author.save(price_list)
    add_rows(price_list, listed, author)
    make_final(price_list, without_approver(author))
    outcome.count("price rows", len(listed))

    prices: dict[str, list[Price]] = defaultdict(list)
    for code, price, *_ in listed:
        prices[code].append(price._replace(price_list=price_list.pk))
    by_staff = provider.price_lists.filter(from_book=False, status=PriceList.Status.FINAL)
    for row in rows.filter(price_list__in=by_staff).order_by("price_list__version"):
        prices[row.item.code] = replace_days(
            prices[row.item.code], as_price(row, row.price_list_id)
        )
    for item in provider.price_items.all():
        store_prices(item, prices[item.code], author, marks)
