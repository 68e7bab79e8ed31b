import base64
import csv
import hashlib
import io
import sys
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image
from pypdf import PdfReader

from billing.invoicing.documents import summary, wording
from billing.invoicing.documents.itemised import itemise
from billing.invoicing.documents.render import pango_problem, render_pdf
from billing.invoicing.issue_bill import issue_bill
from billing.invoicing.manual_charges import credit_charge
from billing.invoicing.store_documents import store_document
from billing.models import Invoice, InvoiceLine
from billing.receivables.reissue import reissue_invoice
from billing.rules.tax import Treatment
from pricing.rules.kinds import Kind
from tests.clerk import Clerk
from tests.e_invoice_rules import EInvoice, ubl
from wholesale.actions.logos import logo_address, set_logo
from wholesale.facts.audit import Author
from wholesale.templatetags import figures
from wholesale.values.problems import Refused

IRISH = {"address": "1 Street", "city": "Dublin", "country": "IE", "vat_number": "IE1111111T"}


@pytest.fixture
def heron(office):
    """One line at 15.00 a month, and no addresses or bank details."""
    office.operators("heron", start="2026-01-01")
    office.load("services", "service,operator,product,since\nL1,heron,zoom-ip,2020-01-01")
    return office


def change(party, **details):
    for name, value in details.items():
        setattr(party, name, value)
    party.save()


def stored(invoice, format_):
    with store_document(invoice, format_).file.open("rb") as stream:
        return stream.read()


