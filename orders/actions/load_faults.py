"""Recording faults, from a file or one at a time. One with a known reference is amended."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from orders.cells import read_service
from orders.measured_lines import measured_numbers
from orders.models import Fault
from orders.numbers import Register, dropped_zeros
from pricing.queries import book_of
from pricing.rules.service_levels import REPAIRS, LateRepair
from wholesale.db.bulk import chunked
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.loading import Loading
from wholesale.models import Operator, Provider
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.problems import Problem, Problems, Refused, quoted
from wholesale.values.questions import question

COLUMNS = Columns(("fault", "service", "reported"), ("restored", "paused_days", "void"))
MOST_PAUSED_DAYS = 10_000


class FaultReport(NamedTuple):
    reference: str
    number: str
    reported: date
    restored: date | None = None
    paused_days: int = 0
    void: bool = False


def load_faults(loading: Loading) -> None:
    zone, seen = loading.provider.zone, dict[str, FaultReport]()

    def read(row: Row) -> FaultReport:
        if (paused := row.decimal("paused_days") or 0) % 1:
            raise BadCell("paused_days", "it must be a whole number")
        report = FaultReport(
            *(row.text("fault", longest=60), read_service(row), given(row.day("reported", zone))),
            *(row.day("restored", zone), int(paused), bool(row.yes_no("void"))),
        )
        if seen.setdefault(report.reference, report) != report:
            raise BadCell("fault", "an earlier row gives this fault other values")
        return report

    table = loading.table(COLUMNS)
    # A file that leaves a column out says nothing of it, and so must not reopen a fault.
    unsaid = [name for name in COLUMNS.optional if name not in table.positions]
    rows = ((row.place, report) for row, report in table.parse(read))
    for batch in chunked(rows):
        counts = _store(
            loading.provider, batch, loading.author, loading.marks, loading.problems, unsaid
        )
        loading.outcome.counts.update(counts)
    if seen and not book_of(loading.provider).rules(LateRepair):
        loading.outcome.note("The price book has no [[late_repair]], so no fault is paid for.")


def save_fault(
    provider: Provider,
    report: FaultReport,
    *,
    author: Author,
    is_new: bool,
    within: Collection[Operator] | None = None,
) -> Fault:
    """`within` are the only operators on whose lines the author may record one."""
    same, problems = provider.faults.filter(reference=report.reference), Problems()
    with changing(provider) as marks:
        if is_new and same.exists():
            raise Refused([Problem("another fault has this reference", column="fault")])
        _store(provider, [(Problem(""), report)], author, marks, problems)
        problems.refuse_if_any()
        if within is not None and not same.on_lines_of(within).exists():
            raise Refused([Problem(_unknown(report.number), column="service")])
        return same.get()


def _unknown(number: str) -> str:
    return f"{quoted(number)} is not a line on record"


def _store(
    provider: Provider,
    reports: Sequence[tuple[Problem, FaultReport]],
    author: Author,
    marks: Marks,
    problems: Problems,
    unsaid: Collection[str] = (),
) -> Counter[str]:
    numbers = {report.number for _, report in reports}
    spellings, lines = Register(provider).on_record(numbers), measured_numbers(provider, numbers)
    hints = dropped_zeros(provider, numbers - lines.keys())
    known = provider.faults.filter(reference__among=[report.reference for _, report in reports])
    faults, counts = {fault.reference: fault for fault in known}, Counter[str]()
    new, amended, places, today = list[Fault](), list[Fault](), {}, provider.today()
    for place, report in reports:
        if report.number not in lines:
            problems.add(
                place.saying(hints.get(report.number) or _unknown(report.number), "service")
            )
            continue
        was = faults.get(report.reference)
        report = report._replace(**{name: getattr(was, name) for name in unsaid if was})
        if wrong := next(_wrong_with(report), None):
            problems.add(place.saying(*wrong))
            continue
        values: dict[str, Any] = report._asdict() | {
            "number": spellings[report.number],
            "service_id": lines[report.number].line_on(report.reported),
        }
        if was and all(getattr(was, name) == value for name, value in values.items()):
            counts["unchanged"] += 1
            continue
        if (last := report.restored or report.reported) > today:
            question(place.saying(f"{last} is still to come"))
        faults[report.reference] = Fault(pk=was.pk if was else None, provider=provider, **values)
        (amended if was else new).append(faults[report.reference])
        places[report.reference] = place

    mark_faults(marks, [fault.pk for fault in amended])  # for whoever was paid as they stood
    Fault.objects.bulk_update(amended, [*FaultReport._fields[1:], "service"], batch_size=200)
    Fault.objects.bulk_create(new, batch_size=500)
    for some, created in (new, True), (amended, False):
        author.record_bulk(Fault, [fault.pk for fault in some], created=created)
    changed = [fault.pk for fault in (*new, *amended)]
    mark_faults(marks, changed)
    for fault in Fault.objects.filter(pk__among=changed, void=False).on_no_line():
        cause = f"{fault.number} is not in service on {fault.reported}, so nobody is paid for it"
        question(places[fault.reference].saying(cause))
    _question_twins(provider, new, places)
    return counts + Counter(new=len(new), amended=len(amended))


def _question_twins(provider: Provider, new: Sequence[Fault], places: dict[str, Problem]) -> None:
    """Each is paid for, so one fault under two references would be paid twice."""
    others = provider.faults.filter(service__in={fault.service_id for fault in new}, void=False)
    rows = others.order_by("-pk").values_list("service", "reported", "reference")
    first = {(service, day): reference for service, day, reference in rows}
    for fault in new:
        twin = first.get((fault.service_id, fault.reported), fault.reference)
        if twin != fault.reference and not fault.void:
            cause = f"{twin} was reported on the same line and day, and each is paid for"
            question(places[fault.reference].saying(cause))


def _wrong_with(report: FaultReport) -> Iterator[tuple[str, str]]:
    if not report.reference.strip() or not report.reference.isprintable():
        yield "it must be on one line, in visible characters", "fault"
    if report.restored and report.restored < report.reported:
        yield f"it is before the fault was reported, on {report.reported}", "restored"
    if not 0 <= report.paused_days <= MOST_PAUSED_DAYS:
        yield f"it must be from 0 to {MOST_PAUSED_DAYS:,}", "paused_days"


def mark_faults(marks: Marks, faults: Collection[int]) -> None:
    """For the operators that they would pay, as they now stand."""
    for operator, since in Fault.objects.filter(pk__among=faults).first_repairs():
        marks.account(operator, since, REPAIRS)
