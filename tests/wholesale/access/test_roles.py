"""What each role cannot do. The account manager has Acme, and must never learn of Zebra."""

import html
import re
from datetime import date
from decimal import Decimal
from fnmatch import filter as matching
from urllib.parse import urlsplit

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, resolve, reverse

from billing.invoicing.manual_charges import add_manual_charge
from billing.models import Bill, BillRun, Charge, Invoice, InvoiceLine, Job, ManualCharge
from billing.tasks import carry_out
from billing.tokens import create_token
from orders.actions.measured import accept_samples
from orders.models import Order, Service
from pricing.models import PriceList
from promotions.actions.edit_promotions import waive_clawback
from promotions.models import ClawbackWaiver, Promotion
from tests.clerk import Clerk
from tests.debts import pay_late_and_dispute
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING, PRICING, ROLES, operators_for
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm
from wholesale.admin.scope import within_reach
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import BillingAccount, Holiday, Operator, PortalUser, Term

DESKS = {model: desk for model, desk in admin.site._registry.items() if isinstance(desk, Desk)}

# The desks on which each role may be given a form that writes.
_BILLS = {"operator", "term", "order", "acceptedmonth", "clawbackwaiver", "load", "hold"}
_BILLS |= {"billrun", "bill", "charge", "manualcharge", "invoice", "dispute", "delivery"}
_BILLS |= {"billingaccount"}
_DRAFTS = {"pricelist", "pricelistrow", "pricerow", "priceitem", "load"}
_SETTINGS = {"provider", "taxrate", "invoiceseries", "holiday", "portaluser"}
_SETTINGS |= {"interestrate", "accountcode", "fault"}
_MONEY = {"entry", "allocation", "latecharge", "closedmonth"}
WRITES = {
    ACCOUNT_MANAGER: _BILLS | _DRAFTS | {"promotion"},
    PRICING: _DRAFTS | {"product", "productset", "rule", "bookchange"},
    BILLING: _BILLS | _SETTINGS | _MONEY,
    AUDITOR: set(),
}
# These forms are on a desk whose own records they do not write.
LISTED_ELSEWHERE = {
    "/admin/billing/entry/send-statements/": "delivery",
    "/admin/wholesale/provider/load-book/": "rule",
}


