"""No link, and no way back from signing in, leads to a refusal."""

from collections import Counter
from urllib.parse import parse_qs, urljoin, urlsplit

import lxml.html
import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.urls import resolve, reverse

from billing.invoicing.manual_charges import add_manual_charge
from billing.models import Bill, Job
from orders.models import Service
from tests.clerk import Clerk
from tests.wholesale.access.test_roles import market  # noqa: F401
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING, PRICING
from wholesale.admin.links import NOT_SHOWN
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import Load, PortalUser

# There are hundreds of each, and all alike to every reader.
OF_THE_BOOK = ("pricing_price", "pricing_product", "pricing_rule", "promotions_promotion")


def dead_ends(client, start, *, of_a_kind):
    """Follows links, but for PDFs and for the like of those that it has had enough of."""
    waiting, seen, kinds, found = [(start, "")], {start}, Counter(), []
    for address, source in waiting:
        response = client.get(address, follow=True)
        if response.status_code != 200:
            found.append((response.status_code, address, "on", source))
        elif (
            not response.streaming
            and b"<" in response.content
            and "html" in response["Content-Type"]
        ):
            page = lxml.html.fromstring(response.content)
            for target in page.xpath("//a/@href | //*/@hx-get"):
                parts = urlsplit(urljoin(address, target))._replace(fragment="")
                if parts.geturl() in seen or parts.scheme or "pdf" in parts.path:
                    continue
                name, query = resolve(parts.path).view_name, parse_qs(parts.query)
                if "_changelist_filters" in query or (
                    parts.path == urlsplit(address).path and "tab" not in query
                ):
                    continue  # It sorts, filters or turns the pages of a list that has opened.
                seen.add(parts.geturl())
                kinds[kind := (name, *query, *query.get("tab", ()))] += 1
                if kinds[kind] <= (1 if any(n in name for n in OF_THE_BOOK) else of_a_kind):
                    waiting.append((parts.geturl(), address))
    return found, {kind[0] for kind in kinds}


def test_every_link_that_a_role_is_shown_opens_for_it(market):  # noqa: F811
    acme = market.operator("acme")
    market.load("services", "service,operator,product,since\n019,zebra,zoom-ip,2012-01-01")
    market.load(
        "orders", "order,operator,type,service,completed\nacme-9,acme,transfer,019,2018-07-09"
    )
    add_manual_charge(operator=acme, amount=5, reason="Survey", author=Author(Clerk().user))
    readers = {role: (Clerk.in_role(role), 1) for role in (PRICING, BILLING, AUDITOR)}
    readers[ACCOUNT_MANAGER] = Clerk.in_role(ACCOUNT_MANAGER, acme), 4
    readers["A group of one's own"] = Clerk("view_order", "view_bill", "view_manualcharge"), 2

    for role, (clerk, of_a_kind) in readers.items():
        found, followed = dead_ends(clerk.client, "/admin/", of_a_kind=of_a_kind)
        assert found == [], role
        assert {"admin:billing_manualcharge_change", "portal:two-step"} <= followed

    for is_administrator in True, False:
        PortalUser.objects.update(is_administrator=is_administrator)
        (client := Client()).force_login(User.objects.get(username="acme"))
        found, followed = dead_ends(client, "/portal/", of_a_kind=2)
        assert found == []
        assert "portal:charge" in followed


def test_a_manager_is_told_only_of_uploads_that_hold_their_operators(office):
    office.operators("acme", "zebra", start="2018-07-01")
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("acme"))
    office.load("services", "service,operator,product,since\n019,zebra,zoom-ip,2012-01-01")
    header = "order,operator,type,service,product,completed\n"
    office.load("orders", header + "A1,ACME,transfer,019,,2018-07-09")
    office.load("orders", header + "Z1,zebra,transfer,019,,2018-07-19")
    go_live, won, lost = Load.objects.filter(kind__in=["services", "orders"]).order_by("pk")
    # A colleague who shares Acme sent Zebra's file.
    colleague = Clerk.in_role(ACCOUNT_MANAGER, *office.provider.operators.all())
    Load.objects.filter(pk=lost.pk).update(loaded_by=colleague.user)
    own = office.provider.loads.create(kind="prices", file_name="p.csv", loaded_by=manager.user)

    assert list(manager.client.get(url_of(Load)).context["cl"].result_list) == [own, won]
    line = Service.objects.get(reference="019")
    assert NOT_SHOWN in manager.read(line)
    assert go_live.file_name not in manager.read(line)
    assert url_of(go_live) in colleague.read(line)


def test_a_drafts_old_address_leads_to_the_draft_that_replaced_it(office):
    office.operators("acme", "zebra", start="2018-07-01")
    billing = Clerk.in_role(BILLING)
    office.bill("2018-07", issue=False, operator="acme")
    first = Bill.objects.get()
    for day in "02", "03":
        office.load("terms", f"operator,term,value,from\nacme,clawback,waive,2018-07-{day}")
        office.bill("2018-07", issue=False, operator="acme")
    latest = Bill.objects.get()

    assert "has been replaced" in billing.client.get(url_of(first), follow=True).text
    assert billing.client.post(url_of(first, "issue")).url == url_of(latest)
    assert Bill.objects.get().status == Bill.Status.DRAFT
    rival = Clerk.in_role(ACCOUNT_MANAGER, office.operator("zebra"))
    assert rival.client.get(url_of(first)).status_code == 404

    billing.does(latest, "discard")
    assert "has been discarded" in billing.client.get(url_of(first), follow=True).text


@pytest.mark.parametrize("site", ["admin", "portal"])
def test_signing_in_again_after_a_post_lands_on_a_page(office, client, site):
    office.operators("acme", start="2018-07-01")
    user = User.objects.create_user("kim", password="secret", is_staff=site == "admin")
    PortalUser.objects.create(user=user, operator=office.operator("acme"), is_administrator=True)
    job = Job.objects.create(title="Preview", started_by=user)
    sent_to, page = {
        "admin": (url_of(job, "confirm"), url_of(job)),
        "portal": (reverse("portal:revoke-token", args=[7]), reverse("portal:team")),
    }[site]

    sign_in = client.post(sent_to).url
    assert "that was not done" in client.get(sign_in).text
    typed = {"username": "kim", "password": "secret", "next": sent_to}
    landed = client.post(sign_in, typed, follow=True)

    assert (landed.status_code, landed.request["PATH_INFO"]) == (200, page)
    assert client.get(sent_to).status_code == 405
    from_history = client.get(sent_to, headers={"accept": "text/html"}, follow=True)
    assert from_history.request["PATH_INFO"] == page
