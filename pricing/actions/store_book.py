"""Storing a price book, for the first time or over an earlier edition."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError

from pricing.actions.load_prices import add_rows
from pricing.actions.publish_prices import make_final, store_prices, without_approver
from pricing.actions.store_versions import columns_of, store_rules
from pricing.book_folder import BookFolder, Header, RateEntry
from pricing.editions import EditionPlan, Prices, last_own_prices, plan_edition, under_staffs_prices
from pricing.models import PriceItem, PriceList, Product, ProductSet
from pricing.price_rows import ListedPrice
from pricing.queries import book_of
from pricing.rules.days import days_in_words
from pricing.rules.prices import Price
from pricing.rules.versions import Part
from pricing.stored_versions import first_day_to_rate
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.loading import Outcome
from wholesale.models import InterestRate, InvoiceSeries, Provider, Revision, TaxRate
from wholesale.values.money import currency_fault, plain_number
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Problem, Refused


def store_book(
    edition: BookFolder, *, author: Author, outcome: Outcome, start: date | None = None
) -> Provider:
    """Call it inside a transaction. With `start`, days before that stay as they were."""
    provider = _provider(edition.header, author)
    if fault := currency_fault(provider.currency):
        outcome.note(f"Warning: {fault}.")
    with changing(provider) as marks:
        _add_rates(TaxRate, provider, edition.header.tax, author, outcome)
        _add_rates(InterestRate, provider, edition.header.interest, author, outcome)
        book = book_of(provider)
        is_first = not (book.sets or book.items or book.entries)
        if is_first and start:
            outcome.note("This is the first edition, so it applies to all days.")
        plan = plan_edition(provider, edition, None if is_first else start)
        # Not through `note`, which stops at a hundred: each of these is a change to a contract.
        outcome.notes += () if is_first else plan.said()
        standing = {code: list(item.prices) for code, item in book.items.items()}
        if _store_catalogue(provider, edition, plan, author, outcome):
            marks.everything(since=first_day_to_rate(start or EARLIEST))
            marks.book()
        # The book may differ from its last edition only in what staff have published since.
        is_as_it_stands = _rows(standing) == _rows(plan.prices if start else plan.own_prices)
        if is_as_it_stands or _rows(plan.own_prices) == _rows(last_own_prices(provider)):
            outcome.count("unchanged", len(_rows(plan.own_prices)))
        else:
            _store_prices(provider, plan.own_prices, author, marks, outcome)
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
    is_edition = provider.price_items.exists()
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
        if is_edition:
            rate = f"{model._meta.verbose_name} of {plain_number(entry.percent)}%"
            outcome.note(f"Added the {rate} {days_in_words(entry.period)}.")


def _store_catalogue(
    provider: Provider, edition: BookFolder, plan: EditionPlan, author: Author, outcome: Outcome
) -> bool:
    """Whether anything changed."""
    book, before = edition.book, outcome.counts.total()

    def store(model: Any, table: str, described: dict[str, dict[str, str | list[str]]]) -> None:
        rows = {row.code: row for row in model.objects.filter(provider=provider)}
        for code, values in described.items():
            row = rows.get(code) or model(provider=provider, code=code)
            traits = columns_of(provider, plan.versions, Part(table, code))
            outcome.count(f"{table}s", author.update(row, **values, **traits))

    store(ProductSet, "set", {code: {"name": s.name} for code, s in edition.header.sets.items()})
    store(Product, "product", {code: {"name": p.name} for code, p in book.products.items()})
    for gone in provider.product_sets.exclude(code__in=list(plan.book.sets)):
        author.delete(gone)
        outcome.count("sets")
    items: dict[str, dict[str, str | list[str]]] = {
        code: {"name": item.name, "section": item.section, "selectors": list(item.selectors)}
        for code, item in book.items.items()
    }
    store(PriceItem, "item", items)
    outcome.count("rules", store_rules(provider, plan.versions, author) or plan.is_reordered)
    return outcome.counts.total() > before


def _rows(prices: Prices) -> set[tuple[str, Price]]:
    return {(code, row._replace(price_list=0)) for code, rows in prices.items() for row in rows}


def _store_prices(
    provider: Provider, own: Prices, author: Author, marks: Marks, outcome: Outcome
) -> None:
    listed = [ListedPrice(code, price) for code, prices in own.items() for price in prices]
    price_list = PriceList(provider=provider, name=f"{provider.name} price book", from_book=True)
    author.save(price_list)
    add_rows(price_list, listed, author)
    make_final(price_list, author if author.user else without_approver(author))
    outcome.count("price rows", len(listed))

    own = {code: [p._replace(price_list=price_list.pk) for p in rows] for code, rows in own.items()}
    prices = under_staffs_prices(provider, own)
    for item in provider.price_items.all():
        store_prices(item, prices[item.code], author, marks)
