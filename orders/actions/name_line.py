"""Finding the line that a charge by hand is for."""

from datetime import date

from orders.models import Service
from orders.numbers import STORED_TWICE, Register, dropped_zeros, lines_named
from orders.queries import service_files
from orders.rules.history import Impossible
from orders.rules.holders import is_known_line, unknown_line
from pricing.queries import book_of
from wholesale.models import Operator
from wholesale.tables.rows import clean
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import question


def name_line(operator: Operator, typed: str, day: date | None = None) -> Service:
    """The line that had this number on the day, or has it today, in any spelling.

    A new number is stored, so call it inside `changing`, then `check_line`.
    """
    provider, register = operator.provider, Register(operator.provider)
    if not (typed := clean(typed)).isprintable():
        raise _refusal("it must be on one line, in visible characters")
    if not (reference := register.on_record([typed]).get(typed, typed)):
        raise _refusal(STORED_TWICE)
    for doubt in dropped_zeros(provider, [reference]).values():
        question(Problem(doubt, column="service"))
    plain = provider.services.filter(reference=reference, numbering=0).first()
    if plain or not (had := register.renumbered([reference])):
        return plain or provider.services.create(
            reference=reference, plain_reference=register.to_store(reference)
        )
    # The number may have passed to another line since this operator knew it.
    holder = register.holder(reference, day or provider.today())
    known = lines_named(reference, [operator])
    meant = holder if holder in known or not known else known[-1]
    return Service.objects.get(pk=meant or had[reference])


def check_line(operator: Operator, service: Service) -> None:
    """Refuses a line that only other operators have had, and questions one that nobody has."""
    if service.provider_id != operator.provider_id:
        raise _refusal(f"{service} is a line of another provider")
    (file,) = service_files(Service.objects.filter(pk=service.pk))
    book = book_of(operator.provider)
    try:
        if not is_known_line(book, operator.pk, file.reference, file.go_live, file.orders):
            question(Problem(unknown_line(file.reference), column="service"))
    except Impossible as fault:
        raise _refusal(fault.cause) from None


def _refusal(cause: str) -> Refused:
    return Refused([Problem(cause, column="service")])
