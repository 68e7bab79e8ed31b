"""Which worksheet goes with which working. Only what the charge stored is read."""

from collections.abc import Callable
from decimal import Decimal

from billing.rules.charges import Working
from billing.worksheets.counts import commitment_sheet, counted_sheet, renewal_sheet
from billing.worksheets.overage import overage_sheet
from billing.worksheets.percentile import percentile_sheet
from billing.worksheets.sheet import (
    Row,
    Worksheet,
    figure,
    in_section,
    money,
    price_row,
    title_of,
)


def current_workings(working: Working) -> list[Working]:
    """What is owed as of this charge. A correction carries that inside it."""
    return working["now"] if working["how"] == "correction" else [working]


def worksheets_of(working: Working, currency: str) -> list[Worksheet]:
    """For a correction, the month as it now stands and then the difference."""
    current = current_workings(working)
    if any(part["how"] not in SHEETS for part in current):
        return []
    sheets = [SHEETS[part["how"]](part, currency) for part in current]
    return [*sheets, _correction(working, currency)] if working["how"] == "correction" else sheets


def _correction(working: Working, currency: str) -> Worksheet:
    why = "As worked out above" if working["now"] else "Nothing is owed for it any more"
    rows = [Row("Owed", money(working["owed"], currency), why)]
    if "credited" in working:
        credited = money(working["credited"], currency)
        rows.append(Row("Already credited", credited, "Not given back a second time"))
    billed = money(working["billed"], currency)
    rows.append(Row("Billed so far", billed, f"First on {working['invoice']}"))
    rows.append(Row("Correction", money(working["amount"], currency), "The difference"))
    return Worksheet(title="Correction", rows=rows)


def _minutes(working: Working, currency: str) -> Worksheet:
    used, included = figure(working["minutes"]), figure(working["included"])
    beyond = figure(str(Decimal(working["minutes"]) - Decimal(working["included"])))
    product, amount = f"{beyond} x {working['price']}", money(working["amount"], currency)
    rows = [
        Row("Sessions", figure(working["sessions"]), "Those that started in the month"),
        Row("Minutes used", used),
        Row("Minutes included", included),
        Row("Minutes charged", beyond, f"{used} - {included}"),
        price_row("Price a minute", working, currency),
    ]
    if working["uncapped"] == working["amount"]:
        rows.append(Row("Amount", amount, product))
    else:
        rows.append(Row("Before the cap", money(working["uncapped"], currency), product))
        rows.append(Row("Amount", amount, "The most that a line pays in a month"))
    return Worksheet(title=title_of(working), rows=rows)


def _discount(working: Working, currency: str) -> Worksheet:
    factors = [f"{working['percent']}%", *working.get("times", [])]
    of = working["of"]
    rows = [
        Row("Before the discount", money(working["base"], currency), of[:1].upper() + of[1:]),
        Row("Rate", " x ".join(factors), working["rule"] + in_section(working)),
    ]
    if "share" in working:
        part, whole = map(figure, working["share"])
        rows.append(Row("Traffic that earns it", part, "Those circuits' samples added up, in Mbps"))
        rows.append(Row("All traffic", whole, "Every circuit's samples added up, in Mbps"))
        factors.append(f"{part} / {whole}")
    product = " x ".join([figure(working["base"]), *factors])
    rows.append(Row("Discount", money(working["amount"], currency), product))
    return Worksheet(title=title_of(working), rows=rows)


# By `working["how"]`. Each is given the working and the invoice's currency.
SHEETS: dict[str, Callable[[Working, str], Worksheet]] = {
    "percentile": percentile_sheet,
    "minutes": _minutes,
    "discount": _discount,
    "overage": overage_sheet,
    "counted": counted_sheet,
    "commitment": commitment_sheet,
    "renewal": renewal_sheet,
}
