"""Damaged files end in a refusal, and store nothing."""

import gzip
import random

import pytest

from billing.loading.kinds import KINDS, load_file
from orders.models import Service
from orders.traffic.recorded import Origin
from pricing.queries import book_of
from tests.orders.test_measurements import office  # noqa: F401
from tests.wholesale.tables.test_monitoring import FILES
from tests.wholesale.tables.test_spellings import workbook
from wholesale.facts.audit import Author
from wholesale.models import Load
from wholesale.tables import ReadOptions, SourceFile
from wholesale.values.problems import Refused

STARTS = b"", b"PK\x03\x04", b"\x1f\x8b\x08", b"\xff\xfe", b"\xd0\xcf\x11\xe0", b"<", b"{", b"sep="
CELLS = "", "alder", "V", "01", "kronos", "provide", "2018-01-05", "1", "-1", "1e999", "²"


def load(office, kind, content, options=None, **own):  # noqa: F811
    source = SourceFile.of("file", content, options or ReadOptions())
    return load_file(kind, source, provider=office.provider, author=Author(), **own)


def damaged(content, chance):
    at = chance.randrange(len(content))
    return content[:at] + chance.randbytes(chance.randrange(3)) + content[at + 1 :]


def loads_or_refuses(office, kind, content, **own):  # noqa: F811
    """Whether it was refused. Any other exception fails the test."""
    before = Load.objects.count()
    try:
        load(office, kind, content, **own)
    except Refused as refusal:
        assert str(refusal)
        assert Load.objects.count() == before
        return True
    return False


@pytest.mark.parametrize("kind", KINDS)
def test_arbitrary_bytes_are_refused(office, kind):  # noqa: F811
    chance = random.Random(kind)
    for start in STARTS * 3:
        assert loads_or_refuses(office, kind, start + chance.randbytes(chance.randrange(1, 300)))


@pytest.mark.parametrize("kind", KINDS)
def test_nonsense_under_a_good_header_never_ends_in_a_traceback(office, kind):  # noqa: F811
    chance, header = random.Random(kind), KINDS[kind].columns(book_of(office.provider)).required
    rows = [header, *([chance.choice(CELLS) for _ in header] for _ in range(60))]
    text = "\n".join(map(",".join, rows)).encode()
    files = [text, gzip.compress(text), workbook(rows)]
    files += [damaged(one, chance) for one in files * 4]
    assert all(loads_or_refuses(office, kind, content) for content in files)


@pytest.mark.parametrize("tool", FILES)
def test_a_damaged_recording_never_ends_in_a_traceback(office, tool):  # noqa: F811
    chance, origin = random.Random(tool), Origin("V", "bps")
    files = [damaged(FILES[tool][1].encode(), chance) for _ in range(25)]
    refused = [loads_or_refuses(office, "traffic", one, origin=origin) for one in files]
    assert any(refused)


def test_a_number_that_a_spreadsheet_has_mangled_is_refused(office):  # noqa: F811
    line = "service,operator,product,since\n{},alder,kronos,2015-01-01".format
    assert "as text" in office.refusal("services", line("1.4E+07"))
    assert "--new-numbers" in office.refusal("services", line("1"))
    load(office, "services", line("1").encode(), ReadOptions(new_numbers=True))
    assert Service.objects.filter(reference__in=["1", "01"]).count() == 2


@pytest.mark.parametrize(
    ("content_type", "length"),
    [("multipart/form-data; boundary=x", 200_000_001), ("application/json", 2_500_001)],
)
def test_an_oversized_request_is_refused_unread(client, content_type, length):
    response = client.generic("POST", "/admin/", "x", content_type, CONTENT_LENGTH=str(length))
    assert response.status_code == 413
