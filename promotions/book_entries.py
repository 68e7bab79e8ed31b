"""Promotions as a price book's [[promotion]] tables."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from pricing.book_folder import BookFolder
from pricing.rules.conditions import BookTable, Operand, as_text, listed
from pricing.rules.entries import describe, read_toml
from promotions.actions.edit_promotions import mark_promotion
from promotions.checks import faults_of
from promotions.doubts import question_clawback
from promotions.models import Promotion
from promotions.rules.tiers import read_tiers
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.facts.loading import Outcome
from wholesale.models import Provider
from wholesale.values.periods import LATEST, Period
from wholesale.values.problems import Problems, Refused

Names = Annotated[list[str], BeforeValidator(listed)]
Money = Annotated[Decimal, Field(decimal_places=2, max_digits=12)]
# Ends the text of one that starts later than its book says, as its edition applied from a day.
_CUT_SHORT = "# It starts with its edition.\n"


class TierEntry(BookTable):
    kbps: int | None = None
    per_mbps: Decimal


class ClawbackEntry(BookTable):
    """The first three for one with a threshold, or `months` for one that slides."""

    days: int | None = None
    percent: Decimal | None = None
    amount: Money | None = None
    months: int | None = None


class PromotionEntry(BookTable):
    name: str
    code: str
    start: date = Field(alias="from")
    last_day: date | None = Field(None, alias="to")
    withdrawn_from: date | None = None
    benefit: str
    order_types: Names = []
    sets: Names = []
    products: Names = []
    facts: dict[str, Operand] = {}
    dated_by: str = Promotion.DatedBy.COMPLETED.value
    amount: Money | None = None
    kinds: Names = []
    item: str = ""
    tariff: str = ""
    tiers: list[TierEntry] = []
    price_plan: str = ""
    places: int | None = None
    places_per_operator: int | None = None
    percent: Decimal | None = None
    months: int | None = None
    rental_items: Names = []
    paid_on: date | None = None
    clawback: ClawbackEntry | None = None

    def columns(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in _SAME_NAME}
        for name in ClawbackEntry.model_fields:
            values[f"clawback_{name}"] = getattr(self.clawback, name, None)
        return values | {
            "start": self.start,
            "end": Period.through(self.start, self.last_day).stored_end,
            "facts": {name: as_text(value) for name, value in self.facts.items()},
            "tiers": [[tier.kbps, str(tier.per_mbps)] for tier in self.tiers],
        }


_SAME_NAME = [
    name
    for name in PromotionEntry.model_fields
    if name not in ("start", "last_day", "facts", "tiers", "clawback")
]


def read_promotions(edition: BookFolder) -> list[dict[str, Any]]:
    """The columns of each. Raises Refused, naming the file and the place of each fault."""
    problems, found = Problems(), dict[str, dict[str, Any]]()
    for place, (_, name, text) in edition.promotions:
        try:
            columns = PromotionEntry.model_validate({**read_toml(text), "name": name}).columns()
        except ValidationError as error:
            problems.add(place.saying(describe(error)))
            continue
        for fault in faults_of(Promotion(**columns), edition.book):
            problems.add(place.saying(f"{fault.column}: {fault.cause}"))
        if columns["code"] in found:
            problems.add(place.saying("an earlier one has the same code"))
        found[columns["code"]] = columns | {"book_text": f"{name!r}\n{text}"}
    problems.refuse_if_any()
    return list(found.values())


def store_promotions(
    provider: Provider,
    wanted: list[dict[str, Any]],
    *,
    author: Author,
    outcome: Outcome,
    start: date | None = None,
) -> None:
    """Staff's changes to one stand until the book changes it. A withdrawal stands even then.

    With `start`, what was earned before that day stays as it is. Raises Refused if it could not.
    """
    stored = {promotion.code: promotion for promotion in provider.promotions.all()}
    with changing(provider) as marks:
        for columns in wanted:
            promotion = stored.get(columns["code"]) or Promotion(provider=provider)
            was_cut = promotion.book_text.endswith(_CUT_SHORT)
            if promotion.book_text == columns["book_text"] + _CUT_SHORT * bool(start and was_cut):
                continue
            withdrawn = _withdrawal_by_staff(promotion) or columns["withdrawn_from"]
            columns = columns | {"withdrawn_from": withdrawn}
            if start:
                columns = _from_day(promotion, columns, start)
            verb, promotion.book_text = "Changed" if promotion.pk else "Added", columns["book_text"]
            question_clawback(Promotion(pk=promotion.pk, provider=provider, **columns))
            if author.update(promotion, **columns):
                mark_promotion(promotion, marks)
                outcome.count("promotions")
                if stored or start or provider.operators.exists():
                    outcome.notes.append(f"{verb} the promotion “{promotion}”, {promotion.period}.")


def _from_day(promotion: Promotion, columns: dict[str, Any], day: date) -> dict[str, Any]:
    """A promotion has no versions, so one that has begun can change only in its later days."""
    if not promotion.pk or promotion.start >= day:
        if columns["start"] >= day:
            return columns
        is_divisible = columns["benefit"] != Promotion.Benefit.RETENTION
        if is_divisible and (columns["end"] or LATEST) > day:
            return columns | {"start": day, "book_text": columns["book_text"] + _CUT_SHORT}
    else:
        if promotion.book_text.endswith(_CUT_SHORT) and columns["start"] < promotion.start:
            text = columns["book_text"] + _CUT_SHORT
            columns = columns | {"start": promotion.start, "book_text": text}
        differing = {name for name, new in columns.items() if getattr(promotion, name) != new}
        ends = differing & {"end", "withdrawn_from"}
        days = (one or LATEST for end in ends for one in (columns[end], getattr(promotion, end)))
        if differing <= {"name", "book_text", *ends} and all(one >= day for one in days):
            return columns
    raise Refused(
        f"The promotion {columns['name']!r} would change before {day}, and cannot be dated. End it"
        " and add another from that day, or load the edition for all history."
    )


def _withdrawal_by_staff(promotion: Promotion) -> date | None:
    _name, _, definition = promotion.book_text.partition("\n")
    by_book = read_toml(definition).get("withdrawn_from")
    return None if str(promotion.withdrawn_from) == str(by_book) else promotion.withdrawn_from


def promotion_table(promotion: Promotion) -> dict[str, Any]:
    """What a book would say to give this promotion."""
    clawback = {name: getattr(promotion, f"clawback_{name}") for name in ClawbackEntry.model_fields}
    tiers = read_tiers(promotion.tiers) if promotion.tiers else []
    table = {name: getattr(promotion, name) for name in _SAME_NAME} | {
        "from": promotion.start,
        "to": promotion.last_day,
        "facts": promotion.facts,
        "tiers": [{k: v for k, v in tier._asdict().items() if v is not None} for tier in tiers],
        "clawback": {name: value for name, value in clawback.items() if value is not None},
    }
    return {key: value for key, value in table.items() if value not in (None, "", [], {})}
