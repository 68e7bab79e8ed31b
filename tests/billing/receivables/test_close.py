from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from billing.models import ClosedMonth, ClosedPosting, ClosedRevenue, Entry
from billing.receivables import close_month as closing
from billing.receivables import payments
from billing.receivables.journal import set_account_code
from billing.reports.closing import ties
from tests.accounts import (
    ORDERS,
    QUARTERLY,
    SERVICES,
    close,
    everything_exported,
    exported,
    posted,
    revenue,
)
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

ME = Author()


@pytest.fixture
def office(glen):
    """GF-000001 is for the quarter: 90.00 for 90 days, and 20.70 of VAT."""
    office = glen.load(QUARTERLY)
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.bill("2025-01", "2025-02")
    return office


def pay(office, day, amount):
    oak = office.operator("oak")
    return payments.record_payment(oak, day=day, amount=Decimal(amount), author=ME)


def command(*words):
    out, err = StringIO(), StringIO()
    call_command(*words, "--provider", "glen", stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


def test_a_month_waits_for_its_end_and_for_every_operators_next_bill(office):
    with pytest.raises(Refused, match="until it has ended"):
        close(office, f"{office.provider.today():%Y-%m}")
    office.operators("elm", start="2025-03-10")
    office.bill("2025-03", operator="oak")
    office.bill("2025-03", operator="ash", issue=False)
    with pytest.raises(Refused, match=r"bills for 2025-03 are issued.* issued: ash\.$"):
        close(office, "2025-02")
    assert not ClosedMonth.objects.exists()

    office.bill("2025-03", operator="ash")
    assert command("close", "2025-02")[0] == "Closed 2025-02, and every month from 2025-01.\n"
    assert command("close", "2025-01")[0] == "2025-01 is closed already.\n"


def test_closing_changes_only_the_word_provisional(office):
    pay(office, date(2025, 1, 1), "10")
    office.load("balances", "operator,amount\nash,40")
    before = str([everything_exported(office, month) for month in ("2024-12", "2025-01")])
    assert "provisional" in command("export", "revenue", "--month", "2025-01")[1]
    close(office, "2025-01")
    after = str([everything_exported(office, month) for month in ("2024-12", "2025-01")])
    assert after == before.replace(" (provisional)", "").replace("provisional", "closed")
    assert command("export", "revenue", "--month", "2025-01")[1] == ""


def test_nothing_that_happens_later_changes_a_closed_month(office):
    early = pay(office, date(2025, 1, 10), "10")
    close(office, "2025-01")
    january, december = (everything_exported(office, m) for m in ("2025-01", "2024-12"))

    pay(office, date(2025, 1, 15), "100")
    pay(office, date(2024, 12, 15), "1")
    payments.reverse_entry(early, day=date(2025, 1, 20), reason="Bounced", author=ME)
    set_account_code(office.provider, "receivables", "1100", author=ME)
    fibre = office.provider.product_sets.create(code="fibre", name="Fibre")
    office.provider.products.update(product_set=fibre)
    office.load("orders", ORDERS + "A1,oak,charge,L1,visit,2025-01-11")
    office.bill("2025-03")
    assert everything_exported(office, "2025-01") == january
    assert everything_exported(office, "2024-12") == december

    # They keep their dates on the statement, and are posted on the first open day, once.
    assert "2025-01-15" in [row["date"] for row in exported(office, "statement")]
    late = {"2025-02-01 1100": "-91.00", "2025-02-01 bank": "91.00"}  # 100 + 1 - 10
    assert posted(office, "2025-02", by=["date", "account"]) == late
    [tie] = ties(office.provider, date(2025, 1, 1), [office.operator("oak")])
    assert (*tie[1:], tie.difference) == (Decimal("100.70"), -91, Decimal("9.70"), 0)
    close(office, "2025-02")
    assert posted(office, "2025-02", by=["date", "account"]) == late
    assert "bank" not in posted(office, "2025-03")
    assert revenue(office, "2025-02") == "0.00 31.00 100.00 128.00"


def test_an_invoice_dated_in_a_closed_month_counts_on_the_first_open_day(office):
    close(office, "2025-01")
    january = everything_exported(office, "2025-01")
    office.operators("elm", start="2025-01-01")
    office.load("services", SERVICES + "L2,elm,fast,2024-01-01")
    office.bill("2025-01", "2025-03", operator="elm")
    office.bill("2025-03")
    assert office.invoice("2025-01", "elm").issued_on == date(2025, 1, 1)

    for _ in ("open", "closed"):
        assert everything_exported(office, "2025-01") == january
        assert posted(office, "2025-02", by=["date", "account"])["2025-02-01 tax"] == "-41.40"
        assert [row["tax"] for row in exported(office, "tax", "2025-02")] == ["41.40"]
        assert revenue(office, "2025-02", "elm") == "180.00 62.00 0.00 118.00"  # 180 x 31/90
        [tie] = ties(office.provider, date(2025, 1, 1), [office.operator("elm")])
        assert (tie.posted_later, tie.difference) == (Decimal("221.40"), 0)
        close(office, "2025-02")


def test_what_arrives_while_a_month_is_being_closed_is_posted_after_it(office, monkeypatch):
    def then_more_arrives(*arguments):
        found = read(*arguments)
        pay(office, date(2025, 1, 15), "100")
        office.operators("elm", start="2025-01-01")
        office.load("services", SERVICES + "L2,elm,fast,2024-01-01")
        office.bill("2025-01", operator="elm")
        return found

    read = closing.postings
    monkeypatch.setattr(closing, "postings", then_more_arrives)
    close(office, "2025-01")
    assert posted(office, "2025-01")["receivables"] == "110.70"
    assert posted(office, "2025-02")["receivables"] == "121.40"  # 221.40 - 100.00


def test_two_who_close_at_once_store_the_month_once(office, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        close(office, "2025-01")
        return closing.postings(*arguments)

    monkeypatch.setattr(closing, "postings", overtaken)
    with pytest.raises(Refused, match="Someone else"):
        close(office, "2025-01")
    assert posted(office, "2025-01")["receivables"] == "110.70"


def test_the_database_keeps_a_closed_month(office):
    kept, free = pay(office, date(2025, 1, 31), "10"), pay(office, date(2025, 2, 1), "20")
    [month] = close(office, "2025-01")
    entry = Entry.objects.filter(pk=kept.pk)
    posting = {"day": month.month, "amount": 1, "of_entry": True}
    for change in (
        lambda: ClosedMonth.objects.update(is_sealed=False),
        lambda: ClosedMonth.objects.all()._raw_delete("default"),
        lambda: ClosedPosting.objects.update(amount=0),
        lambda: ClosedPosting.objects.all().delete(),
        lambda: month.postings.create(**posting),
        lambda: ClosedRevenue.objects.update(earned=0),
        lambda: ClosedRevenue.objects.all().delete(),
        lambda: entry.update(amount=-11),
        lambda: entry.update(day=date(2025, 2, 1)),
        entry.delete,
    ):
        with pytest.raises(IntegrityError, match="closed month"), transaction.atomic():
            change()
    assert entry.update(reference="Cheque") == 1
    assert Entry.objects.filter(pk=free.pk).update(amount=-21) == 1


def test_the_command_says_what_it_leaves_for_later(office):
    receipt = Entry(provider=office.provider, type="payment", day=date(2025, 1, 15), amount=-50)
    payments.receive(receipt, author=ME)
    assert command("close", "2025-01") == (
        "Closed 2025-01.\n",
        "Unmatched receipts left for a later month: 1.\n",
    )


def test_an_export_takes_only_its_own_options(office):
    def header(*words):
        return command("export", *words)[0].splitlines()[0]

    plain = "date,document,operator,account,purpose,debit,credit,currency,provider"
    assert header("journal") == header("journal", "--reversing") == plain
    assert header("journal", "--by-set", "--tax-codes") == f"{plain},tax_code,set"
    assert command("export", "revenue", "--by-set", "--operator", "oak", "--to", "2025-01-05")[
        0
    ].splitlines() == [
        "month,operator,invoiced,deferred,accrued,earned,currency,provider,status,set",
        "2025-01,oak,90.00,59.00,0.00,31.00,EUR,glen,provisional,lines",
    ]
    with pytest.raises(CommandError, match="--tax-codes goes with journal"):
        command("export", "revenue", "--tax-codes")


def test_a_folder_gets_each_operators_own_statement(office, tmp_path):
    (folder := tmp_path / "statements").mkdir()
    command("export", "statement", "--month", "2025-01", "--output", str(folder))
    assert {file.name: "GF-000001" in file.read_text() for file in folder.iterdir()} == {
        "statement-ash-2025-01-01-to-2025-01-31.csv": False,
        "statement-oak-2025-01-01-to-2025-01-31.csv": True,
    }


def test_a_mistyped_year_closes_nothing(story):
    with pytest.raises(Refused, match="2024-01 cannot be closed, as the accounts begin in 2025-01"):
        close(story.office, "2024-01")
    assert not story.office.provider.closed_months.exists()
    assert len(close(story.office, "2024-12")) == 1
