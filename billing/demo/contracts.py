"""Invented contracts at open eir: private prices, a promotion for one, and a Backhaul Bill."""

from datetime import date
from decimal import Decimal

from billing.demo.clerk import Clerk, rows_of
from promotions.actions.edit_promotions import save_promotion
from promotions.models import Promotion
from wholesale.actions.billing_accounts import save_billing_account
from wholesale.models import BillingAccount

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
    _bill_backhaul_apart(clerk)


def _bill_backhaul_apart(clerk: Clerk) -> None:
    term = {"term": "backhaul-bill", "value": "separate", "from": "2018-05-01"}
    clerk.load("terms", "backhaul-bill", [{"operator": "example", **term}])
    account = BillingAccount(
        operator=clerk.operator("example"),
        code="backhaul",
        buyer_reference="PO-DEMO-BACKHAUL",
        email="networks@example.example",
    )
    save_billing_account(account, author=clerk.author)
