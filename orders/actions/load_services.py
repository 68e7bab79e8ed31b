"""Loading the lines that were in place at go-live."""

from functools import lru_cache, partial
from typing import Any

from django.db.models import Max, Min, QuerySet

from orders.actions.follow_numbers import NumbersChanged
from orders.actions.timelines import Timelines, Touch, open_accounts_of
from orders.cells import read_declared, read_service, refuse_stripped
from orders.models import Service, ServicePeriod
from orders.numbers import STORED_TWICE, Register
from orders.queries import ServiceFile, closed_accounts, facts_text, network_of, service_files
from orders.rules.acceptance import cautions, refusal
from orders.rules.records import GoLive, Line, Step, as_facts
from pricing.queries import book_of
from pricing.rules.billing_accounts import BILLING_ACCOUNT
from pricing.rules.book import Book
from pricing.rules.declarations import PRICE_PLAN
from pricing.rules.mechanisms import Caution, Refusal
from wholesale.db.background import Write, background_writes
from wholesale.db.bulk import chunked, copy_rows, prepare_insert, refresh_statistics
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.problems import unknown
from wholesale.values.questions import question

_GO_LIVE = ("since", "operator_id", "product_id", "quantity", "facts", "load_id")
_GO_LIVE_COLUMNS = tuple(f"go_live_{name}" for name in _GO_LIVE)
_COLUMNS = ("provider_id", "reference", "plain_reference", *_GO_LIVE_COLUMNS)
_FIRST_PERIOD = {
    "service_id": "id",
    "start": "go_live_since",
    **{name: f"go_live_{name}" for name in ("operator_id", "product_id", "quantity", "facts")},
}

# Beyond this many new lines, one mark for each operator is cheaper than one for each line.
_MARKED_ONE_BY_ONE = 20_000


def service_columns(book: Book) -> Columns:
    return Columns(
        ("service", "operator", "product", "since"),
        ("quantity", *book.facts, PRICE_PLAN.name),
        most_rows=5_000_000,
    )


def load_services(loading: Loading) -> None:
    _ServicesLoad(loading).run()


def _last_service() -> int:
    return Service.objects.aggregate(last=Max("pk", default=0))["last"]


