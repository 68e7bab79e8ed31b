"""Agreeing terms with an operator."""

from datetime import date

from orders.cells import read_declared
from orders.queries import network_of
from orders.rules.agreements import terms_refusal
from pricing.queries import book_of
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.facts.loading import Loading
from wholesale.models import Operator, Term
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.problems import Problem, Refused, unknown

COLUMNS = Columns(("operator", "term", "value", "from"))


def save_term(term: Term, *, author: Author) -> None:
    """Add a row, or change one. Raises Refused."""
    provider = term.operator.provider
    with changing(provider) as marks:
        known = book_of(provider).terms
        if term.term not in known:
            raise Refused([Problem(unknown("term", term.term, known), column="term")])
        try:
            term.value = known[term.term].stored(term.value)
        except ValueError as error:
            raise Refused([Problem(str(error), column="value")]) from None
        same_day = term.operator.terms.filter(term=term.term, start=term.start).exclude(pk=term.pk)
        if same_day.exists():
            raise Refused([Problem(f"{term.term} has a row from {term.start}", column="from")])
        for version in (*Term.objects.filter(pk=term.pk), term):
            marks.term(version.operator_id, version.term, version.start)
        was = Term.objects.filter(pk=term.pk).first()
        author.save(term)
        _refuse_unsound(term.operator, term.term, min(term.start, (was or term).start))


def delete_term(term: Term, *, author: Author) -> None:
    with changing(term.operator.provider) as marks:
        marks.term(term.operator_id, term.term, term.start)
        author.delete(term)
        _refuse_unsound(term.operator, term.term, term.start)


def _refuse_unsound(operator: Operator, term: str, since: date) -> None:
    if reason := terms_refusal(network_of(operator.provider), operator.pk, term, since):
        raise Refused([Problem(reason, column="value")])


def load_terms(loading: Loading) -> None:
    book, operators = book_of(loading.provider), loading.operators()
    rows = Term.objects.filter(operator__provider=loading.provider)
    stored = {(row.operator_id, row.term, row.start): row for row in rows}
    seen: dict[tuple[int, str, date], str] = {}

    def read(row: Row) -> tuple[tuple[int, str, date], str]:
        operator, term = (
            given(row.choice("operator", operators)),
            given(row.choice("term", book.terms)),
        )
        key = operator.pk, term.name, given(row.day("from"))
        value = given(read_declared(row, "value", term))
        if seen.setdefault(key, value) != value:
            raise BadCell("value", f"an earlier row gives {term.name} another value from that day")
        return key, value

    changed = []
    for row, (key, value) in loading.table(COLUMNS).parse(read):
        operator, name, start = key
        term = stored.setdefault(key, Term(operator_id=operator, term=name, start=start))
        verb = "amended" if term.pk else "new"
        if loading.author.update(term, value=value):
            loading.marks.term(*key)
            loading.outcome.count(verb)
            changed.append((row, key))
        else:
            loading.outcome.count("unchanged")
    # Only now, as one term may be allowed because of another further down.
    network = network_of(loading.provider)
    for row, key in changed:
        if reason := terms_refusal(network, *key):
            row.refuse(reason, "value")
