from decimal import Decimal

from orders.models import Order
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING

NEW = {"reference": "alder:1", "type": "provide", "service": "099", "product": "zoom-ip"}


def place(client, *orders):
    return client.post("/api/v1/orders/", {"orders": orders})


def fields(answer):
    assert answer.status_code == 400, answer.json()
    return [error["field"] for error in answer.json()["errors"]]


def test_an_operator_places_and_amends_and_only_staff_complete(world):
    alder, staff = world.clients["alder"], world.clients[BILLING]
    second = NEW | {"reference": "alder:2", "service": "098"}
    for wrong, field in [
        ({"completed": "2018-06-20"}, "completed"),
        ({"ordered": "2018-06-20"}, "ordered"),
        ({"appointment": "2018-06-20"}, "appointment"),
        ({"operator": world.birch.pk}, "operator"),
        ({"quantity": 1.5}, "quantity"),
        ({"facts": {"access": "by air"}}, "facts.access"),
        ({"prodcut": "zoom-ip"}, "prodcut"),
        ({"reference": "alder:1"}, "reference"),
    ]:
        assert fields(place(alder, NEW, second | wrong)) == [f"orders.1.{field}"]
    assert not Order.objects.filter(reference__startswith="alder:").exists()

    first, other = (f"/api/v1/orders/{o['id']}/" for o in place(alder, NEW, second).data["orders"])
    assert alder.post(f"{other}void/").json()["status"] == "void"
    assert fields(place(alder, NEW | {"product": "rapid-ip"})) == ["orders.0.reference"]
    assert alder.patch(other, {"product": "rapid-ip"}).status_code == 400
    assert alder.patch(first, {"facts": {"access": "in-situ"}}).data["facts"] == {
        "access": "in-situ"
    }
    today = str(world.office.provider.today())
    assert fields(alder.patch(first, {"completed": today})) == ["completed"]
    assert fields(staff.patch(first, {"completed": "2018-06-20"})) == ["completed"]
    assert staff.patch(first, {"completed": today, "why": "Fitted"}).json()["effective"] == today
    assert fields(alder.post(f"{first}void/")) == [None]

    again = place(alder, NEW)
    assert (again.status_code, again.json()["orders"][0]["status"]) == (200, "completed")
    history = Order.history.filter(reference="alder:1")
    assert [version.history_user for version in history] == [staff.user, alder.user, alder.user]


def test_references_and_quotes_tell_nothing_of_another_operator(world):
    alder, before = world.clients["alder"], list(Order.objects.values())

    def answers(path, body, field, theirs, nobodys):
        wrap = (lambda one: {"orders": [one]}) if path == "orders" else dict
        pair = [alder.post(f"/api/v1/{path}/", wrap(body | {field: v})) for v in (theirs, nobodys)]
        assert pair[0].json() == pair[1].json()
        return pair[0].status_code

    assert answers("orders", NEW, "reference", "B1", "B9") == 400
    for kind in "cease", "regrade":
        assert answers("orders", NEW | {"type": kind}, "service", "021", "077") == 400
    for kind, status in ("provide", 200), ("cease", 400), ("transfer", 400), ("regrade", 400):
        proposal = {"type": kind, "product": "zoom-ip"}
        assert answers("quotes", proposal, "service", "021", "077") == status
    theirs = NEW | {"reference": "A1", "operator": world.birch.pk}
    assert fields(place(world.clients[ACCOUNT_MANAGER], theirs)) == ["orders.0.reference"]
    assert list(Order.objects.values()) == before


def test_a_quote_gives_the_cents(world):
    proposal = {"type": "regrade", "service": "011", "product": "rapid-ip"}
    proposal |= {"operator": world.alder.pk, "completed": "2018-07-22"}
    quote = world.clients[BILLING].post("/api/v1/quotes/", proposal).json()
    rentals = [Decimal(one["amount"]) for one in quote["charges"] if one["kind"] == "rental"]
    # July is not billed yet: Zoom at 15.00 x 21/31, Rapid at 14.00 x 10/31, and 14.00 for August.
    assert (sum(rentals), quote["month"]) == (Decimal("28.68"), "2018-08")
