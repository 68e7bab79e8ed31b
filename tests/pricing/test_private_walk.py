"""Oak's private prices and promotion, looked for everywhere by Ash and by Ash's account manager.

The same walk as Oak and as Oak's manager must find them, or it would prove nothing.
"""

import io
import re
import zipfile
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache
from urllib.parse import urljoin, urlsplit

import lxml.html
import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.test import Client
from django.urls import URLResolver, resolve, reverse
from pypdf import PdfReader
from rest_framework.test import APIClient

from billing.api import urls as api_urls
from billing.jobs.running import run_job
from billing.models import Charge, Invoice, Job
from billing.reports.book_export import export_book
from billing.tokens import create_token
from orders.models import Order, Service
from pricing.models import PriceList, PrivatePrice
from pricing.tasks import send_price_notices
from promotions.actions.edit_promotions import save_promotion
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.shorthand import orders, services
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import Load, Operator, PortalUser

# A price that stands, one that is announced, one that is proposed, a rebate, and all their names.
SECRETS = re.compile(r"(?<![\d.])(21\.37|22\.48|23\.59|17\.93)(?!\d)|\bhush\b", re.IGNORECASE)
DAY = "2025-02-01"


@pytest.fixture
def market(glen):
    """Line T passes from Oak to Ash. February corrects January for both, and says why."""
    office = glen.load()
    oak, author = office.operator("oak"), Author(reason="A hush reason")
    for operator in office.provider.operators.all():
        Operator.objects.filter(pk=operator.pk).update(email=f"bills@{operator.code}.example")
        PortalUser.objects.create(
            user=User.objects.create(username=operator.code), operator=operator
        )
    office.load("services", services("oak line 2024-01-01 service=O", "ash line 2024-01-01"))
    office.load(
        "orders",
        orders("oak provide line 2025-01-01 service=T", "ash transfer line 2025-01-20 service=T"),
    )
    office.bill("2025-01")
    rows = "line,2025-01-01,21.37,oak,hush note\nline,2099-01-01,22.48,oak,"
    header = "item,from,amount,operator,note\n"
    office.load("prices", header + rows, publish=True, name="A hush deal")
    office.load("prices", header + "fast,2025-01-01,23.59,oak,", name="A hush proposal")
    office.prices("item,from,amount\nline,2025-01-10,33")
    office.load("prices", "item,from,amount\nline,2025-01-01,29")
    promotion = Promotion(
        provider=office.provider,
        **{"code": "hush", "name": "A hush rebate", "start": date(2025, 1, 1)},
        **{"benefit": "amount", "amount": Decimal("17.93"), "order_types": ["provide"]},
    )
    save_promotion(promotion, author=author, operators=[oak])
    office.bill("2025-02")
    send_price_notices()
    return office


def words_of(response):
    content = response.getvalue()
    if content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return " ".join(archive.read(name).decode(errors="replace") for name in archive.namelist())
    return content.decode(errors="replace")


def routes(patterns):
    for pattern in patterns:
        yield from routes(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern]


@cache
def kind_of(address):
    """A list's filters and order can only narrow it, so they make no new kind of page."""
    parts = urlsplit(address)
    route = resolve(parts.path)
    return route.url_name, route.kwargs.get("format_"), *re.findall(r"tab=[\w-]+", parts.query)


def crawl(client, addresses):
    """Those addresses, and then one link of each kind that they do not cover."""
    waiting, site = list(addresses), addresses[0].split("/")[1]
    followed = set(map(kind_of, waiting))
    for address in waiting:
        response = client.get(address)
        assert response.status_code < 500, address
        yield address, (text := words_of(response))
        if response.status_code == 200 and "html" in response["Content-Type"]:
            for target in lxml.html.fromstring(text).xpath("//a/@href"):
                target = urljoin(address, target).partition("#")[0]
                if target.startswith(f"/{site}/") and kind_of(target) not in followed:
                    followed.add(kind_of(target))
                    waiting.append(target)


def in_the_api(user, office):
    client = APIClient()
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {create_token(user=user, name='Walk')[1]}")
    lists = [r for r in routes(api_urls.urlpatterns) if r.name.endswith("-list")]
    addresses = [reverse(f"api:{route.name}") for route in lists]
    for whose in "", "&operator=oak":
        addresses += [
            f"/api/v1/products/?provider=glen&on={DAY}{whose}",
            f"/api/v1/providers/glen/prices/?on={DAY}{whose}",
        ]
    addresses.append("/api/v1/promotions/?provider=glen")
    addresses += [f"/api/v1/promotions/{one.pk}/" for one in office.provider.promotions.all()]
    addresses += [f"/api/v1/charges/?invoice={one.pk}" for one in Invoice.objects.all()]
    addresses += [f"/api/v1/charges/{one.pk}/" for one in Charge.objects.all()]
    for address in addresses:
        yield "API", address, words_of(client.get(address))
    for operator in office.provider.operators.all():
        for order in {"type": "provide", "service": "N"}, {"type": "transfer", "service": "O"}:
            order |= {"operator": operator.pk, "product": "line"}
            yield "quote", order, words_of(client.post("/api/v1/quotes/", order, format="json"))