def pages(invoice):
    reader = PdfReader(io.BytesIO(stored(invoice, "pdf")))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def lacking(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def test_invoice_has_all_that_a_finance_team_looks_for_as_it_stood_at_issue(heron):
    change(
        heron.provider,
        legal_name="Example Networks Ltd",
        address="1 Example Street",
        city="Dublin",
        vat_number="IE1111111T",
        bank_account="IE29 AIBK 9311 5212 3456 78",
        bank_code="AIBKIE2D",
    )
    change(
        heron.operator("heron"),
        address="4 Quai Exemple",
        postcode="4000",
        city="Liège",
        country="BE",
        vat_number="BE0000000097",
        buyer_reference="<b>PO</b> & 7",
    )
    heron.bill("2026-01")
    change(heron.provider, address="Moved", bank_account="Changed", tax_name="GST", is_demo=True)
    change(heron.operator("heron"), name="Renamed", address="Moved")

    [text] = pages(heron.invoice("2026-01", "heron"))

    assert not lacking(
        text,
        "Example Networks Ltd 1 Example Street Dublin Ireland VAT number IE1111111T",
        "Heron Broadband 4 Quai Exemple 4000 Liège Belgium VAT number BE0000000097",
        "Number OE-000001 Date 1 January 2026 Payment due 31 January 2026",
        "Period 1 \N{EN DASH} 31 Jan 2026",
        "Your reference <b>PO</b> & 7",
        "Bitstream Zoom IP",
        "1 15.00 23% 15.00",
        "Subtotal, rentals 15.00",
        "VAT at 23% on €15.00 €3.45",  # 15.00 x 23%
        "Total due €18.45",
        "Pay €18.45 by 31 January 2026, quoting OE-000001",
        "IBAN IE29 AIBK 9311 5212 3456 78 BIC AIBKIE2D",
        "OE-000001.csv lists every charge",
        "Page 1 of 1",
    )
    assert "Demonstration" not in text


def test_credit_note_names_what_it_corrects_and_asks_for_no_payment(heron):
    heron.bill("2026-01", "2026-02")
    heron.load("orders", "order,operator,type,service,completed\nC1,heron,cease,L1,2026-01-01")
    heron.bill("2026-03")
    credit_note = heron.invoice("2026-03", "heron")

    [text] = pages(credit_note)

    assert not lacking(
        text,
        "Credit note OE-000003",
        "Subtotal, corrections to rentals -30.00",  # two months of 15.00
        "corrects OE-000001",
        "corrects OE-000002",
        "reduces what you owe by €18.45",  # (30.00 - 15.00 for the cessation) x 1.23
        "Total credit -€18.45",
    )
    assert "It gives back corrections to rentals (€30.00), before tax." in text
    assert "Payment due" not in text
    assert "How to pay" not in text


@pytest.mark.parametrize(
    ("treatment", "words"),
    [
        ("reverse-charge", "Reverse charge: the customer must account"),
        ("exempt", "Exempt supply: no VAT is due"),
    ],
)
def test_invoice_says_why_it_carries_no_tax(heron, treatment, words):
    heron.load("terms", f"operator,term,value,from\nheron,tax,{treatment},2026-01-01")
    heron.bill("2026-01")

    [text] = pages(heron.invoice("2026-01", "heron"))

    assert not lacking(text, words, "Total due €15.00", "Ask open eir for its bank details")
    assert "VAT number" not in text


def test_every_page_of_a_demonstration_says_so_and_is_numbered(heron):
    change(heron.provider, is_demo=True)
    heron.bill("2026-01", issue=False)
    draft = heron.invoice("2026-01", "heron")
    InvoiceLine.objects.bulk_create(line(f"Product {n}", invoice=draft) for n in range(45))
    issue_bill(draft.bill, issued_on=date(2026, 1, 1))

    first, second = pages(heron.invoice("2026-01", "heron"))

    assert not lacking(first, "Do not pay it", "Page 1 of 2")
    assert not lacking(second, "Demonstration only", "Invoice OE-000001", "Net, EUR", "Page 2 of 2")


def test_pdf_keeps_its_bytes_when_the_address_and_the_template_change(heron, settings, tmp_path):
    heron.bill("2026-01", documents=True)
    invoice = heron.invoice("2026-01", "heron")
    checksum = invoice.documents.get(format="pdf").sha256

    change(heron.operator("heron"), address="Somewhere new")
    use_template(settings, tmp_path, "documents/invoice.html", "A new design")

    assert hashlib.sha256(stored(invoice, "pdf")).hexdigest() == checksum
    assert heron.faults() == []


def a_busy_february(heron):
    change(heron.provider, **IRISH, bank_account="00000000")
    change(heron.operator("heron"), **IRISH)
    lines = "\n".join(f"L{n},heron,zoom-ip,2020-01-01" for n in (2, 3))
    heron.load("services", f"service,operator,product,since\n{lines}")
    heron.bill("2026-01")
    heron.load(
        "orders",
        """
        order,operator,type,service,product,completed
        C,heron,cease,L3,,2026-01-21
        """,
    )
    heron.load("services", "service,operator,product,since\nL4,heron,zoom-ip,2026-01-22")
    credit_charge(
        heron.charges(service__reference="L1").get(),
        amount=Decimal(4),
        reason="Outage",
        author=Author(),
    )
    heron.bill("2026-02")
    return heron.invoice("2026-02", "heron")


def test_whole_intervals_part_periods_and_corrections_each_multiply_out(heron):
    invoice = a_busy_february(heron)
    rows = [
        ("3", "15.00", "45.00"),  # February for L1, L2 and L4
        ("0.3227", "15.00", "4.84"),  # L4 in January: 15.00 x 10/31
        ("1", "15.00", "15.00"),  # the cessation
        ("-1", "5.32", "-5.32"),  # L3 from 21 January: 15.00 x 11/31
        ("-1", "4.00", "-4.00"),
    ]

    text = " ".join(pages(invoice))

    assert EInvoice(ubl(invoice)).rows == rows
    assert not lacking(text, *(f"{n} {price} 23% {net}" for n, price, net in rows))
    assert not lacking(
        text,
        "Period 1 \N{EN DASH} 28 Feb 2026",
        "1 \N{EN DASH} 28 Feb 2026 3 15.00",
        "(1 part period) 22 \N{EN DASH} 31 Jan 2026",
        "Credit of Bitstream Zoom IP",
        ": Outage (line L1, corrects OE-000001)",
    )
    cancelled = reissue_invoice(invoice, issued_on=date(2026, 2, 2), reason="Typo", author=Author())
    cancellation = cancelled.follows.followers.get(purpose="cancellation")
    assert EInvoice(ubl(cancellation)).rows == rows  # A credit note counts what it gives back.


def test_an_invoice_that_stored_no_lots_is_itemised_from_its_charges(heron):
    heron.load("services", "service,operator,product,since\nL2,heron,zoom-ip,2020-01-01")
    heron.bill("2026-01", issue=False)
    InvoiceLine.objects.update(lots=None)

    [section] = itemise(heron.invoice("2026-01", "heron"))

    assert [(row.lot.quantity, row.price) for row in section.rows] == [(2, "15.00")]


def test_the_balance_is_as_it_stood_and_shows_a_late_entered_payment_once(heron):
    def pay(amount, day):
        heron.load("payments", f"operator,amount,date,reference\nheron,{amount},{day},P{amount}")

    heron.bill("2026-01")  # 18.45 each month
    pay("10.00", "2026-01-20")
    heron.bill("2026-02", documents=True)
    pay("5.00", "2026-01-25")
    heron.bill("2026-03")

    [first], [second], [third] = (pages(heron.invoice(f"2026-0{n}", "heron")) for n in (1, 2, 3))

    assert "brought forward" not in first
    story = "from OE-00000{} 2026 {} Payments received since {} This invoice 18.45 Balance €{}"
    assert story.format("1 of 1 January", "18.45", "-10.00", "26.90") in second
    assert story.format("2 of 1 February", "26.90", "-5.00", "40.35") in third


def test_logo_footer_and_wording_are_those_of_the_day_of_issue(heron):
    def image(colour):
        Image.new("RGB", (60, 20), colour).save(file := io.BytesIO(), "JPEG")
        return SimpleUploadedFile("logo.jpg", file.getvalue())

    clerk, provider = Clerk(), heron.provider
    not_one = SimpleUploadedFile("logo.png", b"<svg/>")
    assert clerk.is_refused(provider, "logo", image=not_one) == {
        "image": "give a PNG or JPEG image"
    }
    clerk.does(provider, "logo", image=image("black"))
    clerk.does(provider, "edit", legal_footer="RPM <Liège>", credit_note_wording="Repay the VAT.")
    provider.refresh_from_db()
    heron.bill("2026-01", "2026-02")
    heron.load("orders", "order,operator,type,service,completed\nC1,heron,cease,L1,2026-01-01")
    heron.bill("2026-03")
    clerk.does(provider, "logo", image=image("white"))
    clerk.does(provider, "edit", legal_footer="Moved", credit_note_wording="Changed")

    invoice, note = (heron.invoice(month, "heron") for month in ("2026-01", "2026-03"))

    assert not lacking(pages(note)[0], "RPM <Liège>", "Repay the VAT.")
    assert lacking(pages(invoice)[0], "RPM <Liège>", "Repay the VAT.") == ["Repay the VAT."]
    [logo] = PdfReader(io.BytesIO(stored(note, "pdf"))).pages[0].images
    assert logo.image.convert("RGB").getpixel((0, 0)) == (0, 0, 0)


def test_a_logo_in_16_bits_of_grey_keeps_its_shade(heron):
    Image.new("I;16", (60, 20), 64 * 256).save(file := io.BytesIO(), "PNG")

    set_logo(heron.provider, io.BytesIO(file.getvalue()), author=Author())

    stored_logo = base64.b64decode(logo_address(heron.provider.logo).partition(",")[2])
    assert Image.open(io.BytesIO(stored_logo)).getpixel((0, 0)) == (64, 64, 64, 255)


def test_a_belgian_credit_note_says_that_the_vat_is_to_be_repaid():
    said = [wording.credit_note_wording({"country": c}, gives_tax_back=True) for c in ("BE", "IE")]
    assert ["repaid to the State" in one for one in said] == [True, False]


def test_csv_adds_up_to_the_net_and_keeps_formulas_inert(heron):
    heron.load("services", "service,operator,product,since\n=1+1,heron,zoom-ip,2020-01-01")
    heron.bill("2026-01")
    heron.load("orders", "order,operator,type,service,completed\nC1,heron,cease,=1+1,2026-01-01")
    heron.load("services", "service,operator,product,since\nL2,heron,zoom-ip,2020-01-01")
    heron.bill("2026-02")
    invoice = heron.invoice("2026-02", "heron")

    rows = list(csv.DictReader(io.StringIO(stored(invoice, "csv").decode("utf-8-sig"))))

    assert ("'=1+1", "-15.00") in [(row["service"], row["amount"]) for row in rows]
    # 15.00 for L1, 2 x 15.00 for L2, and for the ceased line 15.00 back and a 15.00 cessation.
    assert sum(Decimal(row["amount"]) for row in rows) == invoice.net == Decimal("45.00")


def test_draft_has_no_documents(heron):
    heron.bill("2026-01", issue=False)

    with pytest.raises(Refused, match="A draft has no documents"):
        store_document(heron.invoice("2026-01", "heron"), "pdf")


def use_template(settings, folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    settings.TEMPLATES = [{**settings.TEMPLATES[0], "DIRS": [folder]}]


def test_pdf_embeds_data_but_reads_no_file(settings, tmp_path):
    def drawing(words):
        return f'<svg xmlns="http://www.w3.org/2000/svg"><text y="20">{words}</text></svg>'

    (tmp_path / "logo.svg").write_text(drawing("filed"))
    inline = base64.b64encode(drawing("inline").encode()).decode()
    use_template(settings, tmp_path, "page.html", '{% for x in all %}<img src="{{x}}">{% endfor %}')
    addresses = [(tmp_path / "logo.svg").as_uri(), f"data:image/svg+xml;base64,{inline}"]

    pdf = render_pdf("page.html", {"all": addresses})

    text = PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert "inline" in text
    assert "filed" not in text


def test_missing_pango_is_refused_with_the_line_that_installs_it(monkeypatch, tmp_path, capsys):
    assert pango_problem() is None
    (tmp_path / "weasyprint.py").write_text("print('advice'); raise OSError('no libpango')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "weasyprint")

    with pytest.raises(Refused, match=r"install (libpango|pango)"):
        render_pdf("documents/base.html", {})
    assert capsys.readouterr().out == ""


def line(description, net="1.00", kind="rental", **more):
    return InvoiceLine(
        kind=kind, description=description, count=2, net=Decimal(net), debits=0, **more
    )


def test_few_corrections_are_listed_by_product_after_the_new_charges():
    earlier = Invoice(pk=1, number="OE-1")

    sections = summary.summarise(
        [line("A", "-4.00", corrects=earlier), line("A"), line("B"), line("C", kind="connection")]
    )

    assert [(section.heading, section.net) for section in sections] == [
        ("Rentals", 2),
        ("Connections", 1),
        ("Corrections to rentals", -4),
    ]
    assert [(row.description, row.corrects) for row in sections[2].rows] == [("A", "OE-1")]


def test_corrections_to_a_whole_book_take_one_row_for_each_invoice():
    year = [Invoice(pk=n, number=f"OE-{n}") for n in range(1, 13)]

    [section] = summary.summarise(
        [line(f"Product {n}", "-0.50", corrects=earlier) for n in range(175) for earlier in year]
    )

    assert [(row.description, row.corrects, row.count, row.net) for row in section.rows] == [
        ("175 items, listed in the CSV", earlier.number, 175 * 2, Decimal("-87.50"))  # 175 x 0.50
        for earlier in year
    ]


def test_endless_manual_charges_are_cut_short_without_losing_a_cent():
    [section] = summary.summarise([line(f"Job {n}", kind="manual") for n in range(1000)])

    assert (len(section.rows), section.net) == (250, 1000)
    assert section.rows[-1].description == "751 items, listed in the CSV"  # 1,000 - 249


def test_every_kind_of_charge_has_a_heading():
    assert set(summary.HEADINGS) == set(Kind)


def test_australian_invoice_uses_australian_words():
    seller = {"name": "Net", "country": "AU", "vat_number": "11 222"}
    seller |= {"bank_account": "12345678", "bank_code": "062-000"}

    assert wording.title(seller, is_credit_note=False) == "Tax invoice"
    assert wording.printed_party(seller, tax_name="GST").lines == ["Australia", "ABN 11 222"]
    assert wording.bank_details(seller)[1:] == [("Account number", "12345678"), ("BSB", "062-000")]
    assert wording.tax_label(Treatment.STANDARD, Decimal("10.0"), tax_name="GST") == "GST at 10%"


@pytest.mark.parametrize(
    ("first", "written"),
    [
        (date(2027, 3, 31), "31 Mar 2027"),
        (date(2027, 3, 1), "1 - 31 Mar 2027"),
        (date(2027, 1, 1), "1 Jan - 31 Mar 2027"),
        (date(2026, 3, 1), "1 Mar 2026 - 31 Mar 2027"),
    ],
)
def test_period_says_a_shared_month_or_year_once(first, written):
    assert figures.through(first, date(2027, 3, 31)) == written.replace("-", "\N{EN DASH}")


def test_figures_are_grouped_in_thousands():
    assert figures.money(Decimal("-1234.50"), "GBP") == "-£1,234.50"
    assert figures.amount(Decimal("-1234567.5")) == "-1,234,567.50"
    assert figures.number(500_000) == "500,000"
