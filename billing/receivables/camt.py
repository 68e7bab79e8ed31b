"""Reading the receipts in a CAMT.053 bank statement, of any version."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from wholesale.tables import SourceFile
from wholesale.tables.xml import read_xml
from wholesale.values.periods import EARLIEST, LATEST
from wholesale.values.problems import quoted


class Receipt(NamedTuple):
    entry: int  # its place in the file
    account: str
    day: date
    amount: Decimal
    payer: str
    reference: str
    bank_id: str
    payer_account: str = ""


@dataclass
class BankStatement:
    receipts: list[Receipt] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)
    # Debits that take an earlier receipt back, which staff must reverse.
    returns: list[Receipt] = field(default_factory=list)
    # Entries that mix returns with other payments, and do not say how much is which.
    unclear: list[Receipt] = field(default_factory=list)


def read_statement(source: SourceFile, *, currency: str, zone: tzinfo) -> BankStatement:
    """Raises Refused if it is not a statement in that currency, or does not add up."""
    root, found, number = read_xml(source), BankStatement(), 0
    if not (statements := _all(root, "BkToCstmrStmt/Stmt")):
        source.refuse("this is not a CAMT.053 bank statement")
    for statement in statements:
        account = _text(statement, "Acct/Id/IBAN") or _text(statement, "Acct/Id/Othr/Id")
        currencies = {amount.get("Ccy") for amount in _all(statement, "Bal/Amt")}
        if other := sorted(map(str, currencies - {currency})):
            source.refuse(f"the account {account} is in {other[0]}, and we bill in {currency}")
        moved = Decimal(0)
        try:
            for entry in _all(statement, "Ntry"):
                number += 1
                moved += _take(
                    entry,
                    found,
                    Receipt(number, account, EARLIEST, Decimal(0), "", "", ""),
                    currency,
                    zone,
                )
            _check_balances(statement, moved)
        except ValueError as error:
            source.refuse(f"at entry {number}: {error}" if number else str(error))
    return found


def _take(entry: Any, found: BankStatement, place: Receipt, currency: str, zone: tzinfo) -> Decimal:
    """Gives what the entry did to the balance."""
    if (_text(entry, "Sts/Cd") or _text(entry, "Sts")) != "BOOK":
        found.passed_over["not booked"] += 1
        return Decimal(0)
    signed = _signed(entry)
    if _all(entry, "Amt")[0].get("Ccy") != currency:
        found.passed_over["in other currencies"] += 1
        return Decimal(0)
    # A bank marks its own reversal on the entry, and another bank's return on each payment.
    is_reversal = _text(entry, "RvslInd") in ("true", "1")
    if not signed or (signed < 0 and not is_reversal and not _all(entry, "NtryDtls/TxDtls/RtrInf")):
        found.passed_over["debits"] += 1
        return signed
    for details, amount in _payments(entry, abs(signed), currency):
        receipt = _described(entry, details, place._replace(day=_day(entry, zone), amount=amount))
        returned = [bool(_all(detail, "RtrInf")) for detail in details]
        is_going_back = is_reversal or any(returned)
        if is_going_back and not (is_reversal or all(returned)):
            found.unclear.append(receipt)
        elif signed > 0 and not is_going_back:
            found.receipts.append(receipt)
        elif signed < 0 and is_going_back:
            found.returns.append(receipt)
        else:
            found.passed_over["debits" if signed < 0 else "returns of our own payments"] += 1
    return signed


def _payments(entry: Any, whole: Decimal, currency: str) -> list[tuple[list[Any], Decimal]]:
    """One for each detail of a batch, if they add up to it. Otherwise the entry is one payment."""
    details, side = _all(entry, "NtryDtls/TxDtls"), _text(entry, "CdtDbtInd")
    amounts = [_part(detail, side, currency) for detail in details]
    if len(details) > 1 and all(amounts) and sum(amounts) == whole:
        return [([detail], amount) for detail, amount in zip(details, amounts, strict=True)]
    return [(details, whole)]


def _part(detail: Any, side: str, currency: str) -> Decimal:
    amounts = _all(detail, "Amt") + _all(detail, "AmtDtls/TxAmt/Amt")
    own = [amount for amount in amounts if amount.get("Ccy") == currency]
    return _amount(own[0].text) if own and _text(detail, "CdtDbtInd") in ("", side) else Decimal(0)


def _described(entry: Any, details: list[Any], receipt: Receipt) -> Receipt:
    def texts(*paths: str) -> list[str]:
        return [text for detail in details for path in paths for text in _texts(detail, path)]

    said = texts("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/RfrdDocInf/Nb", "RmtInf/Ustrd")
    payers = texts("RltdPties/Dbtr/Nm", "RltdPties/Dbtr/Pty/Nm")
    accounts = set(texts("RltdPties/DbtrAcct/Id/IBAN", "RltdPties/DbtrAcct/Id/Othr/Id"))
    ends = [text for text in texts("Refs/EndToEndId") if text != "NOTPROVIDED"]
    return receipt._replace(
        payer=", ".join(dict.fromkeys(payers))[:200],
        reference=" ".join(said or ends or _texts(entry, "AddtlNtryInf"))[:500],
        bank_id=" ".join([*_texts(entry, "AcctSvcrRef"), *ends]),
        payer_account=accounts.pop().replace(" ", "").upper()[:60] if len(accounts) == 1 else "",
    )


def _check_balances(statement: Any, moved: Decimal) -> None:
    balances = {_text(one, "Tp/CdOrPrtry/Cd"): _signed(one) for one in _all(statement, "Bal")}
    opening, closing = balances.get("OPBD", balances.get("PRCD")), balances.get("CLBD")
    if opening is not None and closing is not None and opening + moved != closing:
        raise ValueError(
            f"{opening} and entries of {moved} do not make the closing balance, {closing}"
        )


def _signed(node: Any) -> Decimal:
    if (side := _text(node, "CdtDbtInd")) not in ("CRDT", "DBIT"):
        raise ValueError("it is marked as neither a credit nor a debit")
    return _amount(_text(node, "Amt")) * (1 if side == "CRDT" else -1)


def _amount(text: str | None) -> Decimal:
    try:
        if 0 <= (amount := Decimal(text or "")) < 10**12 and amount == round(amount, 2):
            return amount
    except InvalidOperation:
        pass
    raise ValueError(f"{quoted(text or '')} is not an amount in whole cents")


def _day(entry: Any, zone: tzinfo) -> date:
    paths = ("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
    text = next(filter(None, (_text(entry, path) for path in paths)), "")
    try:
        moment = datetime.fromisoformat(text if "T" in text else text[:10])
        if EARLIEST < moment.date() < LATEST:
            return (moment.astimezone(zone) if moment.tzinfo else moment).date()
    except ValueError:
        pass
    raise ValueError(f"{quoted(text)} is not a booking date")


def _all(node: Any, path: str) -> list[Any]:
    """In whichever version's namespace."""
    return node.findall("/".join(f"{{*}}{name}" for name in path.split("/")))


def _texts(node: Any, path: str) -> list[str]:
    return [text for found in _all(node, path) if (text := " ".join((found.text or "").split()))]


def _text(node: Any, path: str) -> str:
    return next(iter(_texts(node, path)), "")
