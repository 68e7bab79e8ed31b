"""Every route, as each kind of caller. A new route fails here until WHO says who may call it."""

from django.contrib.auth.models import User
from django.urls import reverse
from rest_framework.test import APIClient
from rest_framework.throttling import UserRateThrottle

from billing.api.urls import urlpatterns
from billing.models import ApiToken, BillRun
from billing.tokens import revoke_token
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING, ROLES
from wholesale.models import PortalUser

PUBLIC = {"schema", "docs"}
STAFF = set(ROLES)
ALL = STAFF | {"alder", "birch"}
CLERKS = {ACCOUNT_MANAGER, BILLING}
ORDERING = CLERKS | {"alder", "birch"}
READ = {"list": ALL, "retrieve": ALL}
STAFF_READ = {"list": STAFF, "retrieve": STAFF}
WHO = {
    "providers": {**READ, "prices": ALL},
    "products": READ,
    "promotions": {**READ, "withdraw": {ACCOUNT_MANAGER}},
    "operators": {**READ, "statement": ALL, "commitments": ALL},
    "quotes": {"create": ORDERING},
    "orders": {**READ, "create": ORDERING, "partial_update": ORDERING, "void": ORDERING},
    "services": {**READ, "samples": ALL},
    "samples": {"create": {BILLING}},
    "faults": {**READ, "create": {BILLING}, "partial_update": {BILLING}},
    "bill-runs": {**STAFF_READ, "create": CLERKS, "issue": CLERKS},
    "holds": {**STAFF_READ, "accept": CLERKS},
    "manual-charges": {**STAFF_READ, "create": CLERKS, "void": CLERKS},
    "invoices": {**READ, "document": ALL},
    "charges": {**READ, "credit": CLERKS},
}
NOT_ALDERS = {"birch", ACCOUNT_MANAGER}


def test_every_route_as_a_stranger_another_operator_and_each_role(world):
    office, alder = world.office, world.alder
    provider, invoice = office.provider, office.invoice("2018-06", "alder")
    shared = {
        "providers": provider,
        "products": provider.products.first(),
        "promotions": provider.promotions.last(),
    }
    alders = {
        "operators": alder,
        "orders": alder.orders.get(),
        "services": provider.services.get(reference="V"),
        "faults": provider.faults.get(),
        "bill-runs": BillRun.objects.first(),
        "holds": next(h for h in office.holds() if h.bill.operator == alder),
        "manual-charges": alder.manual_charges.get(),
        "invoices": invoice,
        "charges": invoice.charges.first(),
    }
    queries = {"charges-list": f"invoice={invoice.pk}", "services-samples": "day=2018-06-01"}
    walked = set()
    for route in urlpatterns:
        if route.name in PUBLIC:
            continue
        resource = route.callback.initkwargs["basename"]
        record = (shared | alders).get(resource)
        values = {"pk": record and record.pk, "code": provider.code, "extension": "csv"}
        arguments = {name: values[name] for name in route.pattern.regex.groupindex}
        url = f"{reverse(f'api:{route.name}', kwargs=arguments)}?{queries.get(route.name, '')}"
        for method, action in list(route.callback.actions.items()):
            if method == "head":
                continue
            walked.add((resource, action))
            assert getattr(APIClient(), method)(url).status_code == 401, url
            for who, client in world.clients.items():
                # No call takes this body, so that one caller changes nothing for the next.
                body = None if method == "get" else {"nonsense": 1}
                full = f"{url}&page_size=1000" if action == "list" else url
                if action == "issue" and who == BILLING:
                    continue  # It takes no body. test_billing.py issues.
                options = {"format": "multipart"} if resource == "samples" else {}
                answer = getattr(client, method)(full, body, **options)
                is_hidden = resource in alders and who in NOT_ALDERS
                if who not in WHO[resource][action]:
                    expected = 403
                elif is_hidden and arguments:
                    expected = 404
                else:
                    expected = 200 if method == "get" else 400
                assert answer.status_code == expected, (who, method, url)
                if (action, expected) == ("list", 200):
                    ids = [row["id"] for row in answer.json()["results"]]
                    assert (record.pk in ids) != is_hidden, (who, url)
    assert walked == {(resource, action) for resource in WHO for action in WHO[resource]}


def test_an_operator_sees_no_draft_and_only_its_own_time_on_a_line(world):
    alder, birch = world.clients["alder"], world.clients["birch"]
    draft = world.office.invoice("2018-07", "alder")
    for path in f"invoices/{draft.pk}", f"charges/{draft.charges.first().pk}":
        assert alder.get(f"/api/v1/{path}/").status_code == 404
        assert world.clients[BILLING].get(f"/api/v1/{path}/").status_code == 200
    for query in f"charges/?invoice={draft.pk}", "invoices/?draft=true":
        assert alder.get(f"/api/v1/{query}").json()["results"] == []

    def periods(client, query=""):
        found = client.get(f"/api/v1/services/?reference=021&{query}").json()["results"]
        return [(p["product"], p["first_day"], p["last_day"]) for s in found for p in s["periods"]]

    assert periods(alder, "on=2018-06-15") == [("zoom-ip", "2012-01-01", "2018-06-15")]
    assert periods(birch) == [("rapid-ip", "2018-06-16", None)]
    for query in "product=rapid-ip", "on=2018-06-16", f"operator={world.birch.pk}":
        assert periods(alder, query) == []

    def rates(client, day):
        circuit = world.office.provider.services.get(reference="W")
        found = client.get(f"/api/v1/services/{circuit.pk}/samples/?day={day}").json()
        return [sample["down_mbps"] for sample in found["samples"]]

    assert (rates(alder, "2018-06-01"), rates(alder, "2018-06-02")) == (["1"] * 288, [])
    assert (rates(birch, "2018-06-01"), rates(birch, "2018-06-02")) == ([], ["2"])


def test_a_token_is_hashed_throttled_and_dies_with_its_users_access(world, monkeypatch):
    def statuses():
        return [client.get("/api/v1/operators/").status_code for client in world.clients.values()]

    alder, birch, manager, pricing, billing, _ = world.clients.values()
    assert alder.secret not in str(list(ApiToken.objects.values()))
    assert statuses() == [200] * 6
    PortalUser.objects.filter(user=alder.user).delete()
    PortalUser.objects.create(user=alder.user, operator=world.birch)
    revoke_token(token=birch.token)
    User.objects.filter(pk=manager.user.pk).update(is_staff=False)
    User.objects.filter(pk=pricing.user.pk).update(is_active=False)
    assert statuses() == [401, 401, 401, 401, 200, 200]

    monkeypatch.setattr(UserRateThrottle, "THROTTLE_RATES", {"user": "3/minute"})
    assert billing.get("/api/v1/operators/").status_code == 200
    refused = billing.get("/api/v1/operators/")
    assert (refused.status_code, "Retry-After" in refused) == (429, True)


def test_a_charge_for_losing_a_line_does_not_name_the_gaining_order(world):
    terms = "alder,contract,minimum-term,2018-06-10\nalder,minimum-months,6,2018-06-10"
    world.office.load("terms", f"operator,term,value,from\n{terms}")
    world.office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        A9,alder,provide,041,rapid-ip,2018-06-20
        BIRCH-9,birch,transfer,041,zoom-ip,2018-07-10
        """,
    )
    world.office.bill("2018-07", "2018-08")
    path = f"/api/v1/charges/{world.office.charges(kind='termination').get().pk}/"
    assert "BIRCH-9" not in world.clients["alder"].get(path).json()["explanation"]
    assert "BIRCH-9" in world.clients[BILLING].get(path).json()["explanation"]
