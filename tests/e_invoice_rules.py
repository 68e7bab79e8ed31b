"""What Peppol BIS and PINT A-NZ ask beyond EN 16931, for the rules that our files could break."""

import io
from decimal import Decimal

from lxml import etree
from stdnum import ean
from stdnum.au import abn

from billing.invoicing.documents.ubl import write_ubl


def ubl(invoice):
    write_ubl(invoice, output := io.BytesIO())
    return output.getvalue()


class EInvoice:
    def __init__(self, xml):
        self.root = etree.fromstring(xml)
        self.seller = self.all("AccountingSupplierParty/Party")[0]
        self.buyer = self.all("AccountingCustomerParty/Party")[0]
        self.lines = self.all("InvoiceLine") + self.all("CreditNoteLine")

    def all(self, path, within=None):
        path = "/".join(f"{{*}}{name}" for name in path.split("/"))
        return (self.root if within is None else within).findall(path)

    def text(self, path, within=None):
        return next((element.text for element in self.all(path, within)), None)

    def identifier(self, path, within):
        return next((f"{e.get('schemeID')}:{e.text}" for e in self.all(path, within)), "")

    @property
    def endpoints(self):
        return [self.identifier("EndpointID", party) for party in (self.seller, self.buyer)]

    @property
    def rows(self):
        """Each line's quantity, price and amount."""
        return [
            (
                self.text("InvoicedQuantity", line) or self.text("CreditedQuantity", line),
                self.text("Price/PriceAmount", line),
                self.text("LineExtensionAmount", line),
            )
            for line in self.lines
        ]

    def country(self, party):
        return self.text("PostalAddress/Country/IdentificationCode", party)

    def broken(self):
        rules = self._shared() | (
            self._pint() if self.country(self.seller) == "AU" else self._bis()
        )
        return [rule for rule, holds in rules.items() if not holds]

    def _shared(self):
        def numbers(scheme):
            return [e.text for e in self.root.iter() if e.get("schemeID") == scheme]

        rows = [tuple(map(Decimal, row)) for row in self.rows]
        return {
            "PEPPOL-EN16931-R003": self.text("BuyerReference"),
            "PEPPOL-EN16931-R008": all(
                len(element) or element.text for element in self.root.iter()
            ),
            "PEPPOL-EN16931-R120": all(abs(q * p - net) <= Decimal("0.005") for q, p, net in rows),
            "BR-27": all(price >= 0 for _, price, _ in rows),
            "PEPPOL-COMMON-R040": all(map(ean.is_valid, numbers("0088"))),
            "PEPPOL-COMMON-R043": all(
                len(n) == 10 and 97 - int(n[:8]) % 97 == int(n[8:]) for n in numbers("0208")
            ),
            "PEPPOL-COMMON-R050": all(n.isdigit() and abn.is_valid(n) for n in numbers("0151")),
        }

    def _bis(self):
        seller, is_credit = self.seller, bool(self.all("CreditNoteLine"))
        is_dutch = self.country(seller) == "NL"
        is_german = self.country(seller) == self.country(self.buyer) == "DE"
        company = self.identifier("PartyLegalEntity/CompanyID", seller)
        return {
            "NL-R-001": not (is_dutch and is_credit) or self.all("BillingReference"),
            "NL-R-003": not is_dutch or company[:4] in ("", "0106", "0190"),
            "DE-R-001": not is_german or self.all("PaymentMeans"),
            "DE-R-002": not is_german or self.all("Contact", seller),
            "DE-R-005": not is_german or self.text("Contact/Name", seller),
            "DE-R-006": not is_german or self.text("Contact/Telephone", seller),
            "DE-R-007": not is_german or self.text("Contact/ElectronicMail", seller),
        }

    def _pint(self):
        def are_gst(categories):
            return all(self.text("TaxScheme/ID", one) == "GST" for one in categories)

        def has_abn(party):
            return self.identifier("PartyLegalEntity/CompanyID", party).startswith("0151:")

        of_lines = [self.all("Item/ClassifiedTaxCategory", line)[0] for line in self.lines]
        totals = self.all("TaxTotal/TaxSubtotal/TaxCategory")
        codes = {self.text("ID", one) for one in of_lines + totals}
        return {
            "aligned-ibrp-001-aunz": self.text("CustomizationID")
            == "urn:peppol:pint:billing-1@aunz-1",
            "aligned-ibrp-002": self.text("ProfileID") == "urn:peppol:bis:billing",
            "aligned-ibr-001-aunz": has_abn(self.seller),
            "aligned-ibr-004-aunz": self.country(self.buyer) != "AU" or has_abn(self.buyer),
            "aligned-ibrp-047-aunz": are_gst(totals),
            "aligned-ibrp-048-aunz": are_gst(totals)
            and all(self.text("Percent", t) for t in totals),
            "aligned-ibrp-050-aunz": are_gst(of_lines),
            "aligned-ibrp-051-aunz": are_gst(totals) and all(map(self._is_taxed_right, totals)),
            "aligned-ibrp-cl-01-aunz": codes <= set("ESZGO"),
        }

    def _is_taxed_right(self, category):
        net, tax = (
            Decimal(self.text(n, category.getparent())) for n in ("TaxableAmount", "TaxAmount")
        )
        return abs(net * Decimal(self.text("Percent", category)) / 100 - tax) < 1
