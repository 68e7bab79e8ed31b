"""A line is one line however it is spelt, and an order on the wrong line costs nothing."""

from datetime import timedelta
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.contrib.auth.models import Permission, User
from django.db import connection

from billing.loading.load_book import load_book
from billing.loading.upload_file import upload_file
from orders.models import Order, Service, ServicePeriod
from orders.numbers import lines_stored_twice
from orders.rules.references import plain_reference
from tests.billing.api.conftest import client_of
from tests.clerk import Clerk
from tests.office import Office
from tests.shorthand import orders
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import PortalUser, Revision
from wholesale.tables import SourceFile
from wholesale.values.problems import Refused

NUMBER = "0209100001"
SERVICES = "service,operator,product,since\n"
ORDERS = "order,operator,type,service,product,completed\n"
UPGRADE = import_module("orders.migrations.0002_one_line_however_spelt")


@pytest.fixture
def office(glen):
    office = glen.load()
    office.load(
        "services", f"{SERVICES}020-910 0001,oak,line,2024-01-01\nbpu-1,oak,line,2024-01-01"
    )
    return office


@pytest.fixture
def place(office):
    """What `Clerk` needs to fill in a new order."""
    typed = {"reference": "N1", "operator": office.operator("ash").pk, "completed": "2025-01-10"}
    return lambda **more: (Order, "add", {"provider": office.provider.pk}, typed | more)


def user_of(operator):
    user = User.objects.create(username=operator.code)
    PortalUser.objects.create(user=user, operator=operator)
    return user


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        *((one, NUMBER) for one in ("020 910 0001", "(020) 910\N{EN DASH}0001", "+353209100001")),
        *((one, NUMBER) for one in ("00353 20 9100001", "+353 (0)20 910 0001", "(+353) 209100001")),
        ("bpu-001", "BPU-001"),
        *((one, one) for one in ("209100001", "20 910", "020.910", "+44 20 7", "00353", "0-A")),
    ],
)
def test_what_spellings_share(typed, plain):
    assert plain_reference(typed, "IE") == plain


def test_files_take_any_spelling_for_the_line(office):
    assert "already in service" in office.refusal(
        "orders", f"{ORDERS}A,ash,provide,BPU-1,line,2025-01-10"
    )
    again = office.load("services", f"{SERVICES}+353209100001,oak,line,2024-01-01")
    assert str(again) == "1 unchanged"
    assert "other values" in office.refusal(
        "services", f"{SERVICES}01 2,oak,line,2024-01-01\n012,ash,line,2024-01-01"
    )
    file = f"""{ORDERS}A,oak,cease,{NUMBER},,2025-02-01
        B,ash,provide,020 7,line,2025-01-01
        C,ash,regrade,(020)7,fast,2025-02-01"""
    office.load("orders", file)
    assert str(office.load("orders", file)) == "3 unchanged"
    office.load("sessions", "service,start,minutes\nBPU-1,2025-01-05 10:00,5")
    office.bill("2025-01", "2025-02")
    assert office.totals(by="service__reference") == {
        "020-910 0001": "30.00",
        "bpu-1": "60.00",
        "020 7": "90.00",  # 30.00, then 60.00
    }
    assert office.faults() == []


def test_every_search_takes_any_spelling(office, client):
    office.load("orders", f"{ORDERS}A,oak,regrade,{NUMBER},fast,2025-01-10")
    line, typed = Service.objects.get(reference="020-910 0001"), "+353 20 910 0001"
    for record in line, Order.objects.get():
        assert url_of(record) in Clerk().read(type(record), q=typed)
    client.force_login(user := user_of(office.operator("oak")))
    for page in "lines", "orders":
        assert f"/portal/lines/{line.pk}/" in client.get(f"/portal/{page}/", {"q": typed}).text
    for path, name in ("services", "reference"), ("orders", "service"):
        assert len(client_of(user).get(f"/api/v1/{path}/", {name: typed}).json()["results"]) == 1


