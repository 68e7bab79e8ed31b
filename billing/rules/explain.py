"""A charge's explanation, built on demand from the inputs that it stored."""

from collections.abc import Callable

from billing.rules.charges import Working


def explain(working: Working) -> str:
    return _SENTENCES[working["how"]](working)


def _price_row(working: Working) -> str:
    item = f"{working['item']} ({working['when']})" if "when" in working else working["item"]
    sample = ", a sample amount" if "sample" in working else ""
    return f"Price: {item} from {working['row']}{_section(working)}{sample}."


def _origin(working: Working) -> str:
    order = f"Order {working['order']}, effective {working['day']}. " if "order" in working else ""
    return f"{order}Rule: {working['rule']}."


def _rate(working: Working) -> str:
    """`23.00`, `1750.00/4 x 2`"""
    text = working["price"] + working.get("share", "")
    return text + "".join(f" x {factor}" for factor in working.get("times", []))


def _rental(working: Working) -> str:
    days = f"{working['days']}/{working['of']}" if "of" in working else working["days"]
    sum_ = f"{_rate(working)} x {days} days = {working['amount']}"
    return f"{sum_}. {_price_row(working)} {_origin(working)}"


def _one_off(working: Working) -> str:
    sum_ = f"{_rate(working)} = {working['amount']}" if "times" in working else working["amount"]
    back = ", given back" if "back" in working else ""
    return f"{sum_}{back}. {_price_row(working)} {_origin(working)}"


def _termination(working: Working) -> str:
    rentals = " + ".join(_rate(rental) for rental in working["rentals"])
    rows = " ".join(_price_row(rental) for rental in working["rentals"])
    if "less" in working:
        less = " + ".join(map(_rate, working["less"])) or "0"
        return (
            f"{rentals} less {less} a year = {working['amount']}, for moving down"
            f" inside a minimum period of {working['length']} months from {working['from']}."
            f" {rows} {' '.join(map(_price_row, working['less']))} {_origin(working)}"
        )
    sums = [f"({rentals}) x ({' + '.join(working['months'])}) months"] if rentals else []
    if daily := working.get("daily"):
        sums.append(f"({' + '.join(map(_rate, daily))}) x {working['days']} days")
        rows = " ".join(map(_price_row, [*working["rentals"], *daily]))
    return (
        f"{' + '.join(sums)} = {working['amount']}, for the"
        f" rest of a minimum period of {working['length']} months from {working['from']}."
        f" {rows} {_origin(working)}"
    )


def _correction(working: Working) -> str:
    sum_ = f"{working['owed']} owed less {working['billed']} billed on {working['invoice']}"
    if "credited" in working:
        sum_ += f", with {working['credited']} left to the credit that staff gave"
    now = " ".join(explain(part) for part in working["now"]) or "Nothing is owed for it any more."
    return f"Correction: {sum_} = {working['amount']}. {now}"


def _credit(working: Working) -> str:
    what = "Credit taken back" if "void" in working else "Credited by staff"
    return f"{what} against {working['invoice']}: {working['reason']}"


def _manual(working: Working) -> str:
    return f"Entered by staff: {working['reason']}"


def _section(working: Working) -> str:
    return f", section {working['section']}" if "section" in working else ""


def _percentile(working: Working) -> str:
    accepted = ", accepted as they are" if "accepted" in working else ""
    peak = (
        f"{working['present']:,} of {working['expected']:,} samples{accepted};"
        f" the highest {working['dropped']:,} dropped leaves {working['mbps']} Mbps,"
        f" at {working['at']}."
    )
    if "step" not in working:
        sum_ = f"{working['quantity']} {working['unit']} x {working['price']} = {working['amount']}"
        return f"{sum_}. {peak} {_price_row(working)} {_origin(working)}"
    return (
        f"{working['price']} x {working['ports']} ports = {working['amount']}. {peak} That is"
        f" {working['kbps']} kbps a port, so step {working['step']}, priced {working['formula']}."
        f" Rule: {working['rule']}{_section(working)}."
    )


def _minutes(working: Working) -> str:
    beyond = f"({working['minutes']} - {working['included']}) minutes"
    capped = f", capped at {working['amount']}" if working["uncapped"] != working["amount"] else ""
    sum_ = f"{beyond} x {working['price']} = {working['uncapped']}{capped}"
    return f"{sum_}. {_price_row(working)} {_origin(working)}"


def _discount(working: Working) -> str:
    factors = [f"{working['percent']}%", *working.get("times", [])]
    factors += ["/".join(working["share"]) + " of the traffic"] if "share" in working else []
    return (
        f"{working['base']} x {' x '.join(factors)} = {working['amount']}, off {working['of']}"
        f" for {working['month']}. Rule: {working['rule']}{_section(working)}."
    )


def _rebate(working: Working) -> str:
    most = f", at most {working['most']}" if "most" in working else ""
    return (
        f"{' + '.join(working['parts'])}{most}, given back: {working['amount']}. Order"
        f" {working['order']}, effective {working['day']}. Promotion {working['promotion']}."
    )


def _retention(working: Working) -> str:
    stay = f"a line that stayed with the operator from {working['period']}"
    return f"{working['amount']} for {stay}. Promotion {working['promotion']}."


def _tiers(working: Working) -> str:
    return (
        f"({' + '.join(working['tiers'])}) / 1000 x {working['ports']} ports = {working['tiered']},"
        f" less the usage charge of {working['usage']} for {working['month']} ="
        f" {working['amount']}. Promotion {working['promotion']}."
    )


def _clawback(working: Working) -> str:
    return (
        f"{working['amount']}. The line of order {working['order']}, effective {working['day']},"
        f" was ceased on {working['ceased']}, after {working['after']} of {working['days']} days."
        f" {working['leavers']:,} of {working['rebated']:,} rebated lines left early, which is over"
        f" {working['percent']}%. Promotion {working['promotion']}, due {working['due']}."
    )


def _counted(working: Working) -> str:
    sum_ = f"{_rate(working)} = {working['amount']}, for {working['what']}"
    return f"{sum_}. {_price_row(working)} {_origin(working)}"


def _overage(working: Working) -> str:
    sums = " + ".join(f"{part['mbps']} x {_rate(part)}" for part in working["prices"])
    rows = " ".join(map(_price_row, working["prices"]))
    zone = f" in {working['zone']}" if working["zone"] else ""
    return (
        f"({sums}) / {working['of']} days = {working['amount']}, for the sum of each day's Mbps of"
        f" overage{zone} in {working['month']}. {rows} {_origin(working)}"
    )


def _renewal(working: Working) -> str:
    return (
        f"{working['instalments']} of instalments x {working['percent']}% = {working['amount']},"
        f" {working['years']} years from {working['from']}. {_origin(working)}"
    )


def _late(working: Working) -> str:
    return f"{working['sum']}, as {working['invoice']} was not paid when due. It is outside tax."


_SENTENCES: dict[str, Callable[[Working], str]] = {
    "rental": _rental,
    "one-off": _one_off,
    "termination": _termination,
    "correction": _correction,
    "credit": _credit,
    "manual": _manual,
    "late": _late,
    "percentile": _percentile,
    "minutes": _minutes,
    "discount": _discount,
    "rebate": _rebate,
    "retention": _retention,
    "tiers": _tiers,
    "clawback": _clawback,
    "counted": _counted,
    "commitment": _counted,
    "overage": _overage,
    "renewal": _renewal,
}
