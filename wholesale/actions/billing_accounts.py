"""Adding and changing an operator's billing accounts."""

from collections.abc import Iterable

from wholesale.facts.audit import Author
from wholesale.models import BillingAccount, Operator
from wholesale.values.codes import MAIN_ACCOUNT
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import question


def save_billing_account(account: BillingAccount, *, author: Author) -> None:
    """Its details are copied at issue, so no draft goes out of date."""
    if account.code == MAIN_ACCOUNT:
        cause = "Every operator has this account, with the operator's own details."
        raise Refused([Problem(cause, column="code")])
    author.save(account)


def name_billing_accounts(named: Iterable[tuple[int, str]], *, author: Author) -> None:
    """Each is an operator's id and a code. A new one is made, and questioned: it may be a typo."""
    for operator, code in sorted(set(named)):
        if code != MAIN_ACCOUNT and open_billing_account(operator, code, author=author):
            name = Operator.objects.get(pk=operator).name
            question(f"{name} gets a new billing account, {code}, with invoices of its own.")


def open_billing_account(operator: int, code: str, *, author: Author) -> bool:
    """Whether it is new."""
    if BillingAccount.objects.filter(operator=operator, code=code).exists():
        return False
    author.because("Named for the first time").save(BillingAccount(operator_id=operator, code=code))
    return True
