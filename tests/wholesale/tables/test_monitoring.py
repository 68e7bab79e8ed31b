"""Traffic as monitoring tools write it. Each file has 8 and then 16 Mb/s from midnight UTC."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from orders.models import TrafficDay
from orders.traffic.packing import GAP
from orders.traffic.recorded import Origin
from tests.clerk import Clerk
from tests.orders.test_measurements import office, stored  # noqa: F401
from wholesale.models import Load

T = 1514764800  # 2018-01-01 00:00 UTC
META = f"<meta><start>{T + 300}</start><end>{T + 900}</end><step>300</step></meta>"
VALUES = "8.0e+00", "1.6e+01", "NaN"


def xport(rows, meta=META):
    return f"<xport>{meta}<data>{''.join(f'<row>{row}</row>' for row in rows)}</data></xport>"


FILES = {
    "xport": ("mbps", xport(f"<t>{T + 300 * n}</t><v>{v}</v>" for n, v in enumerate(VALUES, 1))),
    "xport with no times": ("mbps", xport(f"<v>{value}</v>" for value in VALUES)),
    "xport as JSON": (
        "kbps",
        json.dumps(
            {
                "meta": {"end": T + 900, "step": 300, "legend": ["in"]},
                "data": [[8000.0], [16000.0], [None]],
            }
        ),
    ),
    "fetch": ("bytes/s", f"ds0\n\n{T + 300}: 1.0e+06\n{T + 600}: 2.0e+06\n{T + 900}: -nan"),
    "MRTG": (
        "",
        f"{T + 600} 5 5\n{T + 600} 2000000 0 9 9\n{T + 300} 1000000 0 9 9\n{T} 7 7 7 7\n"
        f"{T - 1800} 7 7 7 7",
    ),
    "Cacti": (
        "",
        '"Title","Link"\n"Vertical Label","bits per second"\n"Step","300"\n""\n'
        '"Date","95th","Inbound","Outbound"\n"2018-01-01 00:05:00","1","8000000","0"\n'
        '"2018-01-01 00:10:00","1","1.6e+07","0"\n"2018-01-01 00:15:00","1","NaN","NaN"',
    ),
    "Grafana": (
        "",
        'sep=,\n"Time","in"\n2018-01-01 00:00:00,8 Mb/s\n2018-01-01 00:05:00,2 MB/s\n'
        "2018-01-01 00:10:00,undefined",
    ),
    "milliseconds": ("gbps", f"Time;in\n{T}000;0,008\n{T + 300}000;0,016\n{T + 600}000;null"),
    "off the grid": ("bytes", "2018-01-01 00:00:04,300000000\n2018-01-01 00:05:04,600000000"),
    "finer": (
        "mbps",
        "\n".join(f"{T + 60 * n},{v}" for n, v in enumerate([6, 7, 8, 9, 10, 16, 16, 16, 12, 20])),
    ),
}


@pytest.mark.parametrize("tool", FILES)
def test_each_tool_gives_the_same_samples(office, tool):  # noqa: F811
    unit, text = FILES[tool]
    office.load("traffic", text, origin=Origin("V", unit))
    assert stored("2017-12-31T23:55", 4) == [GAP, 8_000_000, 16_000_000, GAP]


def test_the_options_say_what_a_table_does_not(office):  # noqa: F811
    origin = Origin("V", "mbps", stamps="end", time_zone="Europe/Brussels")
    office.load("traffic", "2018-01-01 01:05,8\n2018-01-01 01:10,16", origin=origin)
    assert stored("2018-01-01T00:00", 2) == [8_000_000, 16_000_000]


@pytest.mark.parametrize(
    ("unit", "text", "cause"),
    [
        ("mbps", xport(["<v>1</v>"] * 3, META.replace(">300<", ">6900<")), "--maxrows"),
        ("mbps", f"{T},1\n{T + 1800},1\n{T + 3600},1", "1800 s apart"),
        ("", f"{T},1", "--unit"),
        ("MBps", f"{T},1", "is not one of"),
        ("mbps", f"{T},1,2,3", "3 series"),
        ("mbps", f"{T},1\n{T + 300},-1", "negative"),
        ("mbps", '<!DOCTYPE xport [<!ENTITY a "1">]>' + xport(["<v>&a;</v>"]), "entities"),
        ("mbps", "<a>" * 300 + "</a>" * 300, "not well-formed"),
        ("mbps", '{"meta":' + "[" * 100_000, "not the JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_billed_is_refused(office, unit, text, cause):  # noqa: F811
    assert cause in office.refusal("traffic", text, origin=Origin("V", unit))
    assert not TrafficDay.objects.exists()


def test_the_command_and_the_upload_take_the_same_options(office, tmp_path):  # noqa: F811
    (path := tmp_path / "link.csv").write_text(f"{T + 300},8")
    options = "--circuit", "V", "--unit", "mbps", "--stamps", "end"
    call_command("load", "traffic", str(path), "--provider", "open-eir", *options)
    file = SimpleUploadedFile("link.csv", f"{T + 600},16".encode())
    typed = {"circuit": "V", "unit": "mbps", "stamps": "end", "preview": ""}
    Clerk().does(Load, "add", kind="traffic", file=file, **typed)
    assert stored("2018-01-01T00:00", 2) == [8_000_000, 16_000_000]
