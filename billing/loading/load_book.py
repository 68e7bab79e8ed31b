"""Loading a whole price book: the catalogue, the prices and the promotions."""

from pathlib import Path

from django.db import transaction

from pricing.actions.store_book import store_book
from pricing.book_folder import read_book_folder
from promotions.book_entries import read_promotions, store_promotions
from wholesale.facts.audit import Author
from wholesale.facts.loading import Outcome
from wholesale.models import Provider


@transaction.atomic
def load_book(folder: Path, *, author: Author, dry_run: bool = False) -> tuple[Provider, Outcome]:
    """All of it is checked before any of it is stored. Raises Refused."""
    edition = read_book_folder(folder)
    promotions = read_promotions(edition)
    author, outcome = author.because("Loaded with the price book, with no approver"), Outcome()
    provider = store_book(edition, author=author, outcome=outcome)
    store_promotions(provider, promotions, author=author, outcome=outcome)
    if dry_run or not outcome.changed_anything:
        transaction.set_rollback(True)
    return provider, outcome
