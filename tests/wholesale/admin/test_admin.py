from datetime import date
from decimal import Decimal

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing.manual_charges import add_manual_charge
from billing.models import ApiToken, Bill, Charge, Hold, Invoice, Job
from orders.actions.measured import accept_samples
from orders.models import Order, Service
from promotions.actions.edit_promotions import waive_clawback
from tests.clerk import Clerk
from tests.debts import pay_late_and_dispute
from wholesale.admin.desk import Desk
from wholesale.admin.history import HistoryDesk
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import BillingAccount, Change, Holiday, Operator, PortalUser, TaxRate

# Jobs and tokens are seen by whoever made them, and have tests of their own.
PAGES = {m: desk for m, desk in admin.site._registry.items() if m not in (Job, ApiToken)}
DESKS = {model: desk for model, desk in PAGES.items() if isinstance(desk, Desk)}


@pytest.fixture
def clerk(office):
    office.operators("acme", start="2018-07-01")
    return Clerk()


def provide(office, numbers):
    rows = [f"P{n},acme,provide,01{n},zoom-ip,2018-07-01" for n in numbers]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed", *rows]))


@pytest.fixture
def one_of_everything(office, clerk):
    acme = office.operator("acme")
    office.load("terms", "operator,term,value,from\nacme,clawback,waive,2018-07-01")
    office.load(
        "areas", "area,cohort,homes_passed,delivered,cohort_start\na,1,9,2018-01-01,2018-01-01"
    )
    provide(office, [1])
    office.load("faults", "fault,service,reported\nF1,011,2018-07-10")
    office.prices("item,from,amount\nzoom-ip,2018-08-01,TBC")
    office.prices("item,from,amount,operator\nconnect,2019-01-01,9,acme")
    BillingAccount.objects.create(operator=acme, code="schools")
    office.bill("2018-07", "2018-08")
    add_manual_charge(operator=acme, amount=Decimal(5), reason="Survey", author=Author())
    accept_samples(acme, tariff="mb-usage", month=date(2018, 7, 1), reason="Lost", author=Author())
    promotion = office.provider.promotions.get(code="5.35")
    waive_clawback(promotion, acme, reason="Goodwill", author=Author())
    Holiday.objects.create(provider=office.provider, day=date(2018, 12, 27), name="Closed")
    PortalUser.objects.create(user=User.objects.create(username="buyer"), operator=acme)
    clerk.does(office.provider.rules.filter(mechanism="one_off").first(), "remove")
    pay_late_and_dispute(office.invoice("2018-07", "acme"))


def test_every_page_opens(clerk, one_of_everything):
    assert clerk.client.get("/admin/").status_code == 200
    for model, desk in PAGES.items():
        record = model.objects.last()
        assert clerk.read(model, **({"invoice": record.invoice_id} if model is Charge else {}))
        assert clerk.read(record)
        if isinstance(desk, HistoryDesk):
            assert "revert" not in clerk.read(record, "history").lower()
        if isinstance(desk, Desk):
            for name, form in desk.record_forms.items():
                assert not form.applies_to(record) or clerk.read(record, name)
            for name in [*desk.list_forms, *(["add"] if desk.add_form else [])]:
                assert clerk.read(model, name)


def test_nothing_is_written_through_djangos_own_forms_or_a_history_page(clerk, one_of_everything):
    for model, desk in DESKS.items():
        record = model.objects.last()
        assert clerk.status_of_post(record, "change", name="Other") == 405
        assert clerk.status_of_post(record, "delete", post="yes") == 403
        if isinstance(desk, HistoryDesk):
            version = f"{url_of(record, 'history')}{record.history.last().pk}/"
            assert clerk.client.post(version, {"name": "Other"}).status_code == 405


def test_someone_who_may_only_view_can_take_no_action(one_of_everything):
    auditor = Clerk(*(f"view_{model._meta.model_name}" for model in DESKS))
    only_read = {"what-if", "statement", "areas", "instalments", "eligible"}
    for model, desk in DESKS.items():
        record = model.objects.last()
        assert auditor.read(record)
        assert auditor.status_of_post(model, "add") == 403
        for name in desk.record_forms.keys() - only_read:
            assert auditor.status_of_post(record, name) == 403