def as_an_operator(code, office, mailoutbox):
    client, user = Client(), User.objects.get(username=code)
    client.force_login(user)
    addresses = [
        reverse("portal:home"),
        *(reverse("portal:promotion", args=[one.pk]) for one in office.provider.promotions.all()),
        *(reverse("portal:line", args=[one.pk]) for one in Service.objects.all()),
        *(reverse("portal:invoice", args=[one.number]) for one in Invoice.objects.all()),
    ]
    for address, text in crawl(client, addresses):
        ending = re.search(r"\.(pdf|xlsx|csv)", address)
        yield ending[1] if ending else "page", address, text
    yield from in_the_api(user, office)
    for mail in mailoutbox:
        if f"bills@{code}.example" in mail.recipients():
            yield "e-mail", mail.subject, mail.message().as_string()


def admin_addresses(provider):
    """Every list and form, and each record of the kinds that could lead to a price."""
    yield f"{reverse('admin:index')}?provider={provider.code}"
    for model, desk in admin.site._registry.items():
        leads_there = model._meta.app_label in ("pricing", "promotions") or model in (
            *(Operator, Order, Service, Invoice, Load),
        )
        path = next((p for p in ("provider", "item", "operator") if hasattr(model, p)), None)
        whose = {"provider" if path == "provider" else f"{path}__provider": provider}
        records = model.objects.filter(**whose) if leads_there and path else []
        for route in routes(desk.urls):
            name, blanks = f"admin:{route.name}", route.pattern.regex.groups
            if route.name and not blanks and (leads_there or route.name.endswith("changelist")):
                yield reverse(name)
            elif route.name and route.name.endswith(("_change", "_history", "_edit", "_what-if")):
                yield from (reverse(name, args=[one.pk] * blanks) for one in records)
    yield from (url_of(Promotion, "verdicts", order=one.pk) for one in Order.objects.all())
    yield from (url_of(one, tab="private-prices") for one in provider.operators.all())
    yield url_of(PriceList, q="deal")


def as_a_manager(code, office):
    clerk, oak = Clerk.in_role(ACCOUNT_MANAGER, office.operator(code)), office.operator("oak")
    for address, text in crawl(clerk.client, list(admin_addresses(office.provider))):
        yield "history" if "history" in address else "page", address, text
    for whose in "", oak.pk:
        asked = {"provider": office.provider.pk, "on": DAY, "operator": whose}
        for model, form, formats in (
            (PriceList, "as-of", ("", "xlsx", "pdf") if whose else ("",)),
            (PrivatePrice, "paid", ("", "xlsx", "csv")),
            (Invoice, "export-charges", ("csv",)),
        ):
            for format_ in formats:
                response = clerk.submit(model, form, **asked, format=format_)
                yield format_ or "page", form, words_of(response)
    log = f"{reverse('audit-log')}?provider={office.provider.pk}"
    yield "audit log", log, words_of(clerk.client.post(log))
    clerk.does(office.provider.price_lists.get(status="proposed", operator=None), "what-if")
    run_job((job := Job.objects.latest("pk")).pk)
    yield "page", "what-if", clerk.read(job)
    yield from in_the_api(clerk.user, office)


def found_in(walk):
    found = defaultdict(list)
    for channel, place, text in walk:
        if secret := SECRETS.search(text):
            found[channel].append((place, text[max(secret.start() - 60, 0) : secret.end() + 20]))
    return dict(found)


def test_only_its_operator_and_its_manager_ever_see_a_private_price(market, mailoutbox, tmp_path):
    assert found_in(as_an_operator("ash", market, mailoutbox)) == {}
    assert found_in(as_a_manager("ash", market)) == {}
    export_book(market.provider, tmp_path / "book")
    files = (tmp_path / "book").iterdir()
    assert found_in(("book", file.name, file.read_text()) for file in files) == {}

    channels = {"page", "pdf", "xlsx", "csv", "API", "quote"}
    assert found_in(as_an_operator("oak", market, mailoutbox)).keys() == {*channels, "e-mail"}
    assert found_in(as_a_manager("oak", market)).keys() == {*channels, "history", "audit log"}
