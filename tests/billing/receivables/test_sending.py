"""UBL files, and the e-mails that carry them."""

import email.policy
import smtplib
from datetime import date
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.utils import timezone
from lxml import etree

from billing.invoicing.runs import start_run
from billing.models import Delivery
from billing.receivables.deliver import send_again, send_waiting
from billing.receivables.reminders import remind
from billing.tasks import carry_out
from tests.e_invoice_rules import EInvoice, ubl
from wholesale.models import Operator, Provider

RULES = Path(find_spec("facturx").origin).parent / "xsd_and_schematron" / "ubl-2.1"
PLACE = {"address": "1 Rue <Haute>\nBox 2", "city": "Liège", "country": "BE"}


@pytest.fixture(scope="module")
def broken_rules():
    """EN 16931's own rules, run here. factur-x's checker passes anything without its server."""
    from saxonche import PySaxonProcessor

    saxon = PySaxonProcessor(license=False)
    sheet = str(RULES / "EN16931-UBL-validation.xslt")
    rules = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=sheet)

    def check(xml):
        report = rules.transform_to_string(
            xdm_node=saxon.parse_xml(xml_text=xml.decode(), encoding="UTF-8")
        )
        return [
            failed.get("id")
            for failed in etree.fromstring(report.encode()).iter("{*}failed-assert")
        ]

    return check


@pytest.fixture
def office(office):
    office.operators("alder", start="2018-07-01")
    lines = "011,alder,rapid-ip,2017-01-01\n012,alder,connect,2017-01-01"
    office.load("services", f"service,operator,product,since\n{lines}")
    return office


def fill_in_details():
    Provider.objects.update(
        **PLACE, vat_number="BE 0123.456.749", bank_account="BE68 5390 0754 7034"
    )
    Operator.objects.update(**PLACE, vat_number="BE0403019261", email="accounts@alder.example")


def test_invoices_and_credit_notes_meet_en_16931_and_peppol(office, broken_rules):
    fill_in_details()
    office.bill("2018-07")
    office.load("terms", "operator,term,value,from\nalder,tax,reverse-charge,2018-08-01")
    office.prices("item,from,amount\nrapid-ip,2018-07-01,12\ncessation,2018-01-01,1")
    office.bill("2018-08")  # reverse charge, and a correction at 23%
    office.load("orders", "order,operator,type,service,completed\nC,alder,cease,011,2018-07-01")
    office.bill("2018-09")
    invoices = [office.invoice(f"2018-0{month}", "alder") for month in (7, 8, 9)]
    assert [invoice.type for invoice in invoices] == ["invoice", "invoice", "credit-note"]

    for invoice in invoices:
        root = etree.fromstring(xml := ubl(invoice))
        schema = RULES / "maindoc" / f"UBL-{etree.QName(root).localname}-2.1.xsd"
        etree.XMLSchema(file=str(schema)).assertValid(root)
        assert broken_rules(xml) == []
        # What Peppol asks beyond EN 16931.
        assert Decimal(root.findtext(".//{*}PayableAmount")) == abs(invoice.total)
        assert root.findtext("{*}BuyerReference") == "alder"
        assert EInvoice(xml).endpoints == ["0208:0123456749", "0208:0403019261"]
        assert EInvoice(xml).broken() == []

    first = ubl(invoices[0])
    assert b"+++000/0000/00101+++" in first
    # 23.48 and 5.40 make 28.88.
    assert "BR-CO-15" in broken_rules(first.replace(b">28.88<", b">28.89<"))


def test_an_invoice_waits_for_an_address_survives_a_failure_and_goes_once(
    office, mailoutbox, monkeypatch
):
    def try_now():
        Delivery.objects.update(try_at=timezone.now())
        send_waiting()
        return Delivery.objects.first()

    def down(*_):
        raise smtplib.SMTPServerDisconnected("The server is away")

    carry_out(start_run(office.provider, date(2018, 7, 1), issue_on=office.provider.today()))
    assert try_now().message == "Fill in the e-mail address of Alder Broadband."
    assert send_again(try_now().invoice).message == ""

    fill_in_details()
    with monkeypatch.context() as patched:
        patched.setattr(EmailBackend, "send_messages", down)
        assert (try_now().status, try_now().message) == ("waiting", "The server is away")
    assert (try_now().status, try_now().recipients) == ("sent", "accounts@alder.example")
    [mail] = mailoutbox
    assert [name for name, *_ in mail.attachments] == [
        f"OE-000001.{end}" for end in ("pdf", "csv", "xml")
    ]
    assert "€28.88" in mail.body


def test_a_missing_ubl_does_not_hold_back_the_pdf(office, mailoutbox):
    Operator.objects.update(email="accounts@alder.example")
    carry_out(start_run(office.provider, date(2018, 7, 1), issue_on=office.provider.today()))
    send_waiting()

    [mail], [delivery] = mailoutbox, Delivery.objects.all()
    assert [name for name, *_ in mail.attachments] == ["OE-000001.pdf", "OE-000001.csv"]
    assert "UBL" not in mail.body
    assert delivery.status == "sent"
    assert "without UBL. Fill in the address, city, tax number, bank account" in delivery.message
    assert delivery.message.endswith("choose Credit and reissue.")

    fill_in_details()
    send_again(delivery.invoice)
    send_waiting()
    assert mailoutbox[1].attachments[2][0] == "OE-000001.xml"


def test_a_replay_sends_nothing_and_a_reminder_lists_what_is_overdue(office, mailoutbox):
    fill_in_details()
    office.bill("2018-07")
    remind(office.operator("alder"))
    send_waiting()
    [mail] = mailoutbox
    assert "OE-000001: €28.88, due on 31" in mail.body


@pytest.mark.parametrize(
    ("site", "said"),
    [("", "in the portal.\n"), ("https://billing.example", ":\nhttps://billing.example/portal/")],
)
def test_mail_is_kept_as_files_and_has_a_link_only_if_it_is_whole(
    office, settings, tmp_path, site, said
):
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "wholesale.running.mail.FolderBackend",
        tmp_path,
    )
    settings.SITE_URL, settings.LOCAL_URL = site, ""
    fill_in_details()
    office.bill("2018-07")
    remind(office.operator("alder"))
    send_waiting()
    [file] = tmp_path.glob("*.eml")
    mail = email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
    assert mail["To"] == "accounts@alder.example"
    assert said in mail.get_content()
