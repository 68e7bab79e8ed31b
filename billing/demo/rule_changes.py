"""Invented changes to Opticomm's rules: one that has been made, and one that awaits approval."""

from datetime import date

from billing.demo.clerk import Clerk
from pricing.actions.change_book import draft_change
from pricing.actions.publish_prices import publish_price_list
from pricing.actions.review_price_list import propose_price_list
from pricing.models import BookChange
from wholesale.facts.audit import Author
from wholesale.values.periods import month_of

LOYALTY = 'code = "loyalty"\npercent = 2\nof_rentals = { set = "ebs" }\n'


def change_rules(clerk: Clerk) -> None:
    provider, user = clerk.provider, clerk.author.user
    free_regrades = BookChange(
        provider=provider,
        action=BookChange.Action.END,
        table="one_off",
        name="Any regrade",
        start=date(2023, 4, 1),
        corrects_history=True,
    )
    why = "Regrades are free from April (invented)"
    publish_price_list(draft_change(free_regrades, author=Author(user, why)), author=Author())

    loyalty = BookChange(
        provider=provider,
        table="discount",
        name="Loyalty (invented)",
        definition=LOYALTY,
        start=month_of(provider.today()).end,
        until_next=True,
    )
    author = Author(user, "To keep the largest retailers (invented)")
    propose_price_list(draft_change(loyalty, author=author), author=author)
