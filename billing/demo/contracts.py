"""Invented contracts at open eir: private prices, and a promotion for one operator."""

from datetime import date
from decimal import Decimal

from billing.demo.clerk import Clerk, rows_of
from promotions.actions.edit_promotions import save_promotion
from promotions.models import Promotion

# Example's outlast the rise that is proposed for 2019. Sample's ends in the middle of a month.
PRIVATE_PRICES = """
    operator,item,from,to,amount,note
    example,bp-fttc-sa,2018-05-01,2020-04-30,21.50,Invented for the demonstration
    example,bp-fttc-pots,2018-05-01,2020-04-30,7.60,Invented for the demonstration
    sample,bp-fttc-sa,2018-05-01,2018-08-15,22.25,Invented for the demonstration
"""


def agree_contracts(clerk: Clerk) -> None:
    clerk.load("prices", "contracts", rows_of(PRIVATE_PRICES), publish=True)
    days = {"operator": "placeholder", "term": "payment-days", "value": 45, "from": "2018-05-01"}
    clerk.load("terms", "payment-days", [days])
    welcome = Promotion(
        provider=clerk.provider,
        code="summer-growth",
        name="Summer growth rebate (invented)",
        start=date(2018, 5, 1),
        end=date(2018, 9, 1),
        benefit=Promotion.Benefit.AMOUNT,
        amount=Decimal(12),
        order_types=["provide"],
    )
    save_promotion(welcome, author=clerk.author, operators=[clerk.operator("placeholder")])