def test_lines_that_were_stored_twice_stay_apart(office):
    office.load("services", f"{SERVICES}TWIN,oak,fast,2024-01-01")
    Service.objects.filter(reference="TWIN").update(reference=NUMBER)
    Service.objects.update(plain_reference=None)
    UPGRADE.find_plain_references(apps, SimpleNamespace(connection=connection))
    [twins] = lines_stored_twice(office.provider)
    assert [one.reference for one in twins] == ["020-910 0001", NUMBER]
    assert "stored more than once" in Clerk().read(twins[0])
    dashboard = Clerk().client.get("/admin/", {"provider": "glen"}).text
    assert f"billed as 020-910 0001 and as {NUMBER}" in dashboard

    cease = (ORDERS + "A,oak,cease,{},,2025-01-01").format
    assert "stored twice" in office.refusal("orders", cease("020 9100001"))
    office.load("orders", cease(NUMBER))
    office.load("orders", f"{ORDERS}B,oak,regrade,020 9100001,fast,2025-02-01")
    assert Order.objects.get(reference="B").service == twins[0]
    assert lines_stored_twice(office.provider) == []


def test_a_manager_cannot_reach_another_s_line_by_respelling_it(office):
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("ash")).user
    manager.user_permissions.set(Permission.objects.filter(codename__endswith="_service"))
    file = SourceFile.of("lines.csv", f"{SERVICES}{NUMBER},ash,line,2024-01-01".encode())
    with pytest.raises(Refused, match="not assigned to you"):
        upload_file(
            "services", file, provider=office.provider, user=manager, reason="", dry_run=False
        )


def test_a_form_asks_about_a_dropped_zero(place):
    *form, typed = place(type="provide", product="line", service="209100001")
    assert "dropped the zero" in Clerk().is_refused(*form, **typed | {"type": "cease"})["service"]
    assert "our records have 020-910 0001" in Clerk().confirms(*form, **typed)


@pytest.mark.parametrize("order", ["charge visit 2025-01-10", "cease - -", "regrade fast -"])
def test_an_order_that_presumes_a_line_needs_it(office, order):
    assert "another operator's" in office.refusal("orders", orders(f"ash {order} service=BPU-1"))
    assert office.load("orders", orders(f"oak {order} service=BPU-1")).notes == []
    [_, note] = office.load("orders", orders(f"ash {order} service=X")).notes
    assert "X is not a line that is on record" in note


def test_a_line_on_order_or_once_had_can_be_charged(office):
    file = orders(
        "ash charge visit 2025-01-10 service=NEW",
        "ash provide line - service=NEW",
        "ash transfer - 2025-01-10 service=BPU-1",
        "oak charge visit 2025-01-20 service=BPU-1",
    )
    assert office.load("orders", file).notes == []


def test_an_operator_cannot_tell_another_s_line_from_nobody_s(office):
    api = client_of(user_of(office.operator("ash")))

    def answer(**order):
        sent = api.post("/api/v1/orders/", {"orders": [{"reference": "ash:1"} | order]})
        return sent.status_code, sent.json()

    for order in {"type": "charge", "product": "visit"}, {"type": "cease"}:
        assert answer(**order, service=NUMBER) == answer(**order, service="0209100002")
    status, body = answer(type="provide", product="line", service="209100001")
    assert (status, "zero" in str(body)) == (201, False)


@pytest.mark.parametrize("typed", ["+353 20 910 0001", "+353 20 910 0002"])
def test_an_open_order_reads_the_same_whether_or_not_its_number_is_on_record(office, client, typed):
    office.load("services", f"{SERVICES}own-1,ash,line,2024-01-01")
    api = client_of(user_of(office.operator("ash")))
    batch = [
        {"reference": "ash:1", "type": "provide", "product": "line", "service": typed},
        {"reference": "ash:2", "type": "renumber", "service": "OWN-1", "new_service": typed},
    ]
    provide, renumber = api.post("/api/v1/orders/", {"orders": batch}).json()["orders"]
    assert (provide["service"], renumber["new_service"]) == (typed, typed)
    assert renumber["service"] == "own-1"

    client.force_login(api.user)
    for path in "orders/", f"orders/{provide['id']}/", f"orders/{renumber['id']}/":
        page = client.get(f"/portal/{path}").text
        assert typed in page and "020-910" not in page
    line = f"/portal/lines/{Order.objects.get(reference='ash:1').service_id}/"
    assert (
        line
        not in client.get("/portal/orders/").text + client.get("/portal/lines/", {"q": typed}).text
    )
    assert client.get(line).status_code == 404

    other = {"new_service": typed.replace(" ", "")}
    assert api.post("/api/v1/orders/", {"orders": [batch[1] | other]}).status_code == 200
    amended = api.patch(f"/api/v1/orders/{renumber['id']}/", other).json()
    assert amended["new_service"] == other["new_service"]


