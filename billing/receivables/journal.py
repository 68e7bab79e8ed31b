"""The journal for the provider's own accounts, and the tax summary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, Sum

from billing.models import AccountCode, TaxLine
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.portions import Portions
from billing.receivables.postings import (
    ACCRUED,
    DEFERRED,
    OTHER_SIDE,
    RECEIVABLES,
    TRANSFERS,
    UNMATCHED,
    JournalPosting,
    month_end_postings,
    postings,
    tax_code,
)
from billing.rules.tax import Treatment
from pricing.rules.kinds import Kind
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.tables.export import Cell
from wholesale.values.money import ZERO, plain_number
from wholesale.values.periods import DAY, Period, month_of
from wholesale.values.problems import Problem, Refused, unknown

JOURNAL_HEADER = (
    "date",
    "document",
    "operator",
    "account",
    "purpose",
    "debit",
    "credit",
    "currency",
    "provider",
)
TAX_HEADER = ("treatment", "percent", "documents", "net", "tax", "currency", "provider")

PURPOSES = [
    *dict.fromkeys([RECEIVABLES, "tax", UNMATCHED, *OTHER_SIDE.values()]),
    *(f"revenue-{kind}" for kind in Kind),
    *(TRANSFERS, DEFERRED, ACCRUED),
]


class JournalLine(NamedTuple):
    day: date
    document: str
    operator: str
    purpose: str
    amount: Decimal  # a debit, or negative for a credit


class JournalOptions(NamedTuple):
    """What the journal carries only on request."""

    reversing: bool = False
    tax_codes: bool = False
    by_set: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return ("tax_code",) * self.tax_codes + ("set",) * self.by_set


PLAIN = JournalOptions()


def journal(provider: Provider, period: Period) -> list[JournalLine]:
    """Each document's lines add up to nothing."""
    found = postings(ClosedMonths(provider), period, Portions(provider))
    return [JournalLine(*one[:5]) for one in _merged(found, PLAIN)]


def _merged(found: Iterable[JournalPosting], options: JournalOptions) -> list[JournalPosting]:
    """Without the detail that was not asked for."""
    sums: dict[JournalPosting, Decimal] = defaultdict(Decimal)
    for one in found:
        product_set, code = one.product_set * options.by_set, one.tax_code * options.tax_codes
        sums[one._replace(amount=ZERO, product_set=product_set, tax_code=code)] += one.amount
    return [one._replace(amount=amount) for one, amount in sums.items() if amount]


def journal_rows(
    provider: Provider, period: Period, options: JournalOptions = PLAIN
) -> Iterator[tuple[Cell, ...]]:
    """A closed month keeps the codes that it was closed with."""
    closed, portions = ClosedMonths(provider), Portions(provider, by_set=options.by_set)
    dated = [(one, one.day) for one in _merged(postings(closed, period, portions), options)]
    if options.reversing:
        # A reversal goes to the accounts of what it reverses, on the day before.
        ends = _merged(month_end_postings(closed, period, portions), options)
        dated += [(one, one.day - DAY) for one in ends]
    current = account_codes(provider)
    for one, coded_on in sorted(dated, key=lambda pair: pair[0].day):
        month = closed.months.get(month_of(coded_on).start)
        codes = month.account_codes if month else current
        yield (
            *(one.day, one.document, one.operator_code, _account(one, codes), one.purpose),
            *(max(ZERO, one.amount), max(ZERO, -one.amount), provider.currency, provider.code),
            *[codes.get(f"tax-code/{one.tax_code}", one.tax_code)] * options.tax_codes,
            *[one.product_set] * options.by_set,
        )


def _account(posting: JournalPosting, codes: Mapping[str, str]) -> str:
    """The nearest code that staff have set. With none, it goes by its own name."""
    purpose, product_set = posting.purpose, posting.product_set
    if not product_set or not purpose.startswith("revenue-"):
        return codes.get(purpose, purpose)
    names = f"{purpose}/{product_set}", f"revenue/{product_set}", purpose
    return next((codes[name] for name in names if name in codes), names[0])


def tax_rows(provider: Provider, period: Period) -> Iterator[tuple[Cell, ...]]:
    lines = TaxLine.objects.filter(invoice__in=ClosedMonths(provider).invoices_posted_in(period))
    totals = lines.values_list("treatment", "percent").annotate(Count("pk"), Sum("net"), Sum("tax"))
    for treatment, percent, *figures in sorted(totals.order_by(), reverse=True):
        yield treatment, Decimal(plain_number(percent)), *figures, provider.currency, provider.code


def account_codes(provider: Provider) -> dict[str, str]:
    return dict(provider.account_codes.values_list("purpose", "code"))


def purposes_of(provider: Provider) -> dict[str, str]:
    """All that can have a code, each with its name for staff."""
    names = {purpose: purpose.replace("-", " ").capitalize() for purpose in PURPOSES}
    for one in provider.product_sets.filter(products__isnull=False).distinct():
        names[f"revenue-{Kind.RENTAL}/{one.code}"] = f"{one}: rentals"
        names[f"revenue/{one.code}"] = f"{one}: all other revenue"
    percents = sorted(set(provider.tax_rates.values_list("percent", flat=True)))
    for treatment in Treatment:
        for percent in percents if treatment is Treatment.STANDARD else [ZERO]:
            code = tax_code(treatment, percent)
            names[f"tax-code/{code}"] = f"Tax code for {code}"
    return names


def set_account_code(provider: Provider, purpose: str, code: str, *, author: Author) -> None:
    if purpose not in (purposes := purposes_of(provider)):
        raise Refused([Problem(unknown("purpose", purpose, purposes), column="purpose")])
    row = provider.account_codes.filter(purpose=purpose).first()
    if code := code.strip():
        author.update(row or AccountCode(provider=provider, purpose=purpose), code=code[:30])
    elif row:
        author.delete(row)
