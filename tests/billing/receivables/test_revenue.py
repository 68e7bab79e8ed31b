from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing.manual_charges import add_manual_charge
from billing.invoicing.runs import start_run
from billing.receivables.disputes import raise_dispute, uphold_dispute
from billing.receivables.reissue import reissue_invoice
from billing.tasks import carry_out
from tests.accounts import DISCOUNT, ORDERS, QUARTERLY, SERVICES, close, exported, revenue
from tests.glen import RENTAL
from wholesale.facts.audit import Author

ME = Author()


def with_a_line(glen, rules=QUARTERLY):
    """Oak's line costs 30.00 a month. The first quarter has 31 + 28 + 31 = 90 days."""
    office = glen.load(rules)
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    return office


@pytest.fixture
def office(glen):
    return with_a_line(glen)


def bill_on(office, month, day):
    carry_out(start_run(office.provider, month, issue_on=day, with_documents=False))


@pytest.mark.parametrize("closing", [False, True])
def test_a_quarter_is_earned_by_its_days_and_a_late_order_in_its_own_month(office, closing):
    rows = "A1,oak,provide,L2,fast,2025-01-22\nA2,oak,charge,L1,visit,2025-01-10"
    office.load("orders", ORDERS + rows + "\nA3,oak,charge,L1,visit,2025-02-01")
    office.bill("2025-01", "2025-04")
    for month in ("2025-01", "2025-02", "2025-03") if closing else ():
        close(office, month)
    # L2 is 180 x 69/90 = 138.00 on February's bill, of which 10 days are January's, with A2.
    assert revenue(office, "2025-01") == "90.00 59.00 120.00 151.00"
    # 31.00 and 62.00 are left for March. 28.00 + 56.00 + 100.00 is earned.
    assert revenue(office, "2025-02") == "338.00 93.00 0.00 184.00"
    assert revenue(office, "2025-03") == "0.00 0.00 0.00 93.00"
    assert revenue(office, "2025-03", "ash") == "0.00 0.00 0.00 0.00"

    rows = exported(office, "revenue")
    assert (rows[0]["month"], rows[-1]["month"]) == ("2025-01", "2025-06")
    assert rows[0]["status"] == ("closed" if closing else "provisional")
    assert sum(Decimal(row["earned"]) for row in rows) == 90 + 338 + 270


def test_each_charge_is_rounded_by_itself(glen):
    office = glen.load(QUARTERLY, line="month,10")
    office.load("services", SERVICES + "\n".join(f"L{n},oak,line,2024-01-01" for n in range(3)))
    office.bill("2025-01")
    assert revenue(office, "2025-01") == "90.00 59.01 0.00 30.99"  # 30 x 59/90 = 19.67, 3 times


def test_only_the_next_months_bill_is_accrued(office):
    office.bill("2025-01", "2025-02")
    office.load("orders", ORDERS + "A1,oak,charge,L1,visit,2025-01-10")
    office.bill("2025-03")
    assert revenue(office, "2025-01") == "90.00 59.00 0.00 31.00"
    assert revenue(office, "2025-02") == "0.00 31.00 100.00 128.00"


def test_a_back_dated_price_is_earned_on_the_days_that_it_changed(office):
    office.bill("2025-01")
    office.prices("item,from,amount\nline,2025-03-02,60")
    office.bill("2025-02")
    # 90 more a quarter for the last 30 days is 30.00, and none of it is January's or February's.
    assert revenue(office, "2025-01") == "90.00 59.00 0.00 31.00"
    assert revenue(office, "2025-02") == "30.00 61.00 0.00 28.00"


def test_a_cease_that_is_moved_changes_only_the_days_between(office):
    office.bill("2025-01")
    office.load("orders", ORDERS + "C1,oak,cease,L1,,2025-01-21")
    office.bill("2025-02")
    assert revenue(office, "2025-01") == "90.00 59.00 -11.00 20.00"
    office.load("orders", ORDERS + "C1,oak,cease,L1,,2025-02-11")
    office.bill("2025-03")
    # The 21 days that came back are all over by the end of February.
    assert revenue(office, "2025-02") == "-70.00 0.00 21.00 21.00"
    assert revenue(office, "2025-03") == "21.00 0.00 0.00 0.00"
    assert office.faults() == []


