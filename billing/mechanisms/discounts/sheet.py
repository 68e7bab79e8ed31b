"""The worksheet of a discount."""

from billing.mechanisms.discounts.working import DiscountWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, figure, in_section, money, title_of
from billing.rules.charges import StoredWorking


def discount_sheet(working: DiscountWorking | StoredWorking, currency: str) -> Worksheet:
    working = DiscountWorking.read(working)
    factors = working.factors
    of = working.of
    rows = [
        WorksheetRow("Before the discount", money(working.base, currency), of[:1].upper() + of[1:]),
        WorksheetRow("Rate", " x ".join(factors), working.rule + in_section(working)),
    ]
    if working.share:
        part, whole = map(figure, working.share)
        rows.append(
            WorksheetRow("Traffic that earns it", part, "Those circuits' samples added up, in Mbps")
        )
        rows.append(WorksheetRow("All traffic", whole, "Every circuit's samples added up, in Mbps"))
        factors.append(f"{part} / {whole}")
    product = " x ".join([figure(working.base), *factors])
    rows.append(WorksheetRow("Discount", money(working.amount, currency), product))
    return Worksheet(title=title_of(working), rows=rows)