@pytest.fixture
def market(office):
    """Both operators have one of everything, and two lines have passed from Zebra to Acme."""
    office.operators("acme", "zebra", start="2018-07-01")
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        acme-1,acme,provide,011,zoom-ip,2018-07-01
        zebra-1,zebra,provide,zebra-line,zoom-ip,2018-07-01
        zebra-2,zebra,provide,013,zoom-ip,2018-07-01
        acme-2,acme,transfer,013,zoom-ip,2018-07-20
        acme-3,zebra,provide,014,zoom-ip,2018-07-01
        """,
    )
    office.load(
        "orders",
        "order,operator,type,service,product,completed\nacme-3,acme,provide,014,zoom-ip,2018-07-01",
    )
    office.prices(
        "item,from,amount,operator\nconnect,2019-01-01,9,acme\nconnect,2019-01-01,8,zebra"
    )
    office.load("prices", "item,from,amount\nzoom-ip,2019-01-01,20")
    office.prices("item,from,amount\nzoom-ip,2018-08-01,TBC")
    office.load("faults", "fault,service,reported\nzebra-fault,013,2018-07-10\nF1,011,2018-07-10")
    Clerk().does(office.provider.rules.filter(mechanism="one_off").first(), "remove")
    rebate = Promotion.objects.get(code="5.35")
    for one in Operator.objects.all():
        office.load("terms", f"operator,term,value,from\n{one.code},clawback,waive,2018-07-01")
        signed = {"reason": f"For {one}", "author": Author()}
        add_manual_charge(operator=one, amount=Decimal(5), day=date(2018, 7, 1), **signed)
        accept_samples(one, tariff="mb-usage", month=date(2018, 7, 1), **signed)
        waive_clawback(rebate, one, **signed)
        BillingAccount.objects.create(operator=one, code="schools")
        PortalUser.objects.create(user=User.objects.create(username=one.code), operator=one)
        create_token(user=User.objects.get(username=one.code), name=f"For {one}")
    office.load(
        "areas", "area,cohort,homes_passed,delivered,cohort_start\na,1,9,2018-01-01,2018-01-01"
    )
    Holiday.objects.create(provider=office.provider, day=date(2018, 12, 27), name="Closed")
    office.provider.loads.create(kind="orders", file_name="zebra.csv", loaded_by=Clerk().user)
    Job.objects.create(title="Export for Zebra", started_by=Clerk().user)
    office.bill("2018-07")
    office.bill("2018-08", issue=False)
    pay_late_and_dispute(*office.provider.invoices.issued())
    return office


@pytest.fixture
def manager(market):
    return Clerk.in_role(ACCOUNT_MANAGER, market.operator("acme"))


def routes(patterns):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns)
        elif pattern.name and pattern.name not in ("logout", "app_list", "view_on_site"):
            yield pattern


def addresses(records_of):
    """Every admin route, with the model of its desk and each record that it is to be tried on."""
    owners = {
        route.name: model
        for model, desk in admin.site._registry.items()
        for route in routes(desk.urls)
    }
    for route in routes(admin.site.get_urls()):
        model, blanks = owners.get(route.name), route.pattern.regex.groups
        records = list(records_of(model)) if blanks else [None]
        assert records, f"The market needs a record on which to try {route.name}."
        for record in records:
            yield (
                model,
                record,
                reverse(f"admin:{route.name}", args=[record.pk] * blanks if record else []),
            )


def body_of(response):
    content = b"".join(response.streaming_content) if response.streaming else response.content
    return content.decode(errors="replace")


def test_every_desk_says_whose_its_records_are():
    assert [type(d).__name__ for d in DESKS.values() if not hasattr(d, "operator_path")] == []
    assert admin.site._registry.keys() - DESKS.keys() == {User, Group}
    for model, desk in DESKS.items():
        assert desk.operator_path or not hasattr(model, "operator"), model


def test_migrate_resets_each_role_to_permissions_that_exist(db):
    names = [
        f"{p.content_type.app_label}.{p.codename}" for p in Permission.objects.select_related()
    ]
    assert [p for patterns in ROLES.values() for p in patterns if not matching(names, p)] == []

    auditor = Clerk.in_role(AUDITOR).user
    auditor.groups.get().permissions.set(Permission.objects.filter(codename="issue_bill"))
    emit_post_migrate_signal(verbosity=0, interactive=False, db="default")
    assert auditor.has_perm("billing.view_invoice")
    assert {re.split("[._]", name)[1] for name in auditor.get_all_permissions()} == {
        "view",
        "reach",
    }


def test_each_role_is_refused_at_every_route_that_is_not_its_work(market):
    every = list(addresses(lambda model: model.objects.order_by("-pk")[:1]))
    for role, allowed in WRITES.items():
        clerk, offered = Clerk.in_role(role, *Operator.objects.all()), set()
        for model, _, address in every:
            if model is None or address == url_of(model):
                continue
            with CaptureQueriesContext(connection) as made:
                response = clerk.client.post(address)
            if model in (User, Group):
                assert response.status_code in (403, 404), (role, address)
            form = (getattr(response, "context_data", None) or {}).get("form")
            asks = isinstance(form, ActionForm) and "view" not in form.permission
            if asks or any(re.match("INSERT|UPDATE|DELETE", query["sql"]) for query in made):
                offered.add(LISTED_ELSEWHERE.get(address, model._meta.model_name))
        assert offered - allowed == set(), role
        assert bool(offered) == bool(allowed), role


def test_no_route_or_link_shows_an_account_manager_another_operator(market, manager):
    zebra, rebate = market.operator("zebra"), Promotion.objects.get(code="5.35")

    def records_of(model):
        if getattr(DESKS.get(model), "operator_path", None):
            return model.objects.all()
        pool = Promotion.objects.filter(benefit=Promotion.Benefit.LIFETIME_PRICE)[:1]
        return [rebate, *pool] if model is Promotion else model.objects.order_by("-pk")[:1]

    waiting, hidden = [], set()
    for model, record, address in addresses(records_of):
        if record and not within_reach(model.objects.filter(pk=record.pk), manager.user):
            assert manager.client.get(address).status_code in (403, 404), address
            hidden.add(model)
        else:
            waiting.append(address)
    assert hidden >= {Operator, Term, Order, Service, Bill, Invoice, Charge, ManualCharge}
    waiting += [
        *(url_of(Charge, invoice=invoice.pk) for invoice in zebra.invoices.all()),
        *(url_of(model, "add", operator=zebra.pk) for model in (Term, ManualCharge, Order)),
        url_of(Order, operator__id__exact=zebra.pk),
        url_of(Order, q="013"),
        url_of(rebate, "lines", operator=zebra.pk),
        url_of(Promotion, "verdicts", order=zebra.orders.first().pk),
    ]

    # Some pages are reached only with a query, so one link of each such kind is followed too.
    followed, leaks = set(), []
    for address in waiting:
        page = body_of(manager.client.get(address))
        leaks += [
            f"{address}: {found}" for found in re.findall("(?i).{0,40}zebra.{0,20}", page)[:1]
        ]
        for target in map(html.unescape, re.findall(r'href="(/admin/[^"]*\?[^"]*)"', page)):
            kind = resolve(urlsplit(target).path).url_name, *re.findall(r"(\w+)=", target)
            if kind not in followed:
                followed.add(kind)
                waiting.append(target)
    assert not leaks, "\n".join(leaks)
    assert "Acme" in manager.read(Service.objects.get(reference="013"))


def test_an_account_manager_bills_and_exports_only_their_own(market, manager):
    acme, zebra = market.operator("acme"), market.operator("zebra")
    rebate = Promotion.objects.get(code="5.35")
    assert "operator" in manager.is_refused(BillRun, "add", month="2018-08", operator=zebra.pk)
    assert "operator" in manager.is_refused(
        ClawbackWaiver, "add", {"promotion": rebate.pk}, operator=zebra.pk, reason="Mine"
    )
    assert "service" in manager.is_refused(
        ManualCharge, "add", amount=1, reason="Mine", service="zebra-line"
    )
    exported = body_of(manager.submit(Invoice, "export", format="csv"))
    assert "acme" in exported
    assert "zebra" not in exported

    run = BillRun.objects.latest("pk")
    for subject, view, typed in (BillRun, "add", {"month": "2018-08"}), (run, "issue", {}):
        manager.does(subject, view, **typed)
        carry_out(BillRun.objects.latest("pk"))
    issued = Bill.objects.filter(month="2018-08-01", status=Bill.Status.ISSUED)
    assert [bill.operator for bill in issued] == [acme]
    later = BillRun.objects.filter(pk__gt=run.pk)
    assert list(later.values_list("entries__operator", flat=True)) == [acme.pk, acme.pk]


def test_a_promotions_numbers_are_downloaded_only_for_ones_own_operators(market, manager):
    source = Promotion.objects.get(code="5.35").source
    for code, status in ("acme", 200), ("zebra", 404):
        line = InvoiceLine.objects.filter(invoice=market.invoice("2018-08", code)).first()
        InvoiceLine.objects.filter(pk=line.pk).update(source=source)
        assert manager.client.get(url_of(Promotion, "numbers", line=line.pk)).status_code == status


def test_only_pricing_approves_and_only_billing_assigns(market, manager):
    zebra, prices = market.operator("zebra"), PriceList.objects.latest("pk")
    approving = [n for n, f in DESKS[PriceList].record_forms.items() if "publish" in f.permission]
    assert approving
    for role in ROLES:
        clerk = Clerk.in_role(role, zebra)
        assert (clerk.status_of_post(zebra, "assign") == 403) == (role != BILLING)
        for name in approving:
            assert (clerk.status_of_post(prices, name) == 403) == (role != PRICING)

    billing = Clerk.in_role(BILLING)
    assert billing.is_refused(zebra, "assign", account_managers=[billing.user.pk])
    billing.does(zebra, "assign", account_managers=[manager.user.pk], why="Holiday cover")
    assert zebra in operators_for(manager.user)
    assert zebra.history.first().history_user == billing.user
    history = manager.read(zebra, "history")
    assert f"<ins>{manager.user}</ins>" in history
    assert "Holiday cover" in history


def test_no_permission_lets_anyone_but_a_superuser_manage_users(db):
    clerk = Clerk("view_user", "add_user", "change_user", "change_group")
    for subject, view in (clerk.user, "change"), (User, "add"), (Group.objects.first(), "change"):
        assert clerk.status_of_post(subject, view, is_superuser="on") == 403
