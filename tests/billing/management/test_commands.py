import csv
import io
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from python_calamine import CalamineWorkbook

from billing.models import Document, Invoice
from orders.models import Order
from pricing.models import PriceRow
from wholesale.models import Load

ORDERS = "order,operator,type,service,product,completed\n=1+1,alder,PB,011,rapid-ip,2018-07-01\n"


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


def exported(*arguments):
    return list(csv.DictReader(io.StringIO(run("export", *arguments)[0])))


@pytest.fixture
def office(office):
    office.operators("alder", start="2018-07-01")
    return office


@pytest.fixture
def orders(tmp_path):
    (path := tmp_path / "orders.csv").write_text(ORDERS)
    return path


def test_a_dry_run_reports_and_stores_nothing(office, orders):
    assert "1 new" in run("load", "orders", orders, "--dry-run")[0]
    assert not Order.objects.exists()


def test_loading_a_file_again_leaves_no_trace(office, orders):
    run("load", "orders", orders)
    assert "1 unchanged" in run("load", "orders", orders)[0]
    assert Order.history.count() == Load.objects.filter(kind="orders").count() == 1


def test_a_missing_file_is_named(office):
    with pytest.raises(CommandError, match=r"nowhere\.csv: cannot be read"):
        run("load", "orders", "nowhere.csv")


def test_issuing_dates_the_invoice_today_and_stores_its_documents(office, orders):
    run("load", "orders", orders)
    out, err = run("bill", "2018-07", "--issue")

    invoice = Invoice.objects.get()
    assert invoice.issued_on == datetime.now(office.provider.zone).date()
    assert "net 29.00, tax 6.67, total 35.67 EUR" in out  # 15.00 + 14.00, at 23%
    assert "Alder Broadband has no address" in err
    assert "2 documents" in run("verify")[0]

    Path(invoice.documents.get(format=Document.Format.CSV).file.path).write_text("changed")
    Path(invoice.documents.get(format=Document.Format.PDF).file.path).unlink()
    with pytest.raises(CommandError, match="Faults found: 2"):
        run("verify")


def test_a_month_that_was_passed_over_is_refused(office, orders):
    office.bill("2018-09")
    with pytest.raises(CommandError, match="billed in order"):
        run("bill", "2018-08")


def test_recheck_bills_what_no_change_had_marked(office, orders):
    run("load", "orders", orders)
    office.bill("2018-07")
    PriceRow.objects.filter(item__code="conn-ip-mb", end=None).update(amount=20)
    office.prices("item,from,amount\nconnect,2030-01-01,1.00")  # so that the book is read again
    run("bill", "2018-08", "--recheck")
    assert office.totals("2018-08") == {"rental": "14.00", "connection": "5.00"}


def test_drafts_are_exported_only_on_request(office, orders):
    run("load", "orders", orders)
    run("bill", "2018-07")
    assert exported("charges") == []
    assert [row["amount"] for row in exported("charges", "--drafts")] == ["15.00", "14.00"]


def test_exports_keep_text_inert_and_amounts_numeric(office, orders, tmp_path):
    run("load", "orders", orders)
    office.bill("2018-07")
    office.load("orders", "order,operator,type,void\n=1+1,alder,PB,yes")
    office.bill("2018-08")

    row = exported("charges", "--month", "2018-08")[0]
    assert (row["order"], row["service"], row["amount"]) == ("'=1+1", "011", "-15.00")

    run("export", "charges", "--month", "2018-08", "--output", tmp_path / "out.xlsx")
    sheet = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
    row = dict(zip(*sheet[:2], strict=True))
    assert (row["order"], row["service"], row["amount"]) == ("=1+1", "011", -15)

    note = exported("invoices", "--month", "2018-08", "--operator", "alder")[0]
    assert (note["type"], note["net"], note["tax"]) == ("credit-note", "-29.00", "-6.67")


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["bill", "July"], 2, "not a month"),
        (["frobnicate"], 2, "Unknown command"),
        (["verify"], 1, "wholesale migrate"),
    ],
)
def test_exit_codes(tmp_path, arguments, code, said):
    env = {**os.environ, "WHOLESALE_HOME": str(tmp_path), "DATABASE_URL": ""}
    env["DJANGO_SETTINGS_MODULE"] = "wholesale.settings"
    done = subprocess.run(
        [sys.executable, "manage.py", *arguments], env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (code, "")
    assert said in done.stderr
    assert "Traceback" not in done.stderr
