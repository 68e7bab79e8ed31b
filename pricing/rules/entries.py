"""The entries of a book's rules, and their text in the database."""

import tomllib
from decimal import Decimal
from typing import Any

import tomli_w
from pydantic import TypeAdapter, ValidationError

from pricing.rules import accounts
from pricing.rules.billing_accounts import BillingAccountRule
from pricing.rules.declarations import Fact, TermType
from pricing.rules.formerly import FORMERLY, Formerly
from pricing.rules.item_rules import CreditOnly, OutsideTax
from pricing.rules.measures import Measure
from pricing.rules.mechanisms import (
    Caution,
    LargerProduct,
    MinimumPeriod,
    Notice,
    OneOff,
    Refusal,
    Rental,
    Suspendable,
    TermsRefusal,
)
from pricing.rules.service_levels import LateOrder, LateRepair
from pricing.rules.usage import Allowance, Discount, Percentile
from pricing.rules.values import AnyDerivedValue

# By the name of their tables in a book's TOML: [[one_off]].
TABLES: dict[str, Any] = {
    "fact": Fact,
    "term": TermType,
    "value": AnyDerivedValue,
    "rental": Rental,
    "one_off": OneOff,
    "minimum_period": MinimumPeriod,
    "late_order": LateOrder,
    "late_repair": LateRepair,
    "credit_only": CreditOnly,
    "outside_tax": OutsideTax,
    "notice": Notice,
    "larger_product": LargerProduct,
    "refuse": Refusal,
    "warn": Caution,
    "refuse_terms": TermsRefusal,
    "suspension": Suspendable,
    "percentile": Percentile,
    "allowance": Allowance,
    "discount": Discount,
    "measure": Measure,
    "head_count": accounts.HeadCount,
    "session_charge": accounts.SessionCharge,
    "request": accounts.Request,
    "overage": accounts.Overage,
    "area_floor": accounts.AreaFloor,
    "cohort_rental": accounts.CohortRental,
    "instalments": accounts.Instalments,
    "billing_account": BillingAccountRule,
    FORMERLY: Formerly,
}
_ADAPTERS: dict[str, TypeAdapter[Any]] = {}


def read_toml(text: str) -> dict[str, Any]:
    """Raises ValueError."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"this is not valid TOML: {error}") from None


def write_definition(table: dict[str, Any]) -> str:
    return tomli_w.dumps({key: value for key, value in table.items() if key != "name"})


def parse_entry(mechanism: str, name: str, definition: str) -> Any:
    """Raises ValueError, naming each key that is wrong."""
    if mechanism not in _ADAPTERS:
        _ADAPTERS[mechanism] = TypeAdapter(TABLES[mechanism])
    try:
        return _ADAPTERS[mechanism].validate_python({**read_toml(definition), "name": name})
    except ValidationError as error:
        raise ValueError(describe(error)) from None


def describe(error: ValidationError) -> str:
    words = {
        "extra_forbidden": "unknown key",
        "missing": "it is missing",
        "too_short": "give at least one",
        "tuple_type": "give a list",
        "model_type": "give a table",
        "dict_type": "give a table",
        "date_type": "give a date, with no quotes",
        "union_tag_not_found": "give its method",
    }
    causes, faults = [], error.errors()
    for fault in faults:
        # A list whose only entry is wrong is also reported as too short, which only misleads.
        within = (other["loc"][: len(fault["loc"])] for other in faults if other is not fault)
        if fault["type"] == "too_short" and fault["loc"] in within:
            continue
        key = ".".join(str(part) for part in fault["loc"] if not isinstance(part, int))
        cause = words.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        causes.append(f"{key}: {cause}" if key else cause)
    return "; ".join(causes)
