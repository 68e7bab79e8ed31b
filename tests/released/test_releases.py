"""What any release has stored opens whole, and billing carries on from it."""

import csv
import tarfile
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.installation import VENDOR, empty_installation
from tests.released.store import EXPORTS

STORED = sorted(Path(__file__).parent.glob(f"*-{VENDOR}.tar.xz"))


def test_this_version_has_been_stored():
    assert f"{version('wholesale')}-{VENDOR}.tar.xz" in [path.name for path in STORED]


@pytest.mark.parametrize("archive", STORED, ids=lambda path: path.name)
def test_it_is_restored_migrated_verified_and_billed(archive, tmp_path):
    with tarfile.open(archive) as stored:
        stored.extractall(tmp_path, filter="data")
    with empty_installation(tmp_path / "home") as installation:
        installation.run("restore", tmp_path / "backup")
        installation.run("migrate")
        assert "checked 7 services, 4 invoices, 8 documents." in installation.run("verify")
        for what, options in EXPORTS.items():
            then = list(csv.DictReader((tmp_path / f"{what}.csv").read_text().splitlines()))
            now = installation.export(what, *options)
            # A later version may add columns.
            assert [{name: row[name] for name in then[0]} for row in now] == then

        billed = installation.run("bill", "2017-12", "--operator", "birch", "--issue", "--recheck")
        # 14.00 for the line that it gained, and 9.00 for its own, under the reverse charge.
        assert "invoice OE-000005, net 23.00, tax 0.00" in billed
