from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from billing.invoicing.manual_charges import credit_charge
from billing.models import Entry
from billing.receivables import payments
from billing.receivables.disputes import raise_dispute, uphold_dispute
from billing.receivables.journal import set_account_code
from tests.accounts import ORDERS, QUARTERLY, SERVICES, close, exported, posted
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

ME = Author()


@pytest.fixture
def office(glen):
    """GF-000001 is for the quarter, 90.00 of 90 days. GF-000002 is for January's visit, 100.00."""
    office = glen.load(QUARTERLY)
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.load("orders", ORDERS + "A1,oak,charge,L1,visit,2025-01-10")
    office.bill("2025-01", "2025-02")
    return office


def uphold(office, on, amount):
    invoice, signed = office.invoice("2025-01", "oak"), {"on": on, "author": ME}
    dispute = raise_dispute(invoice, {invoice.charges.get().pk: amount}, reason="No", **signed)
    return uphold_dispute(dispute, answer="Agreed", **signed)


def test_a_credit_is_posted_to_the_revenue_that_it_gives_back(office):
    credit_charge(office.charges(item="visit").get(), amount=Decimal(20), reason="Late", author=ME)
    office.bill("2025-03")
    uphold(office, date(2025, 3, 5), Decimal(10))
    assert posted(office, "2025-03") == {
        "receivables": "-36.90",
        "revenue-ancillary": "20.00",
        "revenue-rental": "10.00",
        "tax": "6.90",
    }


def test_a_credit_that_the_first_release_posted_as_manual_stays_there(office):
    uphold(office, date(2025, 3, 5), Decimal(10))
    import_module("billing.migrations.0008_close_the_month").note_what_was_posted(apps, None)
    uphold(office, date(2025, 3, 6), Decimal(1))
    for by_set in (False, True):
        found = posted(office, "2025-03", by=["purpose"], by_set=by_set)
        assert (found["revenue-manual"], found["revenue-rental"]) == ("10.00", "1.00")


def test_saying_whose_a_receipt_is_posts_a_transfer(office):
    receipt = Entry(provider=office.provider, type="payment", day=date(2025, 1, 15), amount=-50)
    payments.receive(receipt, author=ME)
    january = exported(office, "journal", "2025-01")
    payments.assign_payment(receipt, office.operator("oak"), on=date(2025, 3, 4), author=ME)
    assert exported(office, "journal", "2025-01") == january
    assert posted(office, "2025-03", by=["date", "operator", "account"]) == {
        "2025-03-04 oak receivables": "-50.00",
        "2025-03-04 unmatched-receipts": "50.00",
    }


def test_with_reversing_postings_a_months_revenue_is_what_it_earned(office):
    set_account_code(office.provider, "deferred-revenue", "2300", author=ME)
    close(office, "2025-01")
    set_account_code(office.provider, "deferred-revenue", "2399", author=ME)
    assert posted(office, "2025-01", reversing=True) == {
        "receivables": "110.70",
        "revenue-rental": "-31.00",
        "tax": "-20.70",
        "2300": "-59.00",
        "accrued-revenue": "100.00",
        "revenue-ancillary": "-100.00",
    }
    february = posted(office, "2025-02", by=["date", "document", "account"], reversing=True)
    assert {name: amount for name, amount in february.items() if "GF-" not in name} == {
        "2025-02-01 reversal of deferred 2025-01 2300": "59.00",
        "2025-02-01 reversal of deferred 2025-01 revenue-rental": "-59.00",
        "2025-02-01 reversal of accrued 2025-01 accrued-revenue": "-100.00",
        "2025-02-01 reversal of accrued 2025-01 revenue-ancillary": "100.00",
        "2025-02-28 deferred 2025-02 (provisional) 2399": "-31.00",
        "2025-02-28 deferred 2025-02 (provisional) revenue-rental": "31.00",
    }
    assert posted(office, reversing=True) == posted(office)


def test_tax_codes_split_revenue_and_tax_by_how_each_charge_was_taxed(office):
    office.load("terms", "operator,term,value,from\noak,tax,reverse-charge,2025-03-01")
    rows = "C1,oak,cease,L1,,2025-02-20\nA2,oak,provide,L2,fast,2025-03-01"
    office.load("orders", ORDERS + rows)
    office.bill("2025-03")
    set_account_code(office.provider, "tax-code/standard-23", "T1", author=ME)
    assert posted(office, "2025-03", by=["account", "tax_code"], tax_codes=True) == {
        "receivables": "12.80",
        "revenue-rental reverse-charge": "-62.00",  # 180 x 31/90
        "revenue-rental T1": "40.00",  # 90 x 40/90 goes back, with the tax that it bore
        "tax T1": "9.20",
    }
    assert posted(office, "2025-03")["revenue-rental"] == "-22.00"


def test_a_set_takes_the_nearest_code(office):
    def accounts():
        return [name for name in posted(office, by_set=True) if name not in ("receivables", "tax")]

    assert accounts() == ["revenue-rental/lines", "revenue-ancillary/lines"]
    for purpose, code, then in [
        ("revenue-rental", "4000", ["4000", "revenue-ancillary/lines"]),
        ("revenue/lines", "4100", ["4100"]),
        ("revenue-rental/lines", "4110", ["4110", "4100"]),
    ]:
        set_account_code(office.provider, purpose, code, author=ME)
        assert accounts() == then
    assert set(posted(office)) == {"receivables", "tax", "4000", "revenue-ancillary"}
    with pytest.raises(Refused, match="purpose"):
        set_account_code(office.provider, "revenue/copper", "4200", author=ME)
