"""Example Fibre's gigabytes, and its transit beyond a commit."""

import pytest

from billing.invoicing.documents.worksheets import sheets_of_charge
from billing.invoicing.holds import accept_hold
from billing.loading.upload_file import may_upload
from billing.rating import lines
from billing.reports.samples import Samples
from orders.models import Reading
from tests.books.loaded import by_service
from tests.clerk import Clerk
from tests.metering import traffic
from tests.office import Office
from tests.shorthand import orders, services
from wholesale.facts.audit import Author


def readings(*rows):
    return "\n".join(["service,time,meter,quantity", *rows])


@pytest.fixture
def wireless(office):
    office.operators("oak", "elm", start="2025-06-01")
    office.load("services", services(*(f"oak wireless 2024-01-01 service=W{n}" for n in (1, 2, 3))))
    return office


def test_each_line_has_its_own_allowance_and_ceiling(wireless):
    used = ("W1,2025-06-10,gb,200.1", "W1,2025-06-30 23:30,GB,150", "W2,2025-06-10,gb,5000")
    # The last is half past midnight on 1 July in London.
    others = ("W3,2025-06-10,gb,100", "W1,2025-05-31,gb,900", "W3,2025-06-30T23:30Z,gb,900")
    wireless.load("readings", readings(*used, *others))
    wireless.bill("2025-06", "2025-07")

    assert by_service(wireless, "usage") == {"W1": "12.51", "W2": "25.00"}  # r(250.1 x 0.05)
    capped = wireless.charges(kind="usage").last()
    assert capped.explanation == (
        "4900 x 0.05 = 245.00, held to the ceiling of 25.00. For June 2025, the one reading of the"
        " meter gb came to 5000, and the allowance is 100. Price: wireless-data from 2020-01-01."
        " Rule: Wireless data beyond the allowance."
    )
    rows = sheets_of_charge(capped).sheets[0].rows
    assert [row.value for row in rows] == ["5,000", "100", "4,900", "£0.05", "£245.00", "£25.00"]
    assert wireless.faults() == []


def test_a_reading_loaded_again_corrects_its_month_and_says_so(wireless):
    file = readings("W1,2025-06-10,gb,300")
    assert [str(wireless.load("readings", file)) for _ in "12"] == ["1 new", "1 unchanged"]
    wireless.bill("2025-06", "2025-08")
    assert str(wireless.load("readings", readings("W1,2025-06-10,gb,120"))) == "1 replaced"
    wireless.bill("2025-09")
    correction = wireless.charges("2025-09", kind="usage").get()
    assert correction.amount == -9 and "A file of readings was loaded" in correction.explanation
    assert wireless.faults() == []


def test_readings_follow_their_line_through_a_novation_and_a_new_number(wireless):
    used = ("W1,2025-06-10,gb,140", "W1,2025-06-20,gb,160", "W2,2025-06-05,gb,90")
    wireless.load("readings", readings(*used))
    changes = (
        "elm novate - 2025-06-20 service=W1",
        "oak renumber - 2025-06-10 service=W2 new_service=W9",
        "oak provide wireless 2025-06-25 service=W2",
    )
    wireless.load("readings", readings("W2,2025-06-28,gb,110"))
    wireless.load("orders", orders(*changes))
    wireless.load("readings", readings("W9,2025-06-15,gb,30"))
    wireless.bill("2025-07")
    # Each operator has a whole allowance on W1, and so has the line that came on the 25th.
    totals = [
        wireless.totals(None, code, "service__reference", kind="usage") for code in ("oak", "elm")
    ]
    assert totals == [{"W1": "2.00", "W9": "1.00", "W2": "0.50"}, {"W1": "3.00"}]
    assert wireless.faults() == []


