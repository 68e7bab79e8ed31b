from billing.invoicing.manual_charges import credit_charge
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author


def test_a_termination_is_owed_on_a_line_that_left_on_its_first_day(office):
    office.operators("alder", "birch", start="2018-09-01")
    office.load("terms", terms("alder minimum-months 2 2018-01-01"))
    office.load("services", services("alder bp-fttc-sa 2018-10-01"))
    office.load("orders", orders("birch transfer - 2018-10-01"))
    office.bill("2018-09", "2018-10")
    assert office.totals(kind="termination") == {"termination": "46.00"}  # 23.00 x 2


def test_crediting_one_run_of_a_month_leaves_the_other(office):
    office.operators("alder", start="2018-07-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    office.prices("item,from,amount\nrapid-ip,2018-07-16,12.00")
    office.bill("2018-07")
    credit_charge(office.charges().first(), reason="Outage", author=Author())
    office.bill("2018-08")
    assert office.totals(kind="manual") == {"manual": "-6.77"}  # 14.00 x 15/31


def test_a_refund_is_dated_by_the_days_given_back(office):
    office.operators("alder", start="2018-07-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    office.load("orders", orders("alder cease - 2018-07-11"))
    office.bill("2018-07", "2018-08")
    refund = office.charges("2018-08", kind="rental").get()
    assert (str(refund.start), str(refund.last_day)) == ("2018-07-11", "2018-07-31")
