"""Opticomm's rentals, one-offs and refusals. Billing starts in September 2022."""

from datetime import date

import pytest

from tests.books.loaded import by_service
from tests.shorthand import orders, services, terms


@pytest.fixture(autouse=True)
def operators(office):
    """Alder and birch have a free NNI, and cedar none. Alder pays for its end users."""
    office.operators("alder", "birch", "cedar", start="2022-09-01")
    office.load("terms", terms("alder represents-end-user yes 2022-07-01"))
    nnis = (f"{who} opmega 2022-07-01 service=NNI-{who} state=WA" for who in ("alder", "birch"))
    office.load("services", services(*nnis))


def test_a_line_rents_its_bundle_and_aggregation_with_gst_and_30_days_to_pay(office):
    office.load("orders", orders("alder provide ebs50 2022-09-21 state=VIC"))
    office.bill("2022-10", operator="alder")
    # 10 of September's 30 days, and October in advance.
    assert office.totals(by="item") == {"ebs50": "60.00", "sdcag": "2.67", "ophaeb-cf": "5.00"}
    invoice = office.invoice("2022-10", "alder")
    assert (str(invoice.tax), invoice.currency) == ("6.77", "AUD")
    assert invoice.due_on == date(2022, 10, 31)


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("alder provide ebs50 2022-09-05", "needs its state"),
        ("alder provide ebs50 2022-09-05 state=Bavaria", "Bavaria"),
        ("alder provide ebs50 2022-09-05 state=VIC service_class=1", "service class 1"),
        ("alder provide nni-10g 2022-09-05 state=VIC quantity=9", "at most 8 ports"),
        ("alder provide nni-100g 2022-09-05 state=VIC quantity=2", "at most 1 ports"),
        ("alder regrade - 2022-09-05 service=NNI-alder quantity=2", "at most 1 ports"),
        ("alder regrade ebs50 2022-09-05 service=NNI-alder", "cannot become"),
        ("alder provide metro-100 2022-09-05 state=VIC term=12", "distance_km"),
        ("alder provide metro-100 2022-09-05 state=VIC distance_km=3", "needs its term"),
        ("alder provide metro-100 2022-09-05 state=VIC distance_km=3 term=18", "18"),
        ("cedar provide ebs50 2022-09-05 state=VIC", "no NNI"),
        ("cedar provide cvc-tc4 2022-09-05 state=VIC", "no NNI"),
        ("cedar charge missed-appointment 2022-09-05 service=", "no NNI"),
    ],
)
def test_refused(office, order, cause):
    assert cause in office.refusal("orders", orders(order))


def test_an_nni_in_any_state_counts_from_its_own_day_wherever_it_is_in_the_file(office):
    nni = "cedar provide nni-1g 2022-09-05 service=N state=QLD"
    early = orders("cedar provide ebs50 2022-09-04 state=VIC", nni)
    assert "no NNI in place on 2022-09-04" in office.refusal("orders", early)
    office.load("orders", orders("cedar provide ebs50 2022-09-05 state=VIC", nni))
    assert office.operator("cedar").orders.count() == 2


def test_without_an_nni_an_operator_can_cease_but_not_gain_or_regrade(office):
    line = "alder provide ebs50 2022-09-02 state=VIC"
    gone = "alder cease - 2022-09-10 service=NNI-alder"
    assert "no NNI" in office.refusal("orders", orders(line, "cedar transfer - 2022-09-05"))
    assert "no NNI" in office.refusal("orders", orders(line, gone, "alder UB ebs100 2022-09-10"))
    office.load("orders", orders(line, gone, "alder cease - 2022-09-17"))
    office.bill("2022-10", operator="alder")
    assert office.totals()["rental"] == "23.50"  # (45 + 2) x 15/30


def test_an_nni_pays_by_the_port(office):
    office.load(
        "orders",
        orders(
            "cedar provide nni-1g 2022-09-01 service=N state=VIC quantity=8",
            "cedar provide opmega 2022-09-01 service=V state=VIC",
        ),
    )
    office.bill("2022-09", operator="cedar")
    assert by_service(office, "connection") == {"N": "8000.00", "V": "500.00"}
    assert by_service(office, "rental") == {"N": "800.00"}


def test_a_transfer_pays_activation_but_no_service_class(office):
    office.load("services", services("birch ebs50 2022-07-01 state=VIC"))
    office.load("orders", orders("alder transfer - 2022-09-16 service_class=2"))
    office.bill("2022-10")
    assert office.totals(operator="alder") == {"transfer": "5.00", "rental": "70.50"}  # 47 x 1.5
    assert office.totals(operator="birch") == {"rental": "23.50"}


