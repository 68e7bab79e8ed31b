"""What each order on a port pays. The amounts are the price list's."""

import pytest

from tests.shorthand import orders, terms


@pytest.mark.parametrize(
    ("order", "amounts"),
    [
        ("provide connect 2011-03-31", ["30.00"]),
        ("provide mb-8 2011-04-01", ["15.00"]),
        ("provide swift-vc 2014-02-16", ["90.00"]),
        ("provide ea-2m-384k-std 2014-02-17", ["35.00"]),
        ("provide mb-8-sa 2016-06-30 access=pre-cabled", ["15.00", "37.87"]),
        # The later appointment is the effective date, and access is free by then.
        ("provide mb-8-sa 2016-06-30 access=pre-cabled appointment=2016-07-01", ["15.00"]),
        ("provide bp-fttc-pots 2017-05-10 access=in-situ full_install=yes", ["2.50"]),
        ("provide vua-fttc-sa 2017-05-10 access=non-insitu", ["2.50", "92.39"]),
        ("provide bp-ftth-150-sa 2017-01-31", ["150.00"]),
        ("provide vua-ftth-300-pots 2018-12-31", ["270.00"]),
        ("provide bp-ftth-150-sa 2019-01-01 access=in-situ ntu=yes", ["170.00"]),
        ("provide vea-70-af10-pots 2019-01-10", ["35.00"]),
        ("provide vea-70-af10-sa 2019-01-10 access=in-situ ntu=yes", ["130.00"]),
        ("migrate bp-fttc-sa 2019-01-10 from_product=ulmp", ["2.50"]),
        ("migrate bp-fttc-sa 2019-01-10 from_product=wlr access=in-situ", ["17.75", "2.50"]),
        ("migrate mb-24-sa 2015-01-10 from_product=line-share", ["15.00"]),
        # Withdrawal goes by the day ordered.
        ("provide swift-vc 2016-07-20 ordered=2016-06-30", ["45.00"]),
        ("provide kronos 2016-09-20 ordered=2016-08-31", ["15.00"]),
        ("provide arrow-ip 2024-01-10", ["15.00"]),
    ],
)
def test_a_new_port_pays_its_connection_items(line_on, one_offs, order, amounts):
    line_on(order.split()[2])
    assert one_offs(f"alder {order}") == [f"alder connection {amount}" for amount in amounts]


def test_a_full_install_is_charged_where_a_promotion_pays_the_connection(line_on, one_offs):
    line_on("2015-10-26")
    assert one_offs("alder provide connect 2015-10-26 full_install=yes") == [
        "alder connection 15.00",
        "alder connection 27.00",
        "alder rebate -15.00",  # 5.33, for new ports from July to December 2015
    ]


@pytest.mark.parametrize(
    ("was", "order", "paid"),
    [
        ("connect", "upgrade rapid-ip 2018-07-10", None),
        ("rapid-ip", "downgrade connect 2018-07-10", "regrade 15.00"),
        ("mb-8", "UB mb-24 2011-03-31", "regrade 30.00"),
        ("mb-8-sa", "upgrade mb-24-sa 2018-07-10", "regrade 15.00"),
        # mb-8 ranks above rapid-ip, though it rents for 4.90 against 14.00.
        ("rapid-ip", "regrade mb-8 2012-04-01", None),
        ("mb-8", "regrade rapid-ip 2012-04-01", "regrade 15.00"),
        # Before the ranks, or with none, or equal ones: the order's word, and else the rental.
        ("rapid-ip", "DB mb-8 2012-03-31", "regrade 15.00"),
        ("rapid-ip", "regrade mb-8 2012-03-31", "regrade 15.00"),
        ("arrow-ip", "upgrade connect 2018-07-10", None),
        ("arrow-ip", "regrade connect 2018-07-10", "regrade 15.00"),
        ("mb-8", "regrade mb-8-sa 2018-07-10", None),
        ("swift-vc", "downgrade connect 2018-07-10", "regrade 15.00"),
        ("sonic-vc", "downgrade swift-vc 2017-01-10 ordered=2016-12-31", "regrade 15.00"),
        ("connect", "downgrade kronos 2018-07-10", "regrade 15.00"),
        ("bp-ftth-300-sa", "downgrade bp-ftth-150-pots 2018-07-10", "regrade 2.50"),
        ("vea-70-af10-sa", "regrade vea-70-af10-pots 2018-07-10", "regrade 2.50"),
        ("rapid-ip", "migrate bp-fttc-sa 2018-07-10", "connection 2.50"),
        ("bp-fttc-pots", "migrate vua-ftth-150-pots 2018-07-10", "connection 270.00"),
        ("bp-fttc-pots", "migrate mb-24 2018-07-10", "connection 15.00"),
        ("rapid-ip", "cease - 2011-03-31", "cessation 60.00"),
        ("bp-fttc-sa", "cease - 2018-07-10", None),
    ],
)
def test_a_change_to_a_port_pays_one_item(line_on, one_offs, was, order, paid):
    line_on(order.split()[2], was)
    assert one_offs(f"alder {order}") == ([f"alder {paid}"] if paid else [])


