"""Party details, the standard of each seller, and the export for an access point."""

import io
import zipfile

import pytest
from django.core.management import CommandError, call_command

from billing.invoicing.documents.ubl import what_is_missing
from billing.invoicing.issue_bill import party_warnings
from billing.invoicing.store_documents import store_document
from billing.models import Document, Invoice
from tests.clerk import Clerk
from tests.e_invoice_rules import EInvoice, ubl
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.models import Operator, Provider
from wholesale.values.parties import PartyDetails
from wholesale.values.problems import Refused

PLACE = {"address": "1 Example Street", "city": "Nowhere", "postcode": "1000"}
IRISH = {"country": "IE", "vat_number": "IE1111111T"}
GERMAN = {"country": "DE", "vat_number": "DE123456789"}
DUTCH = {"country": "NL", "vat_number": "NL123456789B01"}
CONTACT = {"contact_name": "Billing", "phone": "+49 30 000000", "email": "billing@net.example"}


@pytest.fixture
def office(office):
    office.operators("alder", start="2026-01-01")
    office.load("services", "service,operator,product,since\nL1,alder,zoom-ip,2020-01-01")
    describe(office)
    return office


def describe(office, seller=IRISH, buyer=IRISH):
    """Stored unchecked, as version 0.1.0 stored them."""
    Provider.objects.update(**PLACE | seller, bank_account="00000000")
    Operator.objects.update(**PLACE | buyer)
    office.provider.refresh_from_db()


def invoice_and_credit_note(office):
    office.bill("2026-01", "2026-02")
    office.load("orders", "order,operator,type,service,completed\nC,alder,cease,L1,2026-01-01")
    office.bill("2026-03")
    return [EInvoice(ubl(office.invoice(month, "alder"))) for month in ("2026-01", "2026-03")]


def test_an_australian_seller_writes_pint(office):
    seller = {"country": "AU", "vat_number": "ABN 51 824 753 556"}
    describe(office, seller, {"country": "AU", "vat_number": "53 004 085 616"})
    office.load("terms", "operator,term,value,from\nalder,tax,reverse-charge,2026-02-01")

    for one in invoice_and_credit_note(office):
        assert one.broken() == []
        assert one.endpoints == ["0151:51824753556", "0151:53004085616"]
    as_europe = ubl(office.invoice("2026-01", "alder")).replace(b">GST<", b">VAT<")
    assert "aligned-ibrp-050-aunz" in EInvoice(as_europe).broken()


@pytest.mark.parametrize(
    ("seller", "buyer"),
    [(DUTCH | {"company_number": "1234 5678"}, DUTCH), (GERMAN | CONTACT, GERMAN)],
)
def test_national_rules_are_met(office, seller, buyer):
    describe(office, seller, buyer)
    assert [one.broken() for one in invoice_and_credit_note(office)] == [[], []]


@pytest.mark.parametrize(
    ("country", "number", "address"),
    [
        ("UK", "123 4567 89", "9932:GB123456789"),
        ("GB", "VAT No. UK123456789", "9932:GB123456789"),
        ("BE", "BE 403.019.261", "0208:0403019261"),
        ("LU", "LU 12345613", "9938:LU12345613"),
        ("AT", "U12345675", "9914:ATU12345675"),
        ("ES", "B12345674", "9920:ESB12345674"),
        ("FR", "BE123456789", "9957:FRBE123456789"),
        ("GR", "123456783", "9933:EL123456783"),
        ("DK", "DK 13 58 56 28", "0184:13585628"),
        ("NO", "988 077 917", "0192:988077917"),
        ("SE", "SE123456789701", "0007:1234567897"),
        ("FI", "FI20774740", "0216:003720774740"),
        ("CH", "DE123456789", "9930:DE123456789"),  # registered for VAT abroad
    ],
)
def test_a_tax_number_stands_for_a_peppol_id(country, number, address):
    party = PartyDetails.of({"country": country, "vat_number": number})
    assert (str(party.endpoint), list(party.faults(seller=PartyDetails()))) == (address, [])


