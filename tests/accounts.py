"""Reading and closing a provider's accounts, as finance would."""

from collections import Counter
from decimal import Decimal

from billing.receivables.close_month import close_month
from billing.receivables.exports import AccountExport
from billing.receivables.journal import JournalOptions
from wholesale.facts.audit import Author
from wholesale.values.periods import month_of, parse_month

QUARTERLY = '[[rental]]\nname = "Rental"\nbilled = "quarterly"\n'
DISCOUNT = (
    '[[discount]]\nname = "Off"\ncode = "off"\nof_rentals = { set = "lines" }\npercent = 10\n'
)
SERVICES = "service,operator,product,since\n"
ORDERS = "order,operator,type,service,product,completed\n"


def close(office, month):
    return close_month(office.provider, parse_month(month), author=Author())


def exported(office, what, month=None, through=None, **options):
    """Each row as text, by its columns."""
    days = (parse_month(month), month_of(parse_month(through or month)).last_day) if month else ()
    operators = list(office.provider.operators.order_by("code"))
    export = AccountExport(what, operators, *days, options=JournalOptions(**options))
    return [dict(zip(export.header, map(str, row), strict=True)) for row in export.rows()]


def revenue(office, month, operator="oak"):
    """Invoiced, deferred, accrued and earned."""
    [row] = (row for row in exported(office, "revenue", month) if row["operator"] == operator)
    return " ".join(row[name] for name in ("invoiced", "deferred", "accrued", "earned"))


def posted(office, month=None, by=("account",), **options):
    """Debits less credits, leaving out what comes to nothing."""
    sums = Counter()
    for row in exported(office, "journal", month, **options):
        name = " ".join(filter(None, (row[column] for column in by)))
        sums[name] += Decimal(row["debit"]) - Decimal(row["credit"])
    return {name: str(amount) for name, amount in sums.items() if amount}


def everything_exported(office, month):
    every = dict.fromkeys(JournalOptions._fields, True)
    return [
        exported(office, "journal", month),
        exported(office, "journal", month, **every),
        exported(office, "tax", month),
        exported(office, "revenue", month),
        exported(office, "revenue", month, by_set=True),
    ]
