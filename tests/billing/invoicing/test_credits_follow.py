"""A credit follows its charge, and the operator never nets below zero on one."""

from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing import issue_bill as issuing
from billing.invoicing import runs
from billing.invoicing.issue_bill import StaleDraft, issue_bill
from billing.invoicing.manual_charges import credit_charge, creditable
from billing.invoicing.runs import pending_steps, start_run, take_step
from billing.models import Bill, Invoice
from billing.receivables.disputes import raise_dispute, uphold_dispute
from billing.tasks import carry_out
from tests.glen import RENTAL
from tests.metering import traffic
from tests.office import Office
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

FEBRUARY = date(2025, 2, 1)
DEAL = '[[term]]\nname = "deal"\ntype = "yes-no"\n'
DISCOUNT = '[[discount]]\nname = "Deal"\ncode = "deal"\npercent = 10\nwhen = { deal = "yes" }\n'


def credit(charge):
    return -credit_charge(charge, reason="Outage", author=Author()).amount


def uphold(charge):
    on = {"on": charge.invoice.issued_on, "author": Author()}
    dispute = raise_dispute(charge.invoice, {charge.pk: None}, reason="Down", **on)
    return uphold_dispute(dispute, answer="Agreed", **on)


def net(office, **filters):
    return sum(charge.amount for charge in office.charges(**filters))


def test_a_credit_outlasts_a_change_of_interval(db):
    office = Office("bt-ipstream")
    office.operators("oak", start="2010-01-01")
    office.load("services", services("oak central-34m 2005-01-01"))
    office.bill("2010-01")
    assert uphold(office.charges().get()).net == Decimal("-1750.00")
    office.load("terms", terms("oak interval quarterly 2010-01-01"))
    office.bill("2010-02")
    assert (office.totals("2010-02"), office.faults()) == ({"rental": "3500.00"}, [])
    assert office.invoice("2010-02", "oak").tax == Decimal("612.50")  # 17.5%
    assert creditable(office.charges(key__endswith="/q").get()) == Decimal("3500.00")


def test_a_credited_quarter_covers_its_months_as_they_come(glen):
    office = glen.load(RENTAL + 'billed = "quarterly"')
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    credit(office.charges().get())
    glen.load(RENTAL)
    office.bill("2025-02", "2025-04")
    assert (net(office), office.faults()) == (Decimal("30.00"), [])  # April alone


def test_a_credit_outlasts_a_lifetime_price(glen):
    office = glen.load(line_intro="month,20")
    office.load("orders", orders("oak provide line 2025-01-01"))
    office.bill("2025-01")
    credit(office.charges().get())
    promotion = """
        [[promotion]]
        name = "Intro"
        code = "intro"
        from = 2025-01-01
        benefit = "lifetime-price"
        order_types = "provide"
        products = "line"
        price_plan = "intro"
        places = 9
    """
    glen.load(RENTAL + promotion, line_intro="month,20")
    office.bill("2025-02")
    assert (net(office), office.faults()) == (Decimal("20.00"), [])  # February alone


def test_a_credit_that_passes_to_another_product_leaves_the_tax_right(glen):
    office = glen.load()
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    uphold(office.charges().get())
    office.load("orders", orders("oak regrade fast 2025-01-01"))
    office.bill("2025-02")
    assert paid(office) == (Decimal("90.00"), Decimal("20.70"))  # 2 x 60.00 - 30.00, at 23%
    office.load("orders", orders("oak regrade fast 2025-01-01 void=yes"))
    office.bill("2025-03")
    assert (paid(office), office.faults()) == ((Decimal("60.00"), Decimal("13.80")), [])


def test_the_credit_of_one_run_of_days_is_not_set_against_another(glen):
    office = glen.load()
    office.load("services", services("oak line 2024-01-01"))
    office.prices("item,from,amount\nline,2025-01-16,60")
    office.bill("2025-01")
    note = uphold(office.charges(start__day=16).get())
    assert (note.net, note.charges.get().start.day) == (Decimal("-30.97"), 16)  # 60.00 x 16/31
    office.load("orders", orders("oak cease - 2025-01-16"))
    office.bill("2025-02")
    assert (net(office), office.faults()) == (Decimal("14.52"), [])  # 30.00 x 15/31


def test_a_credited_one_off_is_not_billed_again_under_another_rule(glen):
    rule = '[[one_off]]\nname = "{0}"\nitem = "{1}"\nkind = "connection"\nwhen.product = "{0}"\n'
    rules = RENTAL + rule.format("line", "visit") + rule.format("fast", "survey")
    office = glen.load(rules, survey="once,120")
    office.load("orders", orders("oak provide line 2025-01-01"))
    office.bill("2025-01")
    credit(office.charges(kind="connection").get())
    office.load("orders", orders("oak provide fast 2025-01-01"))
    office.bill("2025-02")
    assert (net(office, order__isnull=False), office.faults()) == (Decimal("20.00"), [])


def test_lines_credited_one_by_one_leave_their_shared_discount_covered(glen):
    office = glen.load(RENTAL + DEAL + DISCOUNT + "of_rentals = {}", line="month,10.54")
    office.load("terms", terms("oak deal yes 2025-01-01"))
    office.load("services", services(*(f"oak line 2024-01-01 service=L{n}" for n in range(9))))
    office.bill("2025-01")
    credited = sum(map(credit, office.charges(kind="rental")))
    assert (net(office), credited) == (Decimal("85.37"), Decimal("85.32"))  # 9 x (10.54 - 1.06)


