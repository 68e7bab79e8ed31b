"""Loading a whole price book: the catalogue, the prices and the promotions."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from django.contrib.auth.models import User
from django.db import transaction

from pricing.actions.change_book import draft_change
from pricing.actions.store_book import store_book
from pricing.book_folder import read_book_folder
from pricing.book_zip import zip_book
from pricing.editions import plan_edition
from pricing.models import BookChange, PriceList
from promotions.book_entries import read_promotions, store_promotions
from wholesale.access.roles import reaches_every_operator
from wholesale.facts.audit import Author
from wholesale.facts.loading import Outcome
from wholesale.models import Provider
from wholesale.values.problems import Refused
from wholesale.values.questions import hearing_questions

# A book must not do what its sender could not do by hand.
_NEEDS = ["pricing.add_rule", "pricing.change_rule", "pricing.add_product", "pricing.add_pricelist"]


@transaction.atomic
def load_book(
    folder: Path,
    *,
    author: Author,
    dry_run: bool = False,
    start: date | None = None,
    before_an_edition: Callable[[Provider], object] | None = None,
) -> tuple[Provider, Outcome]:
    """An edition applies to all history, or from `start`.

    All of it is checked before any of it is stored. Raises Refused.
    """
    edition = read_book_folder(folder)
    promotions = read_promotions(edition)
    author, outcome = author.because("Loaded with the price book, with no approver"), Outcome()
    known = Provider.objects.filter(code=edition.header.provider.code)
    if before_an_edition and (stored := known.first()):
        before_an_edition(stored)
    provider = store_book(edition, author=author, outcome=outcome, start=start)
    with hearing_questions(lambda doubt: outcome.notes.append(str(doubt))):
        store_promotions(provider, promotions, author=author, outcome=outcome, start=start)
    if dry_run or not outcome.changed_anything:
        transaction.set_rollback(True)
    return provider, outcome


def may_upload_book(user: User) -> bool:
    return user.has_perms(_NEEDS) and reaches_every_operator(user)


@transaction.atomic
def upload_book(
    folder: Path,
    *,
    name: str,
    author: Author,
    start: date | None = None,
    corrects_history: bool = False,
) -> tuple[Provider | PriceList, Outcome]:
    """For a member of staff. Only whoever sets a provider up needs no approver, until it invoices.

    So it gives the provider, if the book is loaded or changes nothing, or else a draft list.
    """
    if not (author.user and may_upload_book(author.user)):
        raise Refused("You may not upload a price book.")
    edition, sets_up = read_book_folder(folder), author.user.has_perm("wholesale.add_provider")
    provider = Provider.objects.filter(code=(code := edition.header.provider.code)).first()
    if sets_up and not (provider and provider.invoices.issued().exists()):
        return load_book(folder, author=author, start=start)
    if provider is None:
        raise Refused(f"This book would add the provider {code}, which takes a superuser.")
    if not corrects_history:
        start = start or provider.today()
    _, outcome = load_book(folder, author=author, dry_run=True, start=start)
    if not outcome.changed_anything:
        return provider, outcome
    # The list works the rest out afresh whenever it is read.
    planned = set(plan_edition(provider, edition, start).said())
    change = BookChange(
        provider=provider,
        action=BookChange.Action.EDITION,
        name=name[:100],
        definition="\n".join(note for note in outcome.notes if note not in planned),
        files=zip_book(folder),
        start=start,
        corrects_history=corrects_history,
    )
    return draft_change(change, author=author), outcome