class _ServicesLoad:
    """Streams the file, so that a million lines need no more memory than a batch."""

    def __init__(self, loading: Loading) -> None:
        self.loading, self.book = loading, book_of(loading.provider)
        self.operators = {code: operator.pk for code, operator in loading.operators().items()}
        self.products = dict(loading.provider.products.values_list("code", "pk"))
        self.table = loading.table(service_columns(self.book))
        facts = [fact for name, fact in self.book.facts.items() if name in self.table.positions]
        self.facts = [fact for fact in facts if fact.of == "service"]
        if passed_by := [fact.name for fact in facts if fact.of == "order"]:
            loading.outcome.note(f"Not stored, as they belong to an order: {', '.join(passed_by)}.")
        self.timelines = Timelines(
            loading.provider, loading.marks, loading.problems, loading.author
        )
        self.numbers = NumbersChanged(loading.provider, loading.marks, self.timelines)
        self.register = Register(loading.provider)
        network = network_of(loading.provider)
        self.judge = lru_cache(10_000)(partial(refusal, network))
        self.doubts = lru_cache(10_000)(lambda step: list(cautions(network, step)))
        self.is_doubted = any(rule.go_live for rule in self.book.rules(Caution))
        self.doubted_rows: dict[tuple[str, ...], list[tuple[str, str]]] = {}
        self.columns = lru_cache(100_000)(self._columns)
        self.is_judged = any(rule.go_live for rule in self.book.rules(Refusal))
        self.services = loading.provider.services.all()
        self.known_rows: dict[tuple[str, ...], GoLive] = {}
        self.unchanged: set[int] = set()
        self.closed = closed_accounts(loading.provider)
        self.with_account: set[Line] = set()

    def run(self) -> None:
        before = _last_service()
        with background_writes() as start:
            for batch in chunked(self.table.parse(self.read)):
                start(partial(self.add, self.take(batch)))
        self.mark(self.services.filter(pk__gt=before))
        open_accounts_of(self.with_account, self.book, self.loading.author)
        self.numbers.settle()

    def read(self, row: Row) -> tuple[str, GoLive]:
        """A million rows say a few thousand different things, apart from their numbers."""
        if (rest := row.without("service")) not in self.known_rows:
            if len(self.known_rows) > 100_000:
                self.known_rows.clear()
                self.doubted_rows.clear()
            line, since = self.known_rows[rest] = self.go_live(row)
            if self.is_doubted and (doubts := self.doubts(Step(since, None, None, line))):
                self.doubted_rows[rest] = doubts
        for column, cause in self.doubted_rows.get(rest, ()) if self.doubted_rows else ():
            question(row.place.saying(cause, column))
        return read_service(row), self.known_rows[rest]

    def go_live(self, row: Row) -> GoLive:
        quantity = row.decimal("quantity")
        if quantity is not None and (quantity % 1 or not 0 < quantity <= 1_000_000):
            raise BadCell("quantity", "it must be a whole number from 1 to 1,000,000")
        facts = {f.name: text for f in self.facts if (text := read_declared(row, f.name, f))}
        operator = given(row.choice("operator", self.operators))
        product = given(row.choice("product", self.book.products)).code
        if plan := row.text(PRICE_PLAN.name).lower():
            if f"{product}-{plan}" not in self.book.rental_items(product):
                raise BadCell(
                    PRICE_PLAN.name,
                    unknown(f"plan of {product}", plan, self.book.plans_of(product)),
                )
            facts[PRICE_PLAN.name] = plan
        line = Line(operator, product, int(quantity or 1), as_facts(facts))
        if BILLING_ACCOUNT.name in facts:
            self.with_account.add(line)
        since = given(row.day("since"))
        if self.is_judged and (reason := self.judge(Step(since, None, None, line))):
            raise BadCell(reason.column, reason.cause)
        return GoLive(line, since)

    def take(self, batch: list[tuple[Row, tuple[str, GoLive]]]) -> Write:
        """Amends the lines that are known, and gives what will insert the others."""
        refuse_stripped(self.loading, [(row, reference) for row, (reference, _) in batch])
        new = {reference: go_live for _, (reference, go_live) in batch}
        # Before the query, which waits for the last batch. At go-live no line is known.
        insert = self.insertion(new)
        if (spellings := self.register.look_up(new)) or len(new) < len(batch):
            new = self.amend_known(self.one_row_a_line(batch, spellings))
            insert = self.insertion(new)
        for row, (reference, go_live) in batch if self.closed else ():
            if reference in new and go_live.line.operator in self.closed:
                row.refuse("its account is closed", "operator")
        self.loading.outcome.count("new", len(new))
        return insert

    def insertion(self, lines: dict[str, GoLive]) -> Write:
        provider, plain = self.loading.provider.pk, self.register.to_store
        # A bill reads one operator's lines, which is faster if they are stored together.
        rows = [
            (provider, reference, plain(reference), *self.columns(go_live))
            for reference, go_live in sorted(lines.items(), key=lambda one: one[1].line.operator)
        ]
        return prepare_insert(Service, _COLUMNS, rows)

    def one_row_a_line(
        self, batch: list[tuple[Row, tuple[str, GoLive]]], spellings: dict[str, str]
    ) -> dict[str, tuple[Row, GoLive]]:
        rows: dict[str, tuple[Row, GoLive]] = {}
        for row, (typed, go_live) in batch:
            if not (reference := spellings.get(typed, typed)):
                row.refuse(STORED_TWICE, "service")
            elif rows.setdefault(reference, (row, go_live))[1] != go_live:
                row.refuse("an earlier row gives this service other values", "service")
        return rows

    def amend_known(self, rows: dict[str, tuple[Row, GoLive]]) -> dict[str, GoLive]:
        """Gives the others."""
        for reference in self.register.renumbered(rows):
            self.numbers.add([reference], rows[reference][0].place)
        first_named = {pk: one for one, pk in self.register.first_holders(rows).items()}
        known = self.services.filter(pk__among=first_named)
        loads = dict(known.values_list("pk", "go_live_load_id"))
        for file in service_files(known):
            row, go_live = rows.pop(first_named[file.id])
            repeated = loads[file.id] == self.loading.record.pk or file.id in self.unchanged
            if file.go_live == go_live:
                self.loading.outcome.count("unchanged", not repeated)
                self.unchanged.add(file.id)
            elif repeated:
                row.refuse("an earlier row gives this service other values", "service")
            else:
                self.amend(file, go_live, row)
        return {reference: go_live for reference, (_, go_live) in rows.items()}

    def amend(self, file: ServiceFile, go_live: GoLive, row: Row) -> None:
        values = dict(zip(_GO_LIVE_COLUMNS, self.columns(go_live), strict=True))
        values["go_live_facts"] = dict(go_live.line.facts)
        Service.objects.filter(pk=file.id).update(**values)
        was = (file.go_live.line.operator, file.go_live.since) if file.go_live else None
        self.timelines.touch(file.id, 0, Touch(row.place, was))
        self.loading.outcome.count("amended" if was else "new")
        if was:
            self.loading.outcome.note(f"{file.reference} is amended.")

    def add(self, insert: Write) -> None:
        first = _last_service() + 1
        insert()
        # With one bound only, and no statistics yet, PostgreSQL would read the whole table.
        added = self.services.filter(pk__range=(first, _last_service()))
        copy_rows(added.values_list(*_FIRST_PERIOD.values()), ServicePeriod, list(_FIRST_PERIOD))

    def mark(self, added: QuerySet[Service]) -> None:
        if self.loading.outcome.counts["new"] < _MARKED_ONE_BY_ONE:
            lines: Any = added.values_list("go_live_operator", "pk", "go_live_since")
            self.loading.marks.services(lines)
        else:
            refresh_statistics(Service, ServicePeriod)
        codes = {pk: code for code, pk in self.products.items()}
        by_product = added.order_by().values_list("go_live_operator", "go_live_product")
        for operator, product, since in by_product.annotate(Min("go_live_since")):
            self.loading.marks.lines(operator, codes[product], since)
            if self.loading.outcome.counts["new"] >= _MARKED_ONE_BY_ONE:
                self.loading.marks.everything(operator, since)

    def _columns(self, go_live: GoLive) -> tuple[object, ...]:
        (operator, product, quantity, facts), since = go_live
        load = self.loading.record.pk
        return since, operator, self.products[product], quantity, facts_text(facts), load