def test_the_credit_of_an_add_on_is_not_set_against_the_line(glen):
    extra = '[[rental]]\nname = "Extra"\nitem = "extra"\nwhen = { product = "line" }'
    office = glen.load(RENTAL + extra)
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    credit(office.charges(item="extra").get())
    office.load("orders", orders("oak regrade fast 2025-01-01"))
    office.bill("2025-02")
    assert net(office) == Decimal("120.00")


def test_a_charge_that_a_promotion_waived_cannot_be_credited(office):
    office.operators("oak", start="2013-02-01")
    office.load("services", services("oak mb-8 2012-01-01"))
    office.load("orders", orders("oak upgrade mb-24 2013-02-01"))
    office.bill("2013-02")
    assert office.totals(item="5.28") == {"rebate": "-15.00"}
    with pytest.raises(Refused, match="Nothing is left"):
        credit(office.charges(item="upgrade-mb-24").get())


def test_nor_can_one_that_its_own_rule_gave_back(glen):
    rule = '[[one_off]]\nname = "V"\nitem = "visit"\nkind = "connection"\ngiven_back = {}\n'
    office = glen.load(RENTAL + rule)
    office.load("orders", orders("oak provide line 2025-01-01"))
    office.bill("2025-01")
    assert creditable(office.charges(kind="connection").get()) == 0


@pytest.mark.parametrize("discount_comes_first", [True, False])
@pytest.mark.parametrize("kind", ["rental", "usage"])
def test_a_charge_credited_in_full_nets_to_zero_with_its_discount(glen, kind, discount_comes_first):
    usage = """
        [[percentile]]
        name = "Usage"
        code = "usage"
        circuits = {}
        minutes = 15
        era = [{ from = 2020-01-01, item = "mbps" }]
    """
    of = 'of_usage = "usage"' if kind == "usage" else "of_rentals = {}"
    office = glen.load(RENTAL + DEAL + DISCOUNT + of + usage, mbps="Mbps,3")
    office.load("services", services("oak line 2024-01-01 service=C"))
    office.load("traffic", traffic("2025-01", 15, C=10))  # 10 x 3.00, as the rental is 30.00
    deal = terms("oak deal yes 2025-01-01", "oak deal no 2025-02-01")
    if discount_comes_first:
        office.load("terms", deal)
    office.bill("2025-01", "2025-02")
    january = office.charges(kind=kind, start__month=1).get()
    assert credit(january) == Decimal("27.00" if discount_comes_first else "30.00")
    office.bill("2025-03")
    office.load("terms", deal)
    office.bill("2025-04")
    assert net(office, start__month=1, kind__in=[kind, "discount", "manual"]) == 0
    assert office.faults() == []


@pytest.fixture
def ceased(glen):
    """January's 30.00 is issued, and a cease means that February's bill will give it back."""
    office = glen.load()
    office.load("services", services("oak line 2024-01-01"))
    office.bill("2025-01")
    office.load("orders", orders("oak cease - 2025-01-01"))
    return office


def paid(office):
    invoices = Invoice.objects.issued().filter(provider=office.provider)
    return sum(one.net for one in invoices), sum(one.tax for one in invoices)


@pytest.mark.parametrize("steps_before", range(7))
def test_a_credit_note_at_any_step_of_a_run_gives_a_rental_back_once(ceased, steps_before):
    january, oak = ceased.charges().get(), ceased.operator("oak")
    on = {"on": date(2025, 1, 5), "author": Author()}
    dispute = raise_dispute(january.invoice, {january.pk: None}, reason="Down", **on)
    run = start_run(
        ceased.provider, FEBRUARY, operators=[oak], issue_on=FEBRUARY, with_documents=False
    )
    for _ in range(steps_before):  # open, rate the account, rate the lines, total, issue, close
        take_step(pending_steps(run.pk)[0])
    uphold_dispute(dispute, answer="Agreed", **on)
    carry_out(run)

    assert run.entries.get().status == "done"
    assert (paid(ceased), ceased.faults()) == ((0, 0), [])


def test_a_draft_that_missed_a_credit_note_is_never_issued(ceased):
    ceased.bill("2025-02", issue=False)
    draft = ceased.invoice("2025-02", "oak").bill
    run = runs.start_issuing([draft], user=None)
    take_step(pending_steps(run.pk)[0])
    uphold(ceased.charges("2025-01").get())
    carry_out(run)

    assert run.entries.get().message == issuing.STALE
    with pytest.raises(StaleDraft):
        issue_bill(draft, issued_on=FEBRUARY)


def test_a_run_stops_drafting_again_where_changes_never_stop(ceased):
    oak = ceased.operator("oak")
    run = start_run(
        ceased.provider, FEBRUARY, operators=[oak], issue_on=FEBRUARY, with_documents=False
    )
    for price in range(1, 99):
        if not (steps := pending_steps(run.pk)):
            break
        ceased.prices(f"item,from,amount\nextra,2025-01-01,{price}")
        take_step(steps[0])
    entry = run.entries.get()
    assert (entry.status, entry.redrafts, paid(ceased)) == ("done", runs.MOST_REDRAFTS, (0, 0))


def test_a_rental_that_was_given_back_twice_is_put_right_with_its_tax(ceased):
    ceased.bill("2025-02", issue=False)
    draft = ceased.invoice("2025-02", "oak")
    uphold(ceased.charges("2025-01").get())
    # As the first release would have issued it: the credit note had taken all the tax.
    draft.tax_lines.update(tax=0)
    draft.tax_refunds.update(amount=0)
    draft.tax, draft.total = 0, draft.net
    issuing.number_invoice(draft, issued_on=FEBRUARY, taxed=True)
    Bill.objects.filter(month=FEBRUARY).update(status="issued")
    assert paid(ceased) == (Decimal("-30.00"), 0)

    ceased.bill("2025-03")
    assert (paid(ceased), ceased.faults()) == ((0, 0), [])