@pytest.mark.parametrize(
    ("seller", "buyer", "said"),
    [
        (IRISH, IRISH | {"peppol_id": "1234:5678"}, "Peppol has no scheme 1234"),
        (IRISH, IRISH | {"peppol_id": "0088:9520000000005"}, "is not a valid GLN"),
        (IRISH, IRISH | {"country": "ZZ"}, "no country has the code ZZ"),
        (IRISH, {"country": "BR", "vat_number": "123"}, "it has no Peppol id"),
        (GERMAN, GERMAN, "contact, telephone number, e-mail address"),
        (DUTCH | {"company_number": "B-12"}, IRISH, "not a KVK number"),
    ],
)
def test_no_invalid_ubl_is_stored_and_mending_the_details_gives_one(office, seller, buyer, said):
    describe(office, seller, buyer)
    assert said in " ".join(party_warnings(office.operator("alder")))
    office.bill("2026-01")

    with pytest.raises(Refused, match=said):
        store_document(office.invoice("2026-01", "alder"), "xml")
    assert not Document.objects.exists()

    Provider.objects.update(**CONTACT, company_number="12345678")
    Operator.objects.update(country="IE", peppol_id="0088:9520000000004", city="Moved")
    mended = EInvoice(ubl(office.invoice("2026-01", "alder")))
    assert mended.broken() == []
    assert mended.text("PostalAddress/CityName", mended.buyer) == "Nowhere"


def test_a_file_has_its_spellings_put_right_and_is_warned_of_the_rest(office):
    text = """
        operator,name,start,country,vat_number,peppol_id
        uk,British,2026-01-01,uk,GB123456789,
        be,Belgian,2026-01-01,BE,403.019.261,0208:BE 403 019 261
        au,Australian,2026-01-01,AU,ABN 51 824 753 556,
        gln,Mistyped,2026-01-01,IE,IE1111111T,0088:9520000000005
    """
    assert office.load("operators", text).notes == [
        "No e-invoice (UBL) can be made for Mistyped: 9520000000005 is not a valid GLN."
    ]
    stored = Operator.objects.filter(code__in=["uk", "be", "au"]).order_by("code")
    assert list(stored.values_list("country", "vat_number", "peppol_id")) == [
        ("AU", "51 824 753 556", ""),
        ("BE", "BE0403019261", "0208:0403019261"),
        ("GB", "GB123456789", ""),
    ]
    assert office.load("operators", text).counts == {"unchanged": 4}


def test_a_form_asks_once_about_what_would_stop_e_invoices(office):
    clerk = Clerk()
    assert "contact, telephone number" in clerk.confirms(office.provider, "edit", **GERMAN)
    clerk.does(office.provider, "edit", payment_days=14)


def test_export_writes_the_stored_bytes_and_names_what_it_leaves_out(office, tmp_path):
    office.operators("birch", start="2026-01-01")
    office.load("services", "service,operator,product,since\nL2,birch,zoom-ip,2020-01-01")
    office.bill("2026-01", "2026-02")
    folder = tmp_path / "outbox"

    with pytest.raises((CommandError, SystemExit)):
        call_command("export", "ubl", "--month", "2026-01", "--output", str(folder))
    [file] = folder.iterdir()
    first = file.read_bytes()
    assert (file.name, EInvoice(first).broken()) == ("OE-000001.xml", [])

    describe(office, IRISH | CONTACT)
    call_command("export", "ubl", "--to", "2026-01-31", "--output", str(folder))
    assert sorted(one.name for one in folder.iterdir()) == ["OE-000001.xml", "OE-000002.xml"]
    assert file.read_bytes() == first
    assert what_is_missing(office.invoice("2026-02", "birch")) == ""


def test_an_account_manager_exports_only_its_own_operators(office):
    office.operators("birch", start="2026-01-01")
    office.load("services", "service,operator,product,since\nL2,birch,zoom-ip,2020-01-01")
    office.bill("2026-01")
    asked = {"provider": office.provider.pk, "first_day": "2026-01-01"}

    assert (
        "OE-000002: it has no UBL" in Clerk().is_refused(Invoice, "export-ubl", **asked)["__all__"]
    )
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("alder"))
    answer = manager.submit(Invoice, "export-ubl", **asked)
    assert zipfile.ZipFile(io.BytesIO(answer.getvalue())).namelist() == ["OE-000001.xml"]


def test_a_label_or_a_placeholder_is_not_taken_for_a_tax_number(office):
    text = """
        operator,name,start,country,vat_number
        gb,British,2026-01-01,GB,VAT Reg No. 123 4567 89
        ie,Irish,2026-01-01,IE,TBC
    """
    assert office.load("operators", text).notes == [
        "No e-invoice (UBL) can be made for Irish: TBC is not a tax number."
    ]
    assert Operator.objects.get(code="gb").vat_number == "123 4567 89"
