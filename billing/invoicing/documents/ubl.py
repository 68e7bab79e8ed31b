"""An invoice or credit note as UBL: Peppol BIS Billing 3.0, or PINT A-NZ where that applies."""

import re
from collections import defaultdict
from decimal import Decimal
from typing import IO, Any, NamedTuple

from billing.invoicing.documents.itemised import itemise
from billing.invoicing.documents.printed import printed_invoice
from billing.invoicing.documents.ubl_checks import obstacles, parties_of, referred_to
from billing.models import Document, Invoice
from billing.rules.tax import Rate, Treatment
from wholesale.values.money import ZERO, plain_number, plain_price
from wholesale.values.parties import PINT_COUNTRIES, PartyDetails
from wholesale.values.problems import Refused

_UBL = "urn:oasis:names:specification:ubl:schema:xsd:"
_SPACES = {"cac": f"{_UBL}CommonAggregateComponents-2", "cbc": f"{_UBL}CommonBasicComponents-2"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Codes for the means of payment. Danish rules allow only the older code for a transfer.
_TRANSFER, _DANISH_TRANSFER, _SET_OFF = 30, 31, 97

Party = dict[str, Any]


class _Standard(NamedTuple):
    customization: str
    profile: str
    tax_scheme: str
    has_reverse_charge: bool


_BIS = _Standard(
    "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0",
    "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0",
    "VAT",
    has_reverse_charge=True,
)
_PINT = _Standard(
    "urn:peppol:pint:billing-1@aunz-1", "urn:peppol:bis:billing", "GST", has_reverse_charge=False
)


def what_is_missing(invoice: Invoice) -> str:
    """What staff must fill in or mend before there can be a UBL file. Empty if nothing."""
    if invoice.documents.filter(format=Document.Format.UBL).exists():
        return ""
    return " ".join(obstacles(invoice))


def _category(rate: Rate, standard: _Standard) -> tuple[str, str, str]:
    """Its code, its percentage and any reason why there is no tax."""
    if rate.treatment is Treatment.STANDARD:
        return "S" if rate.percent else "Z", plain_number(rate.percent), ""
    if not standard.has_reverse_charge:
        return "E", "0", "Exempt, reverse charged, or outside the scope of the tax"
    if rate.treatment is Treatment.REVERSE_CHARGE:
        return "AE", "0", "Reverse charge"
    # The code for "outside the scope" may not share a document with taxed lines.
    return "E", "0", "Exempt, or outside the scope of the tax"


def _text(value: object) -> str:
    return " ".join(_NOT_XML.sub("", str(value or "")).split())


class _Writer:
    def __init__(self, invoice: Invoice) -> None:
        from lxml import etree

        self.etree, self.invoice = etree, invoice
        self.seller, self.buyer = parties_of(invoice)
        self.standard = _PINT if self.seller.country in PINT_COUNTRIES else _BIS
        self.printed = printed_invoice(invoice)
        self.name = "CreditNote" if invoice.is_credit_note else "Invoice"
        self.sign = -1 if invoice.is_credit_note else 1
        space = f"{_UBL}{self.name}-2"
        spaces: Any = {None: space} | _SPACES
        self.root = etree.Element(f"{{{space}}}{self.name}", nsmap=spaces)

    def group(self, parent: Any, path: str) -> Any:
        for name in filter(None, path.split("/")):
            parent = self.etree.SubElement(parent, f"{{{_SPACES['cac']}}}{name}")
        return parent

    def put(self, parent: Any, path: str, value: object, **attributes: str) -> None:
        """Peppol allows no empty element, so an empty value writes nothing."""
        if text := _text(value):
            groups, _, name = path.rpartition("/")
            tag = f"{{{_SPACES['cbc']}}}{name}"
            self.etree.SubElement(self.group(parent, groups), tag, attributes).text = text

    def money(self, parent: Any, path: str, amount: Decimal) -> None:
        self.put(parent, path, f"{self.sign * amount + 0:.2f}", currencyID=self.invoice.currency)

    def heading(self) -> None:
        invoice, root, is_invoice = self.invoice, self.root, self.sign > 0
        self.put(root, "CustomizationID", self.standard.customization)
        self.put(root, "ProfileID", self.standard.profile)
        self.put(root, "ID", invoice.number)
        self.put(root, "IssueDate", invoice.issued_on)
        self.put(root, "DueDate", is_invoice and invoice.due_on)
        self.put(root, f"{self.name}TypeCode", 380 if is_invoice else 381)
        notes = ["Demonstration only. Do not pay it." if invoice.seller["is_demo"] else ""]
        notes.append(invoice.reason and f"Reason: {invoice.reason.rstrip('.')}.")
        notes += [self.printed.reason, self.printed.credit_wording]
        notes.append("Some of its prices are invented samples." if invoice.has_samples else "")
        self.put(root, "Note", " ".join(notes))
        self.put(root, "DocumentCurrencyCode", invoice.currency)
        self.put(root, "BuyerReference", _text(self.buyer.buyer_reference) or self.buyer.code)
        for earlier in referred_to(invoice, self.seller):
            reference = self.group(root, "BillingReference/InvoiceDocumentReference")
            self.put(reference, "ID", earlier.number)
            self.put(reference, "IssueDate", earlier.issued_on)

    def party(self, role: str, party: PartyDetails) -> None:
        element, is_seller = self.group(self.root, f"{role}/Party"), party is self.seller
        assert party.endpoint, "it was checked"
        self.put(element, "EndpointID", party.endpoint.number, schemeID=party.endpoint.scheme)
        name = _text(party.name) or party.code
        self.put(element, "PartyName/Name", name)
        place = self.group(element, "PostalAddress")
        self.put(place, "StreetName", ", ".join(party.address.splitlines()))
        self.put(place, "CityName", party.city)
        self.put(place, "PostalZone", party.postcode)
        self.put(place, "Country/IdentificationCode", party.country)
        tax, number = self.group(element, "PartyTaxScheme"), party.tax_number
        is_bare = self.standard is _PINT and number[:2] in PINT_COUNTRIES
        self.put(tax, "CompanyID", number[2:] if is_bare else number)
        self.put(tax, "TaxScheme/ID", self.standard.tax_scheme)
        legal = self.group(element, "PartyLegalEntity")
        self.put(legal, "RegistrationName", _text(party.legal_name) or name)
        if registered := party.registration:
            self.put(legal, "CompanyID", registered.number, schemeID=registered.scheme)
        else:
            self.put(legal, "CompanyID", party.company_number)
        if is_seller:
            self.put(legal, "CompanyLegalForm", self.invoice.seller.get("legal_footer"))
            self.contact(element, party)

    def contact(self, parent: Any, party: PartyDetails) -> None:
        given = {
            "Name": party.contact_name,
            "Telephone": party.phone,
            "ElectronicMail": party.email,
        }
        if any(map(_text, given.values())):
            contact = self.group(parent, "Contact")
            for name, value in given.items():
                self.put(contact, name, value)

    def payment(self) -> None:
        invoice, seller = self.invoice, self.seller
        if self.sign > 0:
            means = self.group(self.root, "PaymentMeans")
            code = _DANISH_TRANSFER if seller.country == "DK" else _TRANSFER
            self.put(means, "PaymentMeansCode", code)
            self.put(means, "PaymentID", self.printed.payment_reference)
            account = self.group(means, "PayeeFinancialAccount")
            self.put(account, "ID", seller.bank_account.replace(" ", ""))
            self.put(account, "FinancialInstitutionBranch/ID", seller.bank_code)
        elif seller.country == "DE":  # Its rules ask even a credit note how it is settled.
            self.put(self.root, "PaymentMeans/PaymentMeansCode", _SET_OFF)
        terms = f"Due on {invoice.due_on}." if self.sign > 0 else "Credited to your account."
        self.put(self.root, "PaymentTerms/Note", terms)

    def tax_category(self, element: Any, code: str, percent: str, reason: str = "") -> None:
        self.put(element, "ID", code)
        self.put(element, "Percent", percent)
        self.put(element, "TaxExemptionReason", reason)
        self.put(element, "TaxScheme/ID", self.standard.tax_scheme)

    def totals(self) -> None:
        invoice = self.invoice
        sums: dict[tuple[str, str, str], tuple[Decimal, Decimal]] = defaultdict(
            lambda: (ZERO, ZERO)
        )
        for line in invoice.tax_lines.all():
            net, tax = sums[
                key := _category(Rate(Treatment(line.treatment), line.percent), self.standard)
            ]
            sums[key] = net + line.net, tax + line.tax
        total = self.group(self.root, "TaxTotal")
        self.money(total, "TaxAmount", invoice.tax)
        for category, (net, tax) in sums.items():
            subtotal = self.group(total, "TaxSubtotal")
            self.money(subtotal, "TaxableAmount", net)
            self.money(subtotal, "TaxAmount", tax)
            self.tax_category(self.group(subtotal, "TaxCategory"), *category)
        legal = self.group(self.root, "LegalMonetaryTotal")
        for name in ("LineExtensionAmount", "TaxExclusiveAmount"):
            self.money(legal, name, invoice.net)
        for name in ("TaxInclusiveAmount", "PayableAmount"):
            self.money(legal, name, invoice.total)

    def lines(self) -> None:
        """The rows of the PDF."""
        quantity = "InvoicedQuantity" if self.sign > 0 else "CreditedQuantity"
        rows = ((one.heading, row) for one in itemise(self.invoice) for row in one.rows)
        for number, (heading, row) in enumerate(rows, 1):
            element, lot = self.group(self.root, f"{self.name}Line"), row.lot
            self.put(element, "ID", number)
            self.put(element, "Note", ", ".join([heading, *row.remarks]))
            self.put(element, quantity, plain_number(self.sign * lot.quantity), unitCode="C62")
            self.money(element, "LineExtensionAmount", lot.net)
            period = self.group(element, "InvoicePeriod")
            self.put(period, "StartDate", lot.days.start)
            self.put(period, "EndDate", lot.days.last_day)
            item = self.group(element, "Item")
            self.put(item, "Name", _text(row.summary.description) or heading)
            self.put(item, "SellersItemIdentification/ID", row.item)
            category = _category(row.rate, self.standard)
            self.tax_category(self.group(item, "ClassifiedTaxCategory"), *category[:2])
            currency = self.invoice.currency
            self.put(element, "Price/PriceAmount", plain_price(lot.price), currencyID=currency)


def write_ubl(invoice: Invoice, output: IO[bytes]) -> None:
    if missing := " ".join(obstacles(invoice)):
        raise Refused(missing)
    writer = _Writer(invoice)
    writer.heading()
    writer.party("AccountingSupplierParty", writer.seller)
    writer.party("AccountingCustomerParty", writer.buyer)
    writer.payment()
    writer.totals()
    writer.lines()
    options = {"xml_declaration": True, "encoding": "UTF-8", "pretty_print": True}
    output.write(writer.etree.tostring(writer.root, **options))