def test_a_downgrade_to_24mb_pays_the_downgrade_item(office, line_on, one_offs):
    line_on("2018-07-10", "sprint-ip")
    one_offs("alder regrade mb-24 2018-07-10")
    assert office.totals(by="item", kind="regrade") == {"downgrade": "15.00"}


@pytest.mark.parametrize(
    ("product", "day", "amount"),
    [
        ("rapid-ip", "2018-07-10", "15.00"),
        ("swift-vc", "2018-07-10", "15.00"),
        ("bp-fttc-sa", "2018-07-10", "2.50"),
        ("bp-ftth-150-sa", "2018-12-31", None),
        ("vua-ftth-150-sa", "2019-01-01", "170.00"),
        ("vea-70-af10-sa", "2018-07-10", "130.00"),
    ],
)
def test_only_the_gaining_operator_pays_for_a_transfer(line_on, one_offs, product, day, amount):
    line_on(day, product)
    assert one_offs(f"birch XB - {day}") == ([f"birch transfer {amount}"] if amount else [])


@pytest.mark.parametrize(
    ("facts", "kinds"),
    [
        ("", ["ancillary"]),
        ("new_wlr_line=yes", []),
        ("access=non-insitu", []),
        ("lnn_date=2020-03-10", ["ancillary", "rebate"]),
        ("lnn_date=2020-02-09", ["ancillary", "rebate"]),  # 30 days, with 29 February
        ("lnn_date=2020-02-08", ["ancillary"]),
        ("lnn_date=2020-03-11", ["ancillary"]),
    ],
)
def test_an_ntu_is_given_back_within_30_days_of_an_lnn(office, line_on, one_offs, facts, kinds):
    line_on("2020-03-10")
    one_offs(f"alder provide bp-fttc-pots 2020-03-10 ntu=yes {facts}")
    amounts = {"ancillary": "27.50", "rebate": "-27.50"}
    assert office.totals(item="ntu") == {kind: amounts[kind] for kind in kinds}


@pytest.mark.parametrize(
    ("earlier", "is_given_back"),
    [
        ("alder regrade bp-fttc-sa 2018-07-05 ntu=yes", True),
        ("alder charge ntu 2018-07-05", True),
        ("alder regrade bp-fttc-sa 2018-07-05 ntu=yes new_wlr_line=yes", False),
        ("alder charge missed-appointment 2018-07-05", False),
    ],
)
def test_a_second_ntu_is_given_back_if_the_first_was_charged(
    office, line_on, one_offs, earlier, is_given_back
):
    line_on("2018-07-01", "bp-fttc-pots")
    paid = one_offs(earlier, "birch transfer - 2018-07-20 ntu=yes")
    assert "birch ancillary 27.50" in paid
    assert ("birch rebate -27.50" in paid) is is_given_back


