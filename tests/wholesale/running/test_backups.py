import json
import shutil

import pytest
from django.core.files.storage import default_storage

from tests.installation import empty_installation
from wholesale.running.backups import back_up, restore
from wholesale.values.problems import Refused


@pytest.fixture
def backup(live_office, tmp_path):
    office = live_office
    office.operators("alder", start="2018-07-01")
    office.load("services", "service,operator,product,since\n011,alder,rapid-ip,2017-01-01")
    office.bill("2018-07", documents=True)
    assert back_up(tmp_path / "backup") == 2
    return tmp_path / "backup"


def test_a_backup_is_restored_elsewhere_with_its_guards(backup, tmp_path):
    cut_short = tmp_path / "elsewhere/documents/open-eir/2018-07/OE-000001.pdf.part"
    cut_short.parent.mkdir(parents=True)
    cut_short.write_text("%PDF")
    with empty_installation(tmp_path / "elsewhere") as installation:
        installation.run("restore", backup)
        assert "1 invoices, 2 documents" in installation.run("verify")
        assert not cut_short.exists()
        [invoice] = installation.export("invoices")
        assert (invoice["invoice"], invoice["total"]) == ("OE-000001", "17.22")  # 14.00 + 23%
        tamper = "from billing.models import Charge; Charge.objects.update(amount=0)"
        assert "cannot change" in installation.attempt("shell", "-c", tamper).stderr


def test_nothing_is_overwritten_and_no_damaged_backup_is_used(backup, tmp_path):
    def refusal(action, folder):
        with pytest.raises(Refused) as refused:
            action(folder)
        return str(refused.value)

    assert "is not empty. Give a new folder" in refusal(back_up, backup)
    assert "This database is not empty" in refusal(restore, backup)

    pdf = "open-eir/2018-07/OE-000001.pdf"
    other = tmp_path / "other" / "documents" / pdf
    other.parent.mkdir(parents=True)
    other.write_text("Another installation's")
    with empty_installation(tmp_path / "other") as installation:
        assert f"Another {pdf} is stored here" in installation.attempt("restore", backup).stderr
    assert other.read_text() == "Another installation's"

    (backup / "documents" / pdf).write_text("cut short")
    assert f"damaged: documents/{pdf}" in refusal(restore, backup)
    shutil.copy(default_storage.path(pdf), backup / "documents" / pdf)

    manifest = json.loads((path := backup / "backup.json").read_text())
    for change, said in (
        ({"format": 99}, "A later version"),
        ({"database": "oracle"}, "a backup of oracle"),
        ({"sha256": {**manifest["sha256"], "../outside": ""}}, "../outside is missing"),
        ({"sha256": 7}, "no sound backup.json"),
    ):
        path.write_text(json.dumps(manifest | change))
        assert said in refusal(restore, backup)
    path.unlink()
    assert "not a complete backup" in refusal(restore, backup)
    path.mkdir()
    assert "cannot be read: [Errno 21] Is a directory" in refusal(restore, backup)
