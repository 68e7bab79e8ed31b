import csv
import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from python_calamine import CalamineWorkbook

from billing.models import Allocation, Entry, Invoice, Job
from billing.receivables.disputes import raise_dispute
from billing.receivables.payments import open_amount
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING
from wholesale.facts.audit import Author

THEIRS = "operator,service,amount,note\nalder,011,14.00,same\nalder,012,9.00,\nalder,099,5,\n"


@pytest.fixture
def office(office):
    """OE-000001: 14.00 + 9.48 + 11.55 = 35.03, and 8.06 of VAT."""
    office.operators("alder", start="2018-07-01")
    rows = [
        f"01{n},alder,{p},2017-01-01" for n, p in enumerate(["rapid-ip", "connect", "expand-ip"], 1)
    ]
    office.load("services", "\n".join(["service,operator,product,since", *rows]))
    office.bill("2018-07")
    return office


def output_of(*arguments):
    call_command(*map(str, arguments), stdout=(out := io.StringIO()), stderr=io.StringIO())
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def test_billing_staff_take_an_account_from_payment_to_write_off(office):
    clerk, alder, invoice = Clerk.in_role(BILLING), office.operator("alder"), Invoice.objects.get()
    clerk.does(Entry, "add", {"operator": alder.pk}, day="2018-07-20", amount="20.00")
    payment = Entry.objects.get()
    assert "20.00" in clerk.read(Entry, waiting="yes")
    assert "only 20.00 is open" in str(
        clerk.is_refused(payment, "allocate", against=f"invoice:{invoice.pk}", amount="21")
    )
    clerk.does(payment, "allocate")
    clerk.does(Allocation.objects.get(), "undo")
    clerk.does(payment, "allocate", against=f"invoice:{invoice.pk}", amount="15")
    clerk.does(payment, "refund", reason="Sent twice")

    dispute = raise_dispute(
        invoice,
        {office.charges().get(amount="14.00").pk: None},
        reason="Down",
        on=date(2018, 7, 9),
        author=Author(),
    )
    assert "1 dispute is waiting" in clerk.client.get("/admin/").text
    clerk.does(dispute, "uphold", answer="It was")
    assert str(open_amount(invoice)) == "10.87"  # 43.09 - 15.00 - 17.22
    clerk.does(invoice, "reissue", reason="New address")
    again = Invoice.objects.get(purpose="reissue")
    assert "OE-000001" in clerk.read(again)
    clerk.does(again, "write-off", reason="Gone away")

    file = clerk.submit(alder, "statement", format="xlsx").getvalue()
    rows = CalamineWorkbook.from_filelike(io.BytesIO(file)).get_sheet_by_index(0).to_python()
    assert rows[1][1:6] == [date(2018, 7, 1), "invoice", "OE-000001", 43.09, 43.09]
    assert rows[-2][2:6] == ["write-off", "Gone away", -10.87, 0]
    assert rows[-1][2:6] == ["closing-balance", "", "", 0]
    clerk.does(office.provider, "account-codes", receivables="1100")
    everyone = {"provider": office.provider.pk, "format": "csv"}
    assert b",1100,receivables,43.09," in clerk.submit(Entry, "journal", **everyone).getvalue()
    assert "only some" in str(
        Clerk.in_role(ACCOUNT_MANAGER, alder).is_refused(Entry, "journal", **everyone)
    )


def test_a_statement_and_aged_debt_from_the_command_line(office, tmp_path):
    office.load("payments", "operator,date,amount,reference\nalder,2018-09-10,43.09,OE-000001")
    assert [
        (row["type"], row["amount"], row["balance"]) for row in output_of("export", "statement")
    ] == [
        ("invoice", "43.09", "43.09"),
        ("payment", "-43.09", "0.00"),
    ]
    assert output_of("export", "aged-debt", "--to", "2018-09-09")[0]["31-60"] == "43.09"
    output_of("export", "statement", "--output", tmp_path / "s.pdf")
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_reconcile_lists_what_is_different_extra_and_missing(office, tmp_path):
    (file := tmp_path / "theirs.csv").write_text(THEIRS)
    rows = output_of("reconcile", file, "--month", "2018-07")
    assert [(row["service"], row["finding"], row["difference"]) for row in rows] == [
        ("012", "different", "0.48"),
        ("013", "extra", "11.55"),
        ("099", "missing", "-5.00"),
    ]
    assert "9.48 x 31/31 days" in rows[0]["explanation"]
    with pytest.raises(CommandError, match="bill or a draft for 2018-08"):
        output_of("reconcile", file, "--month", "2018-08")

    upload = SimpleUploadedFile("theirs.csv", THEIRS.encode())
    Clerk().does(Invoice, "reconcile", provider=office.provider.pk, month="2018-07", file=upload)
    assert Job.objects.get().message == "Differences: 3."
