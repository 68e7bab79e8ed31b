"""An invoice or credit note as UBL, to Peppol BIS Billing 3.0."""

import re
from collections import defaultdict
from decimal import Decimal
from typing import IO, Any

from billing.invoicing.tax_invoice import rate_of_line
from billing.models import Invoice
from billing.rules.references import structured_reference
from billing.rules.tax import Rate, Treatment
from wholesale.values.money import ZERO, plain_number
from wholesale.values.problems import Refused

_UBL = "urn:oasis:names:specification:ubl:schema:xsd:"
_SPACES = {"cac": f"{_UBL}CommonAggregateComponents-2", "cbc": f"{_UBL}CommonBasicComponents-2"}
_CUSTOMIZATION = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"
_PROFILE = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_PEPPOL_ID = re.compile(r"(\d{4}):(\S+)")
# The scheme under which a country's tax numbers are Peppol addresses, and whether the country's
# letters are part of the address.
_SCHEMES = {"BE": ("0208", False), "AU": ("0151", False), "IE": ("9935", True)}
_SCHEMES |= {"GB": ("9932", True), "NL": ("9944", True), "DE": ("9930", True), "FR": ("9957", True)}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Party = dict[str, Any]


def _parties(invoice: Invoice) -> tuple[Party, Party]:
    """As they were at issue, with whatever was missing then and has been filled in since."""
    seller = {n: value or getattr(invoice.provider, n) for n, value in invoice.seller.items()}
    buyer = {n: value or getattr(invoice.operator, n) for n, value in invoice.buyer.items()}
    return seller, buyer


def _tax_number(party: Party) -> str:
    number = re.sub(r"[\W_]", "", party["vat_number"]).upper()
    return party["country"] + number if number[:1].isdigit() else number


def _endpoint(party: Party) -> tuple[str, str] | None:
    """Its Peppol id, or else its tax number, where that can stand for one."""
    from stdnum.au import abn
    from stdnum.be import vat

    number = _tax_number(party)
    if party["peppol_id"]:
        if not (match := _PEPPOL_ID.fullmatch(party["peppol_id"])):
            return None
        scheme, address = match.groups()
    elif number[:2] in _SCHEMES:
        scheme, is_lettered = _SCHEMES[number[:2]]
        address = number if is_lettered else number[2:]
    else:
        return None
    check = {"0208": vat.is_valid, "0151": abn.is_valid}.get(scheme)
    return (scheme, address) if not check or (address.isdigit() and check(address)) else None


def what_is_missing(invoice: Invoice) -> str:
    """What staff must fill in before there can be a UBL file. Empty if nothing."""
    needed = {
        "address": "address",
        "city": "city",
        "country": "country",
        "vat_number": "tax number",
    }
    seller, buyer = _parties(invoice)
    said = []
    for party in (seller, buyer):
        missing = [label for name, label in needed.items() if not party[name]]
        if party is seller and not party["bank_account"]:
            missing.append("bank account")
        if (party["vat_number"] or party["peppol_id"]) and not _endpoint(party):
            missing.append("valid Peppol id (such as 0208:0123456749)")
        if missing:
            said.append(f"Fill in the {', '.join(missing)} of {party['name']}.")
    return " ".join(said)


def _category(rate: Rate) -> tuple[str, str, str]:
    """Its code, its percentage and any reason why there is no tax."""
    match rate.treatment:
        case Treatment.STANDARD:
            return "S" if rate.percent else "Z", plain_number(rate.percent), ""
        case Treatment.REVERSE_CHARGE:
            return "AE", "0", "Reverse charge"
    # The code for "outside the scope" may not share a document with taxed lines.
    return "E", "0", "Exempt, or outside the scope of the tax"