@pytest.mark.parametrize(
    ("first", "second", "product"),
    [
        ("2025-01-16T15:00", "2025-01-16T09:00", "fast"),
        ("2025-01-16T15:00", "2025-01-16", "line"),
        ("2025-01-10T08:00 appointment=2025-01-16T15:00", "2025-01-16T09:00", "fast"),
    ],
)
def test_orders_of_one_day_go_by_their_times_where_all_have_one(office, first, second, product):
    file = orders(
        f"oak regrade fast {first} service=BPU-1", f"oak regrade line {second} service=BPU-1"
    )
    office.load("orders", file)
    assert ServicePeriod.objects.get(service__reference="bpu-1", end=None).product.code == product
    assert office.faults() == []


def test_times_give_way_where_only_the_order_loaded_can_have_happened(office):
    cease, provide = "oak cease - 2025-01-16T15:00", "ash provide fast 2025-01-16T09:00"
    office.load("orders", orders(f"{cease} service=BPU-1", f"{provide} service=BPU-1"))
    assert ServicePeriod.objects.get(service__reference="bpu-1", end=None).operator.code == "ash"

    UPGRADE.replay_timed_orders(apps, None)
    assert list(Revision.objects.filter(shaped_by={})) == [office.provider.revision]


def test_a_far_off_date_is_questioned_once(office, place):
    *form, typed = place(type="provide", product="line", service="X", completed="2062-01-10")
    clerk = Clerk()
    assert "still far off" in clerk.submit(*form, **typed, quote="").text
    assert "completed on 2062-01-10" in clerk.confirms(*form, **typed)
    clerk.does(Order.objects.get(), "amend", product="fast")
    clerk.does(Order.objects.get(), "amend", completed=office.provider.today() + timedelta(28))
    assert "appointment" in clerk.confirms(Order.objects.get(), "amend", appointment="2062-01-10")


def test_a_product_whose_prices_have_ended_is_questioned(glen):
    folder = glen.write()
    (folder / "prices.csv").write_text(
        "item,name,per,from,to,amount\nline,Line,month,2020-01-01,2025-03-31,30\n"
        "fast,Fast,month,2020-01-01,,60"
    )
    load_book(folder, author=Author())
    office = Office("glen")
    office.operators("oak", start="2025-01-01")
    file = orders("oak provide line 2025-03-31 service=1", "oak provide line 2025-04-01 service=2")
    [note] = office.load("orders", file).notes
    assert "O2, column product: the prices of line ended on 2025-03-31" in note


@pytest.mark.parametrize(("view", "typed"), [("amend", {"completed": "2025-01-12"}), ("void", {})])
def test_amending_stops_at_a_colleague_s_newer_change(office, view, typed):
    office.load("orders", orders("ash provide line 2025-01-10"))
    order = Order.objects.get()
    sheet = Clerk().opens(order, "amend")
    Clerk().does(order, view, **typed)
    assert "What has changed" in sheet.send(product="fast").text
    assert Order.objects.get().product.code == "line"


def test_order_entry_asks_only_what_can_apply(db):
    office, clerk = Office(), Clerk()

    def answer(**typed):
        return clerk.client.get(
            url_of(Order, "fields", provider=office.provider.pk, **typed)
        ).json()

    special = {"fact_resilient", "fact_region", "fact_weil_node"}
    assert special - set(answer(type="provide", product="swift-ip")["idle"]) == set()
    assert special - set(answer(type="provide", product="bpm-300")["idle"]) == {"fact_resilient"}
    assert special - set(answer(type="provide", product="bpu")["idle"]) == special - {
        "fact_resilient"
    }
    assert answer(type="charge", item="onsite")["quantity"].startswith("In hours")
    assert answer(type="charge", item="missed-appointment")["quantity"] == ""
