from datetime import date

import pytest

from orders.models import Order, Service, ServicePeriod
from tests.clerk import Clerk
from wholesale.admin.showing import url_of
from wholesale.models import Term


@pytest.fixture
def clerk(office):
    office.operators("acme", start="2018-07-01")
    return Clerk()


@pytest.fixture
def provide(office, clerk):
    return {
        **{"reference": "P1", "operator": office.operator("acme").pk, "type": "provide"},
        **{"service": "014960001", "product": "zoom-ip", "completed": "2018-07-03"},
    }


def test_an_order_is_placed_amended_voided_and_restored(clerk, provide):
    clerk.does(Order, "add", **provide, fact_access="in-situ", completed_time="09:30:15")
    order = Order.objects.get()
    clerk.does(order, "amend", completed="2018-07-05", reference="P9", why="Wrong day")
    order.refresh_from_db()
    assert (order.reference, order.facts) == ("P1", {"access": "in-situ"})
    assert str(order.completed_time) == "09:30:15"
    assert ServicePeriod.objects.get().start == date(2018, 7, 5)
    assert "Wrong day" in clerk.read(order, "history")

    clerk.does(order, "void")
    assert not ServicePeriod.objects.exists()
    clerk.does(order, "restore")
    assert ServicePeriod.objects.exists()


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"reference": "P1", "service": "2"}, "reference"),
        ({"service": ""}, "service"),
        ({"service": "2", "product": ""}, "product"),
        ({"service": "2", "ordered": "2018-08-01"}, "completed"),
        ({"service": "2", "fact_distance_km": "far"}, "fact_distance_km"),
        ({"service": "2", "appointment_time": "09:00"}, "appointment_time"),
        ({"type": "charge", "product": ""}, "item"),
        ({"completed": "2018-07-09"}, "service"),  # The line is in service already.
    ],
)
def test_a_refusal_is_shown_on_its_field_and_stores_nothing(clerk, provide, typed, field):
    clerk.does(Order, "add", **provide)
    assert list(clerk.is_refused(Order, "add", **provide | {"reference": "P2"} | typed)) == [field]
    assert (Order.objects.count(), Service.objects.count()) == (1, 1)


def test_an_order_that_a_later_one_needs_cannot_be_voided(clerk, provide):
    cease = {"reference": "C1", "type": "cease", "product": "", "completed": "2019-07-03"}
    clerk.does(Order, "add", **provide)
    clerk.does(Order, "add", **provide | cease)
    assert "C1" in clerk.is_refused(Order.objects.get(reference="P1"), "void")["__all__"]
    assert not Order.objects.filter(void=True).exists()


def test_a_number_finds_its_service_and_orders(office, clerk, provide):
    clerk.does(Order, "add", **provide)
    office.bill("2018-08")
    for record in Service.objects.get(), Order.objects.get():
        assert url_of(record) in clerk.read(type(record), q=" 014960001 ")
        assert url_of(record) not in clerk.read(type(record), q="014960002")
    assert "€14.03" in clerk.read(Service.objects.get())  # 15.00 x 29/31 = 14.032...


def test_terms_take_only_the_books_values(clerk):
    term = {"term": "clawback", "start": "2018-07-01"}
    assert "recover, waive" in clerk.is_refused(Term, "add", **term, value="never")["value"]
    clerk.does(Term, "add", **term, value="Waive")
    assert Term.objects.get().value == "waive"
    assert "start" in clerk.is_refused(Term, "add", **term, value="recover")
    clerk.does(Term.objects.get(), "edit", value="recover")
    assert Term.objects.get().value == "recover"
    clerk.does(Term.objects.get(), "remove")
    assert not Term.objects.exists()
