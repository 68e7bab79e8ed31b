"""Changing a book's rules and catalogue: in a draft list first, and in fact once it is final."""

from typing import Any

from django.db import transaction

from pricing.actions.store_versions import columns_of, store_rules
from pricing.book_changes import preview, settled
from pricing.models import BookChange, PriceList
from pricing.rules.days import days_in_words
from pricing.rules.entries import TABLES, read_toml
from pricing.rules.formerly import CATALOGUE, FORMERLY
from pricing.rules.versions import differences
from pricing.signals import edition_approved
from pricing.stored_versions import doubts_about_units, stored_versions
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks
from wholesale.values.periods import LATEST, day_name
from wholesale.values.problems import Problem, Refused, required_reason, unknown
from wholesale.values.questions import question

Action = BookChange.Action


@transaction.atomic
def draft_change(change: BookChange, *, author: Author) -> PriceList:
    """Put it into its draft list, or into a new one. It bills nothing until that is final.

    With no `start` it is from today or, if it `corrects_history`, for all days.
    """
    _check_days(change, author)
    if change.action != Action.EDITION:
        _check_form(change)
    price_list = _draft_of(change) if change.price_list else _new_draft(change, author)
    others = price_list.book_changes.exclude(pk=change.pk or 0)
    if others.filter(action=Action.EDITION) or (change.action == Action.EDITION and others):
        raise Refused([Problem("an edition needs a list to itself", column="price_list")])
    for earlier in others.filter(table=change.table, name=change.name, start=change.start):
        question(f"It takes the place of this list's change to the {change.part} from that day.")
        author.delete(earlier)
    change.price_list = price_list
    author.save(change)

    changed = preview(price_list)
    if change.action == Action.EDITION:
        return price_list
    if not (own := [one for one in changed.differences if one.part == change.part]):
        raise Refused(f"This changes nothing in the {change.part} {days_in_words(change.period)}.")
    for doubt in doubts_about_units(changed.book, own):
        question(doubt)
    return price_list


def _check_days(change: BookChange, author: Author) -> None:
    today = change.provider.today()
    if change.corrects_history:
        required_reason(author.reason, column="why")
    elif (start := change.start or today) < today:
        cause = (
            f"{day_name(start)} has passed, so bills may have gone out for it. To change past days,"
            " choose to correct billed history"
        )
        raise Refused([Problem(cause, column="from")])
    else:
        change.start = start
    if change.period.days <= 0:
        raise Refused([Problem("it cannot end before it starts", column="last_day")])


def _check_form(change: BookChange) -> None:
    kinds = [*CATALOGUE, *(table for table in TABLES if table != FORMERLY)]
    if change.table not in kinds:
        raise Refused(unknown("kind of rule", change.table, kinds))
    stored = stored_versions(change.provider).get(change.part)
    if change.table in CATALOGUE and (not stored or change.action != Action.WRITE):
        raise Refused(f"A {change.table} is added on its own page, and is never removed.")
    try:
        keys = read_toml(change.definition)
    except ValueError as error:
        raise Refused(str(error)) from None
    if "name" in keys or (change.part.is_rule and keys.keys() & {"from", "to"}):
        raise Refused("Give its name and its days in their own fields, and not in its definition.")
    # A migration that gives such a fact starts a service, whenever it was placed.
    is_gone = change.action == Action.END and not change.corrects_history
    if is_gone and stored and read_toml(stored[-1].definition).get("starts_service"):
        raise Refused("Removing this fact cannot be dated. Choose to correct billed history.")


def _new_draft(change: BookChange, author: Author) -> PriceList:
    price_list = PriceList(
        provider=change.provider,
        name=f"{change}, {days_in_words(change.period)}"[:200],
        reason=author.reason,
        created_by=author.user,
    )
    author.save(price_list)
    return price_list


def _draft_of(change: BookChange) -> PriceList:
    price_list = PriceList.objects.select_for_update().get(pk=change.price_list_id or 0)
    if price_list.status != PriceList.Status.DRAFT:
        raise Refused(f"A {price_list.status} price list cannot change. Choose a draft.")
    if price_list.operator_id or price_list.provider_id != change.provider_id:
        cause = (
            f"rules are the same for all, so choose a list for every operator of {change.provider}"
        )
        raise Refused([Problem(cause, column="price_list")])
    return price_list


@transaction.atomic
def drop_change(change: BookChange, *, author: Author) -> None:
    """Take it out of its draft."""
    if change.price_list_id is None:
        raise Refused("It has been made. Draft another change to undo it.")
    _draft_of(change)
    author.delete(change)


def publish_changes(price_list: PriceList, author: Author, marks: Marks) -> None:
    """Call it as the list becomes final, and before its prices are stored. Raises Refused."""
    if not (changes := list(price_list.book_changes.all())):
        return
    provider, author = price_list.provider, author.because(price_list.reason)
    if changes[0].action == Action.EDITION:
        [(_, said)] = edition_approved.send(BookChange, change=changes[0], author=author)
        author.update(changes[0], definition=str(said), revision=marks.revision)
        return
    since, old = preview(price_list).since, stored_versions(provider)
    new, days = settled(changes, old)
    for change in changes:
        author.update(change, end=days[change].stored_end)
    price_list.book_changes.update(revision=marks.revision)

    rows: dict[str, Any] = {
        "set": provider.product_sets,
        "product": provider.products,
        "item": provider.price_items,
    }
    for part in {one.part for one in differences(old, new) if one.part.table in rows}:
        author.update(rows[part.table].get(code=part.name), **columns_of(provider, new, part))
    store_rules(provider, new, author)
    # Even with no day to rate again, what is on record must still fit the facts and terms.
    marks.everything(since=since or LATEST)
    marks.book()
