"""Adding and changing operators."""

from typing import Any

from django.core.exceptions import ValidationError

from wholesale.actions.party_details import check_details
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.loading import Loading
from wholesale.models import Operator
from wholesale.tables import BadCell, Columns, Row
from wholesale.values.parties import respelt

_DETAILS = ("address", "postcode", "city", "country", "vat_number", "email")
COLUMNS = Columns(("operator", "name", "start"), (*_DETAILS, "buyer_reference", "peppol_id"))


def save_operator(operator: Operator, *, author: Author) -> None:
    with changing(operator.provider) as marks:
        _save(operator, author, marks)


def _save(operator: Operator, author: Author, marks: Marks) -> None:
    was = Operator.objects.filter(pk=operator.pk).values_list("start", flat=True).first()
    check_details(operator)
    author.save(operator)
    if was and was != operator.start:
        marks.everything(operator.pk, min(was, operator.start))


def load_operators(loading: Loading) -> None:
    """A column that the file leaves out keeps what it had."""
    operators, seen = loading.operators(), dict[str, dict[str, Any]]()

    def read(row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {
            name: row.text(name, longest=500, lines=name == "address").replace("\r\n", "\n")
            for name in ("name", *COLUMNS.optional)
            if row.has(name)
        }
        values |= {"code": row.text("operator").lower(), "start": row.day("start")}
        if "country" in values:
            values["country"] = values["country"].upper()
        try:
            Operator(**values).clean_fields(exclude=["provider"])
        except ValidationError as error:
            name, messages = next(iter(error.message_dict.items()))
            raise BadCell("operator" if name == "code" else name, messages[0]) from None
        if seen.setdefault(values["code"], values) != values:
            raise BadCell("operator", "an earlier row gives this operator other details")
        return values

    for _, values in loading.table(COLUMNS).parse(read):
        operator = operators.setdefault(values["code"], Operator(provider=loading.provider))
        values = respelt({"country": operator.country} | values)
        if operator.pk and all(getattr(operator, name) == new for name, new in values.items()):
            loading.outcome.count("unchanged")
            continue
        loading.outcome.count("amended" if operator.pk else "new")
        for name, value in values.items():
            setattr(operator, name, value)
        _save(operator, loading.author, loading.marks)