def test_a_discount_and_its_correction_are_earned_with_their_rentals(glen):
    office = with_a_line(glen, QUARTERLY + DISCOUNT)
    office.bill("2025-01")
    office.load("orders", ORDERS + "A1,oak,provide,L2,fast,2025-01-22")
    office.bill("2025-02")
    # Nine tenths of what the rentals alone give: 90, 59, 20 and 51; then 138, 93, 0 and 84.
    assert revenue(office, "2025-01") == "81.00 53.10 18.00 45.90"
    assert revenue(office, "2025-02") == "124.20 83.70 0.00 75.60"
    assert office.faults() == []


def test_a_discount_off_months_and_quarters_is_deferred_with_the_quarters_alone(glen):
    rules = QUARTERLY + '[[rental]]\nname = "Extra"\nitem = "extra"\n' + DISCOUNT
    office = with_a_line(glen, rules)
    office.bill("2025-01")
    assert revenue(office, "2025-01") == "99.00 53.10 0.00 45.90"  # 90 + 20 - 11; 59.00 - 5.90


def test_invoices_count_by_their_date(glen):
    office = with_a_line(glen, RENTAL)
    bill_on(office, date(2025, 1, 1), date(2025, 2, 3))
    bill_on(office, date(2025, 2, 1), date(2025, 2, 4))
    office.load("orders", ORDERS + "A1,oak,charge,L1,visit,2025-03-01")
    bill_on(office, date(2025, 3, 1), date(2025, 2, 27))
    assert revenue(office, "2025-01") == "0.00 0.00 30.00 30.00"
    assert revenue(office, "2025-02") == "190.00 130.00 0.00 30.00"
    assert revenue(office, "2025-03") == "0.00 0.00 0.00 130.00"


def test_a_credit_note_counts_from_its_date_and_takes_back_what_was_deferred(office):
    office.bill("2025-01", "2025-02")
    invoice, on = office.invoice("2025-01", "oak"), {"on": date(2025, 2, 10), "author": ME}
    dispute = raise_dispute(invoice, {invoice.charges.get().pk: Decimal(45)}, reason="No", **on)
    uphold_dispute(dispute, answer="Agreed", **on)
    assert revenue(office, "2025-01") == "90.00 59.00 0.00 31.00"
    assert revenue(office, "2025-02") == "-45.00 15.50 0.00 -1.50"  # 28.00, less half of 59 days
    assert revenue(office, "2025-03") == "0.00 0.00 0.00 15.50"


def test_a_reissue_changes_no_revenue(office):
    office.load("orders", ORDERS + "A1,oak,provide,L2,fast,2025-01-22")
    office.bill("2025-01", "2025-02")
    before = exported(office, "revenue", by_set=True)
    for month in ("2025-01", "2025-02"):
        invoice = office.invoice(month, "oak")
        reissue_invoice(invoice, issued_on=date(2025, 3, 5), reason="Address", author=ME)
    assert exported(office, "revenue", by_set=True) == before


def test_revenue_by_set_follows_the_line_and_leaves_the_accounts_own_charges_apart(glen):
    office = with_a_line(glen, RENTAL + '[[rental]]\nname = "Extra"\nitem = "extra"\n')
    fibre = office.provider.product_sets.create(code="fibre", name="Fibre")
    office.provider.products.filter(code="fast").update(product_set=fibre)
    rows = "A1,oak,regrade,L1,fast,2025-02-01\nA2,oak,charge,L1,visit,2025-01-10"
    office.load("orders", ORDERS + rows)
    office.bill("2025-01")
    goodwill = {"amount": Decimal(-5), "reason": "Sorry", "day": date(2025, 2, 1), "author": ME}
    add_manual_charge(operator=office.operator("oak"), **goodwill)
    office.bill("2025-02")
    rows = exported(office, "revenue", "2025-01", "2025-02", by_set=True)
    assert [(row["month"], row["set"], row["invoiced"], row["earned"]) for row in rows] == [
        ("2025-01", "lines", "50.00", "150.00"),  # 30 + 20, and the visit
        ("2025-02", "", "-5.00", "-5.00"),
        ("2025-02", "fibre", "80.00", "80.00"),  # 60 + 20
        ("2025-02", "lines", "100.00", "0.00"),
    ]