def test_staff_see_only_what_they_may_view(office, one_of_everything):
    clerk = Clerk("view_operator")
    assert "Latest bills" not in clerk.read(office.operator("acme"))
    for model in DESKS.keys() - {Operator}:
        assert clerk.client.get(url_of(model.objects.last())).status_code == 403


def test_long_lists_take_no_more_queries_and_are_never_counted(office, clerk):
    def queries():
        office.bill("2018-08", issue=False)
        invoice = Invoice.objects.get(bill=Bill.objects.get())
        with CaptureQueriesContext(connection) as made:
            for model in Order, Service, Hold:
                clerk.read(model)
            clerk.read(Charge, invoice=invoice.pk)
        assert not [query for query in made if "COUNT(" in query["sql"]]
        return len(made)

    office.prices("item,from,amount\nzoom-ip,2018-08-01,TBC")
    provide(office, [1])
    few = queries()
    provide(office, range(2, 9))
    assert queries() == few


def test_a_providers_edit_is_in_its_history_and_leaves_the_fixed_details(office, clerk):
    clerk.does(office.provider, "edit", city="Cork", currency="USD", code="x", why="We moved")
    office.provider.refresh_from_db()
    assert (office.provider.city, office.provider.currency) == ("Cork", "EUR")
    assert office.provider.history.first().history_user == clerk.user
    assert "We moved" in clerk.read(office.provider, "history")


def test_another_holiday_calendar_is_checked_and_rates_everything_again(office, clerk):
    assert (
        "no public holidays" in clerk.is_refused(office.provider, "edit", country="QQ")["__all__"]
    )
    clerk.does(office.provider, "edit", country="FR")
    assert Change.objects.latest("revision").subject == "everything"


def test_tax_rates_are_typed_with_their_last_day_and_never_overlap(office, clerk):
    standing = office.provider.tax_rates.last()
    new = {"percent": "25", "start": "2040-01-01"}
    assert "overlaps" in clerk.is_refused(TaxRate, "add", **new)["__all__"]
    assert "last_day" in clerk.is_refused(TaxRate, "add", **new, last_day="2039-01-01")
    assert "last_day" in clerk.is_refused(TaxRate, "add", **new, last_day="9999-12-31")

    clerk.does(standing, "edit", last_day="2039-12-31")
    clerk.does(TaxRate, "add", **new)
    standing.refresh_from_db()
    assert standing.end == date(2040, 1, 1)
    assert "31\xa0Dec\xa02039" in clerk.read(standing, "history")

    clerk.does(office.provider.tax_rates.get(start="2040-01-01"), "remove")
    assert office.provider.tax_rates.last() == standing


def test_the_first_number_is_fixed_once_an_invoice_is_issued(office, clerk):
    series = office.provider.series
    clerk.does(series, "edit", prefix="X-", first_number=500)
    provide(office, [1])
    office.bill("2018-07")
    assert office.invoice("2018-07", "acme").number == "X-000500"
    assert "gap" in clerk.is_refused(series, "edit", first_number=900)["first_number"]


def test_an_operator_has_one_code_for_good(office, clerk):
    details = {"name": "<b>Bolt</b>", "start": "2018-01-01"}
    assert "has this code" in clerk.is_refused(Operator, "add", code="acme", **details)["__all__"]
    clerk.does(Operator, "add", code="bolt", **details)
    clerk.does(office.operator("bolt"), "edit", code="other", city="Cork")
    assert office.operator("bolt").city == "Cork"
    assert "<b>Bolt" not in clerk.read(office.operator("bolt")) + clerk.read(Operator)


def test_adding_asks_whose_it_is_when_there_is_a_choice(office, clerk):
    office.operators("bolt", start="2018-07-01")
    assert "For which operator?" in clerk.read(PortalUser, "add")
    buyer = User.objects.create(username="buyer")
    clerk.does(PortalUser, "add", {"operator": office.operator("bolt").pk}, user=buyer.pk)
    assert PortalUser.objects.get().operator.code == "bolt"
    clerk.does(PortalUser.objects.get(), "remove")
    assert not PortalUser.objects.exists()
