"""Answers to `pricing`. Each imports its work when called, as every command loads this module."""

from typing import Any

from django.contrib.auth.models import User
from django.dispatch import receiver

from billing.models import Job
from pricing.models import BookChange, PriceList
from pricing.signals import correction_drafted, edition_approved
from wholesale.facts.audit import Author


@receiver(edition_approved)
def _load_edition(*, change: BookChange, author: Author, **_: Any) -> str:
    from billing.loading.load_book import load_book
    from pricing.book_zip import unzipped_book

    with unzipped_book(bytes(change.files)) as folder:
        outcome = load_book(folder, author=author, start=change.start)[1]
    return "\n".join(outcome.notes)


@receiver(correction_drafted)
def _try_correction(*, price_list: PriceList, user: User, **_: Any) -> Job:
    from billing.jobs.what_if import WhatIfArguments, try_price_list

    arguments = WhatIfArguments(price_list=price_list.pk)
    return try_price_list.start(f"What if: {price_list}", user=user, arguments=arguments)
