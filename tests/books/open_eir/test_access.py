"""The work that a transfer pays for, the lower of two prices, and lists of eligible lines."""

import csv

import pytest
from django.contrib.auth.models import User

from tests.clerk import Clerk
from tests.shorthand import orders, services
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.models import PortalUser


@pytest.mark.parametrize(
    ("was", "order", "paid"),
    [
        ("zoom-ip", "birch XB bp-fttc-sa {} access=non-insitu", "connection 92.39,transfer 2.50"),
        ("zoom-ip", "birch XB mb-8-sa {} access=in-situ", "connection 17.75,transfer 15.00"),
        ("zoom-ip", "birch XB bp-fttc-sa {}", "transfer 2.50"),
        ("bp-fttc-pots", "birch XB bp-fttc-sa {} access=in-situ", "transfer 2.50"),  # one set
        ("bp-fttc-sa", "birch XB bp-ftth-150-sa {}", "connection 150.00"),
        ("bp-ftth-150-sa", "birch XB vua-ftth-150-sa {}", ""),
        ("bp-ftth-150-sa", "alder migrate vua-ftth-150-sa {}", ""),
    ],
)
def test_a_change_of_set_pays_for_the_work_that_is_done(line_on, one_offs, was, order, paid):
    line_on("2016-03-10", was)
    found = one_offs(order.format("2016-03-10"))
    assert ",".join(charge.partition(" ")[2] for charge in found) == paid


def test_a_provide_pays_for_an_ont_though_the_line_has_just_had_one(line_on, one_offs):
    line_on("2018-01-10", "bp-ftth-150-sa")
    paid = one_offs("alder cease - 2018-01-10", "birch provide bp-ftth-150-sa 2018-01-10")
    assert paid == ["birch connection 270.00"]


def test_access_costs_the_lower_price_even_when_the_promotion_is_published_late(office, line_on):
    line_on("2018-01-01")
    provide = "alder provide bp-fttc-sa 2018-01-{} service={} access={}".format
    office.load(
        "orders",
        orders(
            provide(14, "EARLY", "pre-cabled"),
            provide(15, "LOWER", "pre-cabled"),
            provide(15, "HIGHER", "in-situ"),
            provide(15, "UNSET", "non-insitu"),
        ),
    )
    office.bill("2018-02", operator="alder")
    office.prices("""
        item,when,from,to,amount
        sb-wlr-promotion,access=in-situ,2018-01-15,2018-01-31,20.00
        sb-wlr-promotion,access=pre-cabled,2018-01-15,2018-01-31,20.00
        sb-wlr-promotion,access=non-insitu,2018-01-15,2018-01-31,TBC
    """)
    office.bill("2018-03", operator="alder")

    assert office.totals(by="service__reference", item="access-nga") == {
        **{"EARLY": "37.87", "LOWER": "20.00", "HIGHER": "17.75"},
        "UNSET": "92.39",  # held, and so left as it was billed
    }
    assert [h.service.reference for h in office.holds() if h.item == "access-nga"] == ["UNSET"]
    said = office.charges("2018-03", item="access-nga").get().explanation
    assert "20.00, which is lower than the usual price of 37.87. Price: sb-wlr-promotion" in said
    assert "The price list" in said
    assert office.faults() == []


def rows_of(response):
    return [row[1:5] for row in csv.reader(response.getvalue().decode("utf-8-sig").splitlines())][
        1:
    ]


def test_an_operator_and_its_manager_get_its_eligible_lines_before_any_bill(office, client):
    office.operators("alder", "birch", start="2013-01-01")
    office.load(
        "services",
        services(
            "alder connect 2012-01-01 service=KEPT",
            "alder mb-8 2012-01-01 service=LOST",
            "alder swift-vc 2012-01-01 service=VC",
            "birch connect 2012-01-01 service=RIVAL",
        ),
    )
    office.load(
        "orders",
        orders(
            "alder provide connect 2013-01-20 service=NEW",
            "alder provide connect 2013-07-01 service=LATE",
            "birch provide connect 2013-01-20 service=OTHER",
            "birch transfer - 2013-02-01 service=LOST",
            "birch renumber - 2013-03-01 service=LOST new_service=SECRET",
        ),
    )
    alder, birch = office.operator("alder"), office.operator("birch")
    client.force_login(user := User.objects.create(username="alder"))
    PortalUser.objects.create(user=user, operator=alder)
    manager, promotions = Clerk.in_role(ACCOUNT_MANAGER, alder), office.provider.promotions

    for code, expected in {
        "5.27": [["NEW", "O1", "2013-01-20", "25.00"]],
        "5.29": [["KEPT", "", "2013-01-01", "2.00"], ["LOST", "", "2013-01-01", "2.00"]],
    }.items():
        promotion = promotions.get(code=code)
        address = f"/portal/promotions/{promotion.pk}/eligible-lines.csv"
        assert address in client.get(f"/portal/promotions/{promotion.pk}/").text
        assert rows_of(client.get(address)) == expected
        assert rows_of(manager.submit(promotion, "eligible", operator=alder.pk)) == expected
        assert list(manager.is_refused(promotion, "eligible", operator=birch.pk)) == ["operator"]
    usage = promotions.get(code="5.30")
    assert client.get(f"/portal/promotions/{usage.pk}/eligible-lines.csv").status_code == 404
