"""Checking a provider's or an operator's details as they are entered."""

from wholesale.models import Operator, Provider
from wholesale.values.parties import PartyDetails, respelt
from wholesale.values.questions import question

_RESPELT = ("country", "vat_number", "peppol_id")


def check_details(party: Provider | Operator) -> None:
    """Before it is saved: put spellings right, and question what would stop its e-invoices."""
    for name, value in respelt({name: getattr(party, name) for name in _RESPELT}).items():
        setattr(party, name, value)
    stored = type(party)._default_manager.filter(pk=party.pk).first()
    known = _doubts(stored) if stored else []
    for doubt in _doubts(party):
        if doubt not in known:
            question(f"No e-invoice (UBL) can be made for {party.name}: {doubt}.")


def _doubts(party: Provider | Operator) -> list[str]:
    details = PartyDetails.of(vars(party))
    seller = PartyDetails.of(vars(party.provider)) if isinstance(party, Operator) else details
    doubts = [fault.cause for fault in details.faults(seller=seller)]
    # To leave it all for later is ordinary. What a country adds to the usual is easily missed.
    if details.vat_number and (missing := details.lacks_by_national_rule(seller=seller)):
        doubts.append(f"its country's rules ask for its {', '.join(missing)}")
    return doubts