def test_any_regrade_pays_once(office):
    office.load(
        "orders",
        orders(
            "alder provide ebs50 2022-09-01 service=L state=VIC",
            "alder provide nni-1g 2022-09-01 service=N state=VIC",
            "alder provide metro-100 2022-09-01 service=M state=VIC term=12 distance_km=1",
            "alder upgrade ebs100 2022-09-05 service=L",
            "alder downgrade ebs12 2022-09-06 service=L",
            "alder migrate ebs25 2022-09-07 service=L",
            "alder regrade - 2022-09-05 service=N quantity=4",
            "alder regrade metro-1000 2022-09-05 service=M",
        ),
    )
    office.bill("2022-10", operator="alder")
    assert by_service(office, "regrade") == {"L": "9.00", "N": "3.00", "M": "3.00"}
    assert by_service(office, "connection")["N"] == "1000.00"


def test_service_classes_add_to_a_first_provide_for_those_who_represent_end_users(office):
    office.load("services", services("alder ebs12 2022-07-01 service=OLD state=VIC"))
    provide = "provide ebs12 2022-09-10 state=VIC"
    office.load(
        "orders",
        orders(
            *(f"alder {provide} service=C{n} service_class={n}" for n in (2, 3, 5)),
            f"birch {provide} service=B service_class=2",
            "alder cease - 2022-09-05 service=OLD",
            f"alder {provide} service=OLD service_class=2",
            "birch provide ebs12 2022-09-02 service=AGAIN state=VIC service_class=5",
            "birch cease - 2022-09-05 service=AGAIN",
            f"alder {provide} service=AGAIN service_class=5",
            "alder provide metro-100 2022-09-10 service=M state=VIC service_class=2"
            " term=24 distance_km=1",
        ),
    )
    office.bill("2022-10")
    assert by_service(office, "connection") == {
        **{"C2": "305.00", "C3": "5.00", "C5": "275.00", "B": "5.00"},
        **{"OLD": "5.00", "AGAIN": "10.00", "M": "1000.00"},
    }


def test_a_back_dated_term_brings_the_new_connection_charge(office):
    office.load("orders", orders("birch provide ebs12 2022-09-01 state=VIC service_class=2"))
    office.bill("2022-09", operator="birch")
    office.load("terms", terms("birch represents-end-user yes 2022-09-01"))
    office.bill("2022-10", operator="birch")
    assert office.totals("2022-10") == {"connection": "300.00", "rental": "26.00"}
    assert office.faults() == []


def test_metro_goes_by_term_and_zone(office):
    lines = {"A": (12, 10), "B": (24, 10.01), "C": (36, 50), "D": (36, 50.01), "E": (12, 0)}
    provides = (
        f"alder provide metro-1000 2022-09-01 service={name} state=SA term={term} distance_km={km}"
        for name, (term, km) in lines.items()
    )
    office.load("orders", orders(*provides))
    office.bill("2022-09", operator="alder")
    assert by_service(office, "connection") == {"A": "2000.00", "B": "1000.00", "E": "2000.00"}
    assert by_service(office, "rental") == {
        "A": "1102.00",  # 900 + 200 + 2
        "B": "1212.00",  # 810 + 400 + 2
        "C": "1122.00",  # 720 + 400 + 2
        "D": "1722.00",  # 720 + 1000 + 2
        "E": "1102.00",
    }


def test_leaving_a_metro_line_owes_all_its_rentals_for_the_rest_of_its_term(office):
    metro = "alder metro-100 {} service={} state=VIC term={} distance_km=5".format
    office.load(
        "services",
        services(
            metro("2021-12-11", "A", 12),
            metro("2021-09-21", "SERVED", 12),
            metro("2020-11-01", "MOVED", 24),
            "alder ebs50 2022-08-01 service=EBS state=VIC",
        ),
    )
    ceases = (f"alder cease - 2022-09-21 service={name}" for name in ("A", "SERVED", "EBS"))
    office.load("orders", orders(*ceases, "birch transfer - 2022-10-01 service=MOVED"))
    office.bill("2022-10")
    assert by_service(office, "termination") == {
        "A": "1200.47",  # (400 + 50 + 2) x (10/30 + 2 + 10/31)
        "MOVED": "412.00",  # (360 + 50 + 2) x 1
    }
    assert office.totals(operator="birch") == {"rental": "412.00"}


def test_amounts_are_shown_as_samples_until_staff_publish_their_own(office):
    office.load("services", services("alder ebs50 2022-07-01 state=VIC"))
    office.bill("2022-09", operator="alder")
    office.prices("item,from,amount\nebs50,2022-09-01,47.00")
    office.bill("2022-10", operator="alder")
    office.prices("item,from,amount\nsdcag,2022-11-01,2.00")  # the sample's own amount
    office.bill("2022-11", operator="alder")

    months = ("2022-09", "2022-10", "2022-11")
    assert [office.invoice(m, "alder").has_samples for m in months] == [True, True, False]
    assert office.totals("2022-10") == {"rental": "51.00"}  # 47 + 2, and 2 more for September
    assert office.faults() == []