def test_lines_in_several_parts_are_each_held_once_until_the_price_comes(wireless, monkeypatch):
    monkeypatch.setattr(lines, "PART_SIZE", 1)
    wireless.load("readings", readings("W1,2025-06-10,gb,110", "W3,2025-06-10,gb,120"))
    wireless.prices("item,from,amount\nwireless-data,2025-06-01,TBC")
    wireless.bill("2025-07", "2025-09")
    assert sorted(hold.service.reference for hold in wireless.holds()) == ["W1", "W3"]
    wireless.prices("item,from,amount\nwireless-data,2025-06-01,0.10")
    wireless.bill("2025-10")
    assert by_service(wireless, "usage") == {"W1": "1.00", "W3": "2.00"}
    assert (wireless.holds(), wireless.faults()) == ([], [])


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("W7,2025-06-11,gb,1", "column service: unknown service 'W7'"),
        ("W1,2025-06-11,mb,1", "column meter: unknown meter 'mb'"),
        ("W1,2025-06-11,gb,-1", "column quantity: it cannot be negative"),
        ("W1,2025-06-11,gb,99999999999999", "has too many digits"),
        ("W1,2025-06-11,gb,", "column quantity"),
        ("W1,2025-03-30 01:30,gb,1", "column time: the clocks skipped"),
        ("w1,2025-06-10,gb,2", "column time: an earlier row gives this reading other values"),
    ],
)
def test_a_bad_reading_is_named_and_nothing_is_stored(wireless, row, said):
    refusal = wireless.refusal("readings", readings("W1,2025-06-10,gb,1", row))
    assert "row 3" in refusal and said in refusal and not Reading.objects.exists()


def test_readings_that_will_bill_nothing_are_kept_with_a_note(wireless):
    wireless.load("services", services("oak copper 2024-01-01 service=C1"))
    idle = ("W1,2023-01-01,gb,1", "W2,2023-01-01,gb,1", "C1,2025-06-01,gb,1", "W1,2125-06-01,gb,1")
    early, copper, late = wireless.load("readings", readings(*idle)).notes
    assert "not in service on that day" in early and "(and 1 more like it)" in early
    assert "no rule reads gb on copper" in copper and "after today" in late
    assert "No rule of the price book reads a meter" in Office().refusal("readings", readings())


def test_only_those_who_bill_may_upload_readings(wireless):
    roles = ("Billing", "Account manager", "Auditor")
    assert [may_upload(Clerk.in_role(role).user, "readings") for role in roles] == [
        True,
        False,
        False,
    ]


@pytest.fixture
def transit(office):
    office.operators("oak", start="2025-06-01")
    circuits = (f"oak transit 2024-01-01 service=T{n} commit_mbps=1000" for n in (1, 2, 3))
    office.load("services", services(*circuits))
    return office


def test_each_circuit_bursts_against_its_own_commit_on_the_first_day(transit):
    transit.load("orders", orders("oak regrade transit 2025-06-02 service=T1 commit_mbps=2000"))
    # Of 8,640 samples, 432 are dropped. T2's spare capacity is no help to the others.
    peaks = {"T1": [9000] * 432 + [1400] * 8208, "T2": 100, "T3": [1000.5] * 433 + [0] * 8207}
    transit.load("traffic", traffic("2025-06", 5, **peaks))
    transit.bill("2025-07")

    assert by_service(transit, "usage") == {"T1": "240.00", "T3": "0.30"}
    burst = transit.charges(kind="usage").first()
    assert burst.explanation.startswith("400 Mbps x 0.60 = 240.00. 8,640 of 8,640 samples")
    rows = {row.label: row.value for row in sheets_of_charge(burst).sheets[0].rows}
    assert (rows["95th percentile"], rows["Commit"]) == ("1,400 Mbps", "1,000 Mbps")
    assert {row[0] for row in Samples(burst).by_circuit()} == {"T1"}
    assert [row[1] for row in Samples(burst).intervals() if row[-1] == "yes"] == [1400]
    assert transit.faults() == []


def test_a_thin_circuit_is_held_and_accepted_by_itself(transit):
    transit.load("traffic", traffic("2025-06", 5, T1=1010, T2=[1100] * 100))
    transit.bill("2025-07")
    thin, silent = transit.holds()
    assert (thin.service.reference, silent.service.reference) == ("T2", "T3")
    assert by_service(transit, "usage") == {"T1": "6.00"}

    accept_hold(thin, reason="Its meter failed", author=Author())
    transit.bill("2025-08")
    assert by_service(transit, "usage", "2025-08") == {"T2": "60.00"}
    assert [h.service.reference for h in transit.holds() if h.since.month == 6] == ["T3"]
    assert "transit-burst on T2" in Clerk().read(transit.operator("oak"), tab="orders-and-usage")
