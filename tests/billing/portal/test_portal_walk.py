"""Every portal route, tried by those who do not belong. Acme must never learn of Zebra.

Addresses come from following Zebra's own links and forms. A route that those do not reach fails
the test, until `market` has something that leads to it.
"""

import io
import re
import zipfile
from collections import Counter
from urllib.parse import urljoin, urlsplit

import lxml.html
import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.urls import URLResolver, resolve, reverse
from pypdf import PdfReader

from billing.portal import invoices, urls
from billing.tokens import create_token
from orders.models import Service
from tests.clerk import Clerk
from tests.metering import traffic
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.actions.team import invite
from wholesale.facts.audit import Author
from wholesale.models import PortalUser

PUBLIC = {"sign-in", "sign-out", "forgot-password", "reset-password", "join"}
ABOUT_THE_USER = {"code", "two-step"}
# Parts of an address that name nothing of one operator's.
SHARED = {"format_", "promotion"}
OF_A_KIND = 2


@pytest.fixture
def market(office, monkeypatch):
    """Each has usage, a rebate, a correction and a team. Line 013 passes from Zebra to Acme."""
    monkeypatch.setattr(invoices, "MOST_WORKSHEETS", 1)  # so that an invoice links to the rest
    office.operators("acme", "zebra", start="2017-12-01")
    for code in "acme", "zebra":
        office.load(
            "services",
            f"""
            service,operator,product,since
            {code}-port,{code},mb-8,2012-01-01
            {code}-vlan,{code},mb-vlan,2012-01-01
            {code}-dial,{code},kronos,2012-01-01
            """,
        )
        office.load(
            "orders",
            f"""
            order,operator,type,service,product,completed
            {code}-1,{code},provide,{code}-line,connect,2017-12-01
            """,
        )
        office.load("traffic", traffic("2017-12", 5, **{f"{code}-vlan": 2}))
        office.load("sessions", f"service,start,minutes\n{code}-dial,2017-12-02 10:00,2200")
        office.load("terms", f"operator,term,value,from\n{code},becs-regions,2,2017-12-01")
        operator = office.operator(code)
        for name in code, f"{code}-colleague":
            user = User.objects.create(username=name)
            PortalUser.objects.create(user=user, operator=operator, is_administrator=True)
        create_token(user=user, name=f"{code} ledger")
        invite(operator, f"new@{code}.example", is_administrator=False, author=Author())
    header = "order,operator,type,service,product,completed\n"
    office.load("orders", header + "zebra-2,zebra,provide,013,zoom-ip,2017-12-01")
    office.bill("2017-12")
    office.load(
        "orders",
        header
        + "acme-2,acme,transfer,013,zoom-ip,2017-12-20\n"
        + "\n".join(f"{c}-3,{c},cease,{c}-line,,2017-12-21" for c in ("acme", "zebra")),
    )
    office.bill("2018-01")
    return office


def routes(patterns):
    for pattern in patterns:
        yield from routes(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern]


def route_of(address):
    return resolve(urlsplit(address).path)


def signed_in(username):
    client = Client()
    client.force_login(User.objects.get(username=username))
    return client


def read(client, address):
    """The words of a page or a file, and the portal's addresses that it leads to."""
    response = client.get(address)
    content, links = response.getvalue(), []
    if content.startswith(b"%PDF"):
        text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    elif content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        text = " ".join(archive.read(name).decode(errors="replace") for name in archive.namelist())
    else:
        text = content.decode()
    if content and "html" in response["Content-Type"]:
        targets = lxml.html.fromstring(content).xpath("//a/@href | //form/@action")
        links = [urljoin(address, target).split("#")[0] for target in targets]
        text = re.sub(r'name="csrfmiddlewaretoken" value="\w+"', "", text)
    words = f"{response.get('Content-Disposition', '')} {text}"
    return words, [link for link in links if link.startswith("/portal/")]


def crawl(client, start, *, with_pdfs):
    """Yields a few addresses of each kind, with their words and links."""
    waiting, seen, kinds = list(start), set(), Counter()
    for address in waiting:
        route = route_of(address)
        format_ = route.kwargs.get("format_") or route.kwargs.get("name")
        kind = route.url_name, format_, *re.findall(r"(\w+)=", address)
        most = {"pdf": 1, "xlsx": 1}.get(format_, OF_A_KIND)
        if route.url_name == "worksheet":
            most = 8  # Only some have samples to download.
        if address in seen or kinds[kind] >= most or route.url_name in PUBLIC | ABOUT_THE_USER:
            continue
        seen.add(address)
        kinds[kind] += 1
        # The price list's is slow to print, and has the same content as its spreadsheet.
        is_skipped = format_ == "pdf" and (not with_pdfs or route.url_name == "prices-file")
        words, links = ("", []) if is_skipped else read(client, address)
        waiting += links
        yield address, words, links


def test_no_route_lets_in_a_stranger_another_operator_or_staff(market):
    every = list(routes(urls.urlpatterns))
    plain = [reverse(f"portal:{r.name}") for r in every if not r.pattern.regex.groups]
    passed_on = reverse("portal:line", args=[Service.objects.get(reference="013").pk])
    rebate = reverse("portal:promotion", args=[market.provider.promotions.get(code="5.35").pk])
    start = [*plain, passed_on, rebate]
    zebras = {a: words for a, words, _ in crawl(signed_in("zebra"), start, with_pdfs=False)}
    one_of_each = {route_of(address).url_name: address for address in zebras}
    assert {route.name for route in every} - one_of_each.keys() == PUBLIC | ABOUT_THE_USER

    stranger = Client()
    for address in *one_of_each.values(), *(reverse(f"portal:{name}") for name in ABOUT_THE_USER):
        for response in stranger.get(address), stranger.post(address):
            assert response.get("Location", "").startswith("/portal/sign-in/?next="), address

    for clerk in Clerk(), Clerk.in_role(ACCOUNT_MANAGER, market.operator("zebra")):
        for address in one_of_each.values():
            statuses = {
                clerk.client.get(address).status_code,
                clerk.client.post(address).status_code,
            }
            assert statuses == {403}, address

    acme, own_number = signed_in("acme"), market.invoice("2018-01", "acme").number
    private = {a for a in zebras if route_of(a).kwargs.keys() - SHARED and a != passed_on}
    # One's own invoice must be no key to another's charge.
    mixed = {
        reverse(route.view_name, kwargs=route.kwargs | {"number": own_number})
        for route in map(route_of, private)
        if "number" in route.kwargs and any(isinstance(v, int) for v in route.kwargs.values())
    }
    assert mixed
    for address in private | mixed:
        statuses = {acme.get(address).status_code, acme.post(address).status_code}
        assert statuses - {405} == {404}, address

    numbers = market.operator("zebra").invoices.values_list("number", flat=True)
    telltale = re.compile("|".join(["zebra", *numbers]), re.IGNORECASE)
    assert telltale.search(zebras[passed_on])
    leaks = []
    start += [address for address in zebras if address not in private]
    for address, words, links in crawl(acme, start, with_pdfs=True):
        leaks += [(address, found) for found in {*telltale.findall(words), *private & {*links}}]
        if 'name="q"' not in words or "?" in address:
            continue
        for sought in "zebra-line", "zebra-1", "013":
            # A search repeats what was asked for, but must link to nothing of it.
            words, links = read(acme, f"{address}?q={sought}")
            found = {*telltale.findall(words.replace(sought, "")), *private & {*links}}
            leaks += [(address, sought, one) for one in found]
    assert leaks == []
    assert acme.get(passed_on).status_code == 200
