from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import connection

from billing.invoicing import runs
from billing.invoicing.draft_bill import discard_draft
from billing.invoicing.issue_bill import issue_bill
from billing.invoicing.runs import RunUnderWay, pending_steps, progress_of, start_run, take_step
from billing.ledger.scope import is_stale
from billing.models import Bill, Charge, Invoice
from billing.rating import lines
from billing.tasks import carry_out
from wholesale.values.problems import Refused

JULY = date(2018, 7, 1)


def with_lines(office):
    """Three lines at 14.00 for alder, and one at 9.48 for birch."""
    office.operators("alder", "birch", start="2018-07-01")
    office.load(
        "services",
        """
        service,operator,product,since
        011,alder,rapid-ip,2017-01-01
        012,birch,connect,2017-01-01
        013,alder,rapid-ip,2017-01-01
        014,alder,rapid-ip,2017-01-01
        """,
    )
    return office


@pytest.fixture
def office(office):
    return with_lines(office)


def numbers():
    return list(Invoice.objects.issued().order_by("sequence").values_list("number", flat=True))


def cease(office, day):
    office.load("orders", f"order,operator,type,service,completed\nC1,alder,cease,011,{day}")


def test_a_discarded_draft_uses_no_number(office):
    office.bill("2018-07", issue=False)
    discard_draft(office.invoice("2018-07", "alder").bill)
    assert not office.charges(operator="alder").exists()

    office.bill("2018-07")

    assert numbers() == ["OE-000001", "OE-000002"]


def test_an_issued_bill_cannot_be_discarded(office):
    office.bill("2018-07")
    with pytest.raises(Refused, match="has been issued"):
        discard_draft(office.invoice("2018-07", "alder").bill)


def test_the_draft_that_was_reviewed_is_the_one_issued(office):
    office.bill("2018-07", issue=False)
    draft = office.invoice("2018-07", "alder")
    office.bill("2018-07")
    assert office.invoice("2018-07", "alder").pk == draft.pk


def test_a_stale_draft_says_so_and_is_rated_again(office):
    office.bill("2018-07", issue=False)
    cease(office, "2018-07-01")
    assert is_stale(office.invoice("2018-07", "alder").bill)
    assert not is_stale(office.invoice("2018-07", "birch").bill)

    office.bill("2018-07")

    assert office.totals(operator="alder") == {"rental": "28.00", "cessation": "15.00"}


def test_a_run_for_reviewed_drafts_issues_none_that_has_changed(office):
    office.bill("2018-07", issue=False)
    run = start_run(office.provider, JULY, issue_on=JULY, reviewed_only=True, with_documents=False)
    cease(office, "2018-07-01")
    carry_out(run)
    assert list(run.entries.values_list("status", flat=True)) == ["failed", "done"]
    assert not office.invoice("2018-07", "alder").is_issued


def test_an_order_after_the_cutoff_leaves_the_draft_fresh(office):
    office.bill("2018-07", issue=False)
    cease(office, "2018-07-02")
    assert not is_stale(office.invoice("2018-07", "alder").bill)


def test_billing_an_issued_month_again_changes_nothing(office):
    office.bill("2018-07")
    cease(office, "2018-07-01")
    office.bill("2018-07")
    assert office.totals(operator="alder") == {"rental": "42.00"}
    assert len(numbers()) == 2


def test_drafts_build_on_one_another_and_are_issued_in_order(office):
    office.bill("2018-07", "2018-08", issue=False)
    assert office.totals("2018-08", "alder") == {"rental": "42.00"}

    with pytest.raises(AssertionError, match="issue or discard the draft for 2018-07"):
        office.bill("2018-08")
    with pytest.raises(Refused, match="in order"):
        issue_bill(office.invoice("2018-08", "alder").bill, issued_on=JULY)


def test_redoing_a_draft_discards_the_later_ones(office):
    office.bill("2018-07", "2018-08", issue=False)
    cease(office, "2018-07-01")
    office.bill("2018-07", issue=False)
    assert [bill.month for bill in office.operator("alder").bills.all()] == [JULY]


def test_a_bill_carries_the_months_that_were_passed_over(office):
    office.bill("2018-07")
    office.bill("2018-10")
    office.bill("2018-08")
    assert office.totals("2018-10", "alder") == {"rental": "126.00"}  # 3 lines x 3 months x 14.00
    assert not office.charges("2018-08").exists()


def test_a_large_operator_is_split_into_parts_that_miss_no_line(office, monkeypatch):
    monkeypatch.setattr(lines, "PART_SIZE", 1)
    office.bill("2018-07")
    cease(office, "2018-07-11")
    office.bill("2018-08")
    assert office.invoice("2018-08", "alder").bill.parts.count() == 3
    # 2 x 14.00 for August, and July's 14.00 cut to 14.00 x 10/31 = 4.52
    assert office.totals("2018-08", "alder") == {"rental": "18.52", "cessation": "15.00"}


def test_every_step_can_be_taken_twice(office):
    run = start_run(office.provider, JULY, issue_on=JULY, with_documents=False)
    progress = [progress_of(run)]
    while steps := pending_steps(run.pk):
        for step in steps + steps:
            take_step(step)
        progress.append(progress_of(run))
    assert office.totals() == {"rental": "51.48"}  # 3 x 14.00 + 9.48
    assert numbers() == ["OE-000001", "OE-000002"]
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == (0, 1)


def test_one_run_at_a_time(office):
    start_run(office.provider, JULY)
    with pytest.raises(RunUnderWay):
        start_run(office.provider, JULY)


def test_one_operators_failure_does_not_stop_the_others(office, monkeypatch):
    def failing_for_alder(bill, **options):
        if bill.operator.code == "alder":
            raise OSError("the disk is full")
        issue_bill(bill, **options)

    monkeypatch.setattr(runs, "issue_bill", failing_for_alder)
    carry_out(run := start_run(office.provider, JULY, issue_on=JULY, with_documents=False))

    outcomes = {entry.operator.code: (entry.status, entry.message) for entry in run.entries.all()}
    assert outcomes == {
        "alder": ("failed", "Could not issue: the disk is full"),
        "birch": ("done", ""),
    }
    assert numbers() == ["OE-000001"]


def together(*jobs):
    gate = Barrier(len(jobs))

    def work(job):
        try:
            gate.wait()
            job()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(work, jobs))


def test_four_workers_on_one_run_make_one_invoice_each_operator(live_office):
    office = with_lines(live_office)
    run = start_run(office.provider, JULY, issue_on=JULY, with_documents=False)

    together(*[lambda: carry_out(office.provider.runs.get(pk=run.pk))] * 4)

    assert set(run.entries.values_list("status", flat=True)) == {"done"}
    assert numbers() == ["OE-000001", "OE-000002"]
    assert Charge.objects.count() == 4


def test_operators_issued_at_once_get_consecutive_numbers(live_office):
    office = with_lines(live_office)
    office.bill("2018-07", issue=False)
    bills = list(Bill.objects.select_related("operator")) * 2

    together(*[lambda bill=bill: issue_bill(bill, issued_on=JULY) for bill in bills])

    assert numbers() == ["OE-000001", "OE-000002"]
