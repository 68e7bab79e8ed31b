"""Filling a database with the demonstration, and keeping it out of any other."""

from collections.abc import Callable

from django.contrib.auth.models import User
from django.db import connection, transaction

from billing.demo import bt_ipstream, example_fibre, open_eir, opticomm, unifiber
from billing.demo.accounts import settle_accounts
from billing.demo.clerk import Clerk
from billing.demo.closing import close_months
from billing.demo.logins import DOMAIN, staff_user
from billing.invoicing.store_documents import missing_formats, store_document
from billing.loading.load_book import load_book
from pricing.book_folder import find_book
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.problems import Refused

# By the name of the shipped book, which is also its provider's code. The first runs up to today.
STORIES: dict[str, Callable[[Clerk], None]] = {
    "example-fibre": example_fibre.tell,
    "open-eir": open_eir.tell,
    "bt-ipstream": bt_ipstream.tell,
    "opticomm": opticomm.tell,
    "unifiber": unifiber.tell,
}


def refuse_real_data() -> None:
    """It works before `migrate` too, so that a real database is not even upgraded."""
    tables = connection.introspection.table_names()
    for what, names in (
        ("provider", Provider.objects.filter(is_demo=False).values_list("code", flat=True)),
        ("user", User.objects.exclude(email__endswith=DOMAIN).values_list("username", flat=True)),
    ):
        if names.model._meta.db_table in tables and (name := names.first()):
            raise Refused(
                f"This database holds real data (the {what} {name}), so the demo has left it alone."
                " Set WHOLESALE_HOME to a new folder, and unset DATABASE_URL."
            )


def is_told(book: str) -> bool:
    return Provider.objects.filter(code=book).exists()


@transaction.atomic
def tell_story(book: str) -> None:
    """All of it or none, so that an interrupted demo has nothing to mend."""
    if is_told(book):
        return
    author = Author(staff_user())
    provider, _ = load_book(find_book(book), author=author)
    author.because("Set up as a demonstration").update(provider, is_demo=True)
    STORIES[book](clerk := Clerk(provider, author))
    settle_accounts(clerk)
    close_months(clerk)


def store_latest_documents() -> None:
    """A PDF takes most of a second, so all but each provider's latest wait for a download."""
    for provider in Provider.objects.all():
        if invoice := provider.invoices.issued().order_by("sequence").last():
            for format_ in missing_formats(invoice):
                store_document(invoice, format_)
