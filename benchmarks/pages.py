"""Time every page that links lead to, as staff and as the largest operator.

It prints seconds, queries and address for one page of each kind: the first that it meets.
"""

import re
import time
from collections import deque
from html import unescape
from importlib import import_module

_LINK = re.compile(r'href="(/(?:admin|portal)/[^"#]*)"')
_NOT_A_PAGE = re.compile(r"\.(csv|pdf|xml|xlsx)\b|/(csv|pdf|download|logout|sign-out)/")


def kind_of(address: str) -> str:
    return re.sub(r"=[^&]*", "=", re.sub(r"[\w.-]*\d[\w.-]*", "#", address))


def main() -> None:
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from billing.tokens import create_token
    from wholesale.models import Operator, PortalUser

    largest = Operator.objects.order_by("pk").first()
    invoice = largest.invoices.latest("month")
    period = largest.periods.order_by("service_id").first()
    number, order = period.service.reference, largest.orders.earliest("pk")
    staff, clerk = User.objects.create_superuser("staff"), User.objects.create_user("clerk")
    PortalUser.objects.create(user=clerk, operator=largest)
    starts = {
        staff: [
            f"/admin/wholesale/operator/{largest.pk}/change/",
            f"/admin/billing/invoice/{invoice.pk}/change/",
            f"/admin/billing/bill/{invoice.bill_id}/change/",
            f"/admin/billing/charge/?invoice={invoice.pk}&q={number}",
            f"/admin/orders/service/?q={number}",
            f"/admin/orders/order/?q={order.reference}",
            "/admin/",
        ],
        clerk: ["/portal/", f"/portal/lines/?q={number}"],
    }
    charges = f"charges/?invoice={invoice.pk}"
    lists = ["invoices/", "orders/", "services/", f"services/?reference={number}", charges]
    lists += [f"{charges}&service={number}", f"{charges}&kind=connection"]
    for addresses in starts.values():
        addresses += [f"/api/v1/{path}" for path in lists]
    for user, addresses in starts.items():
        _, secret = create_token(user=user, name="Benchmark")
        client = Client(SERVER_NAME="localhost", HTTP_AUTHORIZATION=f"Bearer {secret}")
        waiting, seen = deque(addresses), set()
        client.force_login(user)
        while waiting:
            if (kind := kind_of(address := waiting.popleft())) in seen or _NOT_A_PAGE.search(
                address
            ):
                continue
            seen.add(kind)
            # The first request compiles templates, which a server does once.
            if (page := client.get(address, follow=True, secure=True)).streaming:
                continue
            if page.status_code >= 500:
                raise SystemExit(f"{address} failed")
            with CaptureQueriesContext(connection) as queries:
                start = time.perf_counter()
                client.get(address, follow=True, secure=True)
            print(f"{time.perf_counter() - start:.3f} {len(queries)} {address}")
            waiting += map(unescape, _LINK.findall(page.content.decode(errors="replace")))


if __name__ == "__main__":
    import_module("wholesale.wsgi")  # which sets the process up as a web server's is
    main()