def test_voiding_the_first_ntu_takes_back_another_operators_rebate(office, line_on, one_offs):
    line_on("2018-07-01", "bp-fttc-pots")
    first = "alder regrade bp-fttc-sa 2018-07-05 ntu=yes"
    one_offs(first, "birch transfer - 2018-07-20 ntu=yes")
    office.load("orders", orders(f"{first} void=yes"))
    office.bill("2018-09")
    assert office.totals("2018-09", item="ntu") == {"ancillary": "-27.50", "rebate": "27.50"}


def premium(appointment):
    return f"alder provide bp-fttc-pots {appointment[:10]} premium=yes appointment={appointment}"


@pytest.fixture
def opted_in(office, line_on):
    line_on("2019-01-01")
    office.load("terms", terms("alder premium-appointments yes 2019-01-05"))


@pytest.mark.parametrize(
    "appointment",
    ["2019-01-05", "2019-01-05T09:00", "2019-04-01T17:00", "2019-09-30T19:59", "2023-12-23"],
)
def test_a_premium_appointment_pays_on_top(opted_in, one_offs, appointment):
    assert one_offs(premium(appointment)) == ["alder ancillary 15.00", "alder connection 2.50"]


@pytest.mark.parametrize(
    ("appointment", "words"),
    [
        ("2018-12-08", "not opted in"),
        ("2019-04-20", "outside Easter"),
        ("2022-12-24", "outside Easter and Christmas"),
        ("2019-03-29", "April to September"),
        ("2019-10-01", "April to September"),
        ("2019-06-03", "workday"),  # the June holiday
        ("2019-06-09", "workday"),  # a Sunday
        ("2019-06-08T08:59", "starts between"),
        ("2019-06-08T17:00", "starts between"),
        ("2019-06-04T16:59", "starts between"),
        ("2019-06-04T20:00", "starts between"),
    ],
)
def test_a_premium_appointment_is_refused_outside_its_slots(office, opted_in, appointment, words):
    assert words in office.refusal("orders", orders(premium(appointment)))


@pytest.mark.parametrize(
    ("was", "order", "words"),
    [
        (None, "provide mb-8-sa 2018-07-10", "needs its access"),
        (None, "provide vua-fttc-sa 2018-07-10 ntu=yes", "needs its access"),
        (None, "provide swift-vc 2016-07-01", "withdrawn"),
        (None, "provide swift-vc - ordered=2016-07-01", "withdrawn"),
        (None, "provide kronos 2016-09-01", "withdrawn"),
        (None, "migrate kronos 2016-09-01 from_product=wlr", "withdrawn"),
        (None, "provide bp-ftth-150-sa 2015-08-30", "not on sale before 2015-08-31"),
        (None, "provide connect 2018-07-10 from_product=wlr", "belongs on a migrate"),
        ("connect", "migrate swift-vc 2016-07-01", "withdrawn"),
        ("swift-vc", "upgrade sonic-vc 2017-01-01", "withdrawn"),
        ("mb-8", "upgrade mb-24 2010-12-19", "not on sale"),
        ("rapid-ip", "downgrade mb-8 2012-04-01", "Appendix B"),
        ("mb-24", "upgrade zoom-ip 2018-07-10", "Appendix B"),
        ("bp-fttc-sa", "upgrade bp-ftth-150-sa 2018-07-10", "is a migrate"),
        ("bp-fttc-sa", "regrade vua-fttc-sa 2018-07-10", "is a migrate"),
        ("mb-24", "upgrade bp-fttc-pots 2018-07-10", "is a migrate"),
        ("bp-fttc-pots", "downgrade mb-24 2018-07-10", "is a migrate"),
        ("mb-24", "migrate mb-24 2018-07-10", "already on"),
        ("mb-24", "migrate becs-weil 2018-07-10", "cannot become"),
    ],
)
def test_the_price_list_refuses(office, line_on, was, order, words):
    line_on("2010-01-01", was)
    assert words in office.refusal("orders", orders(f"alder {order}"))