class _Writer:
    def __init__(self, invoice: Invoice) -> None:
        from lxml import etree

        self.etree, self.invoice = etree, invoice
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
        if text := " ".join(_NOT_XML.sub("", str(value or "")).split()):
            groups, _, name = path.rpartition("/")
            tag = f"{{{_SPACES['cbc']}}}{name}"
            self.etree.SubElement(self.group(parent, groups), tag, attributes).text = text

    def money(self, parent: Any, path: str, amount: Decimal) -> None:
        self.put(parent, path, f"{self.sign * amount + 0:.2f}", currencyID=self.invoice.currency)

    def heading(self, seller: Party, buyer: Party) -> None:
        invoice, root, is_invoice = self.invoice, self.root, self.sign > 0
        self.put(root, "CustomizationID", _CUSTOMIZATION)
        self.put(root, "ProfileID", _PROFILE)
        self.put(root, "ID", invoice.number)
        self.put(root, "IssueDate", invoice.issued_on)
        self.put(root, "DueDate", is_invoice and invoice.due_on)
        self.put(root, f"{self.name}TypeCode", 380 if is_invoice else 381)
        notes = ["Demonstration only. Do not pay it." if seller["is_demo"] else "", invoice.reason]
        notes.append("Some of its prices are invented samples." if invoice.has_samples else "")
        self.put(root, "Note", " ".join(notes))
        self.put(root, "DocumentCurrencyCode", invoice.currency)
        self.put(root, "BuyerReference", buyer["buyer_reference"] or buyer["code"])
        corrected = Invoice.objects.filter(pk__in=invoice.lines.values("corrects"))
        for earlier in [invoice.follows] if invoice.follows else corrected.order_by("sequence"):
            reference = self.group(root, "BillingReference/InvoiceDocumentReference")
            self.put(reference, "ID", earlier.number)
            self.put(reference, "IssueDate", earlier.issued_on)

    def party(self, role: str, party: Party) -> None:
        element, (scheme, address) = (
            self.group(self.root, f"{role}/Party"),
            _endpoint(party) or ("", ""),
        )
        self.put(element, "EndpointID", address, schemeID=scheme)
        self.put(element, "PartyName/Name", party["name"])
        place = self.group(element, "PostalAddress")
        self.put(place, "StreetName", ", ".join(party["address"].splitlines()))
        self.put(place, "CityName", party["city"])
        self.put(place, "PostalZone", party["postcode"])
        self.put(place, "Country/IdentificationCode", party["country"])
        tax = self.group(element, "PartyTaxScheme")
        self.put(tax, "CompanyID", _tax_number(party))
        self.put(tax, "TaxScheme/ID", "VAT")
        legal = self.group(element, "PartyLegalEntity")
        self.put(legal, "RegistrationName", party.get("legal_name") or party["name"])
        self.put(legal, "CompanyID", party.get("company_number"))

    def payment(self, seller: Party) -> None:
        invoice = self.invoice
        if self.sign > 0:
            means = self.group(self.root, "PaymentMeans")
            self.put(means, "PaymentMeansCode", 30)  # a credit transfer
            structured = seller["country"] == "BE" and structured_reference(invoice.sequence or 0)
            self.put(means, "PaymentID", structured or invoice.number)
            account = self.group(means, "PayeeFinancialAccount")
            self.put(account, "ID", seller["bank_account"].replace(" ", ""))
            self.put(account, "FinancialInstitutionBranch/ID", seller["bank_code"])
        terms = f"Due on {invoice.due_on}." if self.sign > 0 else "Credited to your account."
        self.put(self.root, "PaymentTerms/Note", terms)

    def tax_category(self, element: Any, code: str, percent: str, reason: str = "") -> None:
        self.put(element, "ID", code)
        self.put(element, "Percent", percent)
        self.put(element, "TaxExemptionReason", reason)
        self.put(element, "TaxScheme/ID", "VAT")

    def totals(self) -> None:
        invoice = self.invoice
        sums: dict[tuple[str, str, str], tuple[Decimal, Decimal]] = defaultdict(
            lambda: (ZERO, ZERO)
        )
        for line in invoice.tax_lines.all():
            net, tax = sums[key := _category(Rate(Treatment(line.treatment), line.percent))]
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
        """The summary's. Each is one lot at its sum, as quantity x price must be the amount."""
        quantity = "InvoicedQuantity" if self.sign > 0 else "CreditedQuantity"
        for number, line in enumerate(self.invoice.lines.select_related("corrects"), 1):
            element, lots = (
                self.group(self.root, f"{self.name}Line"),
                -1 if self.sign * line.net < 0 else 1,
            )
            self.put(element, "ID", number)
            corrects = f", correcting {line.corrects.number}" if line.corrects else ""
            self.put(element, "Note", f"Charges of the kind {line.kind}: {line.count}{corrects}")
            self.put(element, quantity, lots, unitCode="C62")
            self.money(element, "LineExtensionAmount", line.net)
            period = self.group(element, "InvoicePeriod")
            self.put(period, "StartDate", line.first_day)
            self.put(period, "EndDate", line.last_day)
            item = self.group(element, "Item")
            self.put(item, "Name", line.description)
            self.put(item, "SellersItemIdentification/ID", line.item)
            category = _category(rate_of_line(line, self.invoice))
            self.tax_category(self.group(item, "ClassifiedTaxCategory"), *category[:2])
            self.money(element, "Price/PriceAmount", lots * line.net)


def write_ubl(invoice: Invoice, output: IO[bytes]) -> None:
    if missing := what_is_missing(invoice):
        raise Refused(missing)
    writer, (seller, buyer) = _Writer(invoice), _parties(invoice)
    writer.heading(seller, buyer)
    writer.party("AccountingSupplierParty", seller)
    writer.party("AccountingCustomerParty", buyer)
    writer.payment(seller)
    writer.totals()
    writer.lines()
    options = {"xml_declaration": True, "encoding": "UTF-8", "pretty_print": True}
    output.write(writer.etree.tostring(writer.root, **options))
