"""Loading a file that a member of staff sent: with their rights, and for their operators alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from billing.loading.kinds import KINDS, load_file
from orders.cells import read_service
from orders.numbers import Register
from orders.traffic.recorded import Origin
from pricing.queries import book_of
from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.db.bulk import chunked
from wholesale.facts.audit import Author
from wholesale.facts.loading import Loading, Outcome, run_load
from wholesale.models import Operator, Provider
from wholesale.tables import Row, SourceFile, Table
from wholesale.values.problems import Problems, Refused

# A file must not do what its sender could not do by hand.
_NEEDS = {
    "operators": ["wholesale.add_operator", "wholesale.change_operator"],
    "terms": ["wholesale.add_term", "wholesale.change_term"],
    "services": ["orders.add_service", "orders.change_service"],
    "orders": ["orders.add_order", "orders.change_order"],
    "prices": ["pricing.add_pricelist"],
    "traffic": ["orders.add_trafficday"],
    "sessions": ["orders.add_session"],
    "readings": ["orders.add_reading"],
    "capacity": ["orders.add_capacity"],
    "faults": ["orders.add_fault", "orders.change_fault"],
    "areas": ["orders.add_area", "orders.change_area"],
    **{kind: ["billing.add_entry"] for kind in ("payments", "balances", "bank")},
}
# Each of their rows names its operator, or is only a draft. Any other kind may touch anyone.
_FOR_SOME_OPERATORS = ("terms", "services", "orders", "prices")


def may_upload(user: User, kind: str) -> bool:
    if kind not in _NEEDS:
        return user.is_active and user.is_superuser
    in_reach = kind in _FOR_SOME_OPERATORS or reaches_every_operator(user)
    return in_reach and user.has_perms(["wholesale.add_load", *_NEEDS[kind]])


def upload_file(
    kind: str,
    source: SourceFile,
    *,
    provider: Provider,
    user: User,
    reason: str,
    dry_run: bool,
    origin: Origin | None = None,
) -> Outcome:
    """Raises Refused."""
    if not may_upload(user, kind):
        raise Refused(f"You may not upload {kind}.")
    author = Author(user, reason)
    if reaches_every_operator(user):
        own = {"origin": origin} if origin else {}
        return load_file(kind, source, provider=provider, author=author, dry_run=dry_run, **own)

    def load(loading: Loading) -> None:
        own = _OwnLoading(**vars(loading), reach=set(operators_for(user)))
        _refuse_takeovers(kind, own)
        KINDS[kind].load(own)

    return run_load(
        load, kind=kind, provider=provider, source=source, author=author, dry_run=dry_run
    )


@dataclass
class _OwnLoading(Loading):
    """Any other operator is unknown to it."""

    reach: set[Operator] = field(default_factory=set)

    def operators(self) -> dict[str, Operator]:
        return {code: one for code, one in super().operators().items() if one in self.reach}


def _refuse_takeovers(kind: str, loading: _OwnLoading) -> None:
    """A row could name its sender's operator, and the reference of another's order or line."""
    provider = loading.provider
    others = [operator for operator in provider.operators.all() if operator not in loading.reach]
    theirs: QuerySet[Any]
    read: Callable[[Row], str]
    if kind == "orders":
        column, theirs = "order", provider.orders.filter(operator__in=others)
        read = lambda row: row.text("order")  # noqa: E731
    elif kind == "services":
        column, read = "service", read_service
        theirs = provider.services.filter(
            Q(go_live_operator__in=others) | Q(orders__operator__in=others)
        )
    else:
        return
    # The load itself reports whatever else is wrong with a row.
    table = Table(loading.source, KINDS[kind].columns(book_of(provider)), Problems())
    for batch in chunked(table.parse(read)):
        references = [reference for _, reference in batch]
        if kind == "orders":
            taken = set(
                theirs.filter(reference__among=references).values_list("reference", flat=True)
            )
        else:
            lines = Register(provider).first_holders(references)
            foreign = set(theirs.filter(pk__among=lines.values()).values_list("pk", flat=True))
            taken = {reference for reference, line in lines.items() if line in foreign}
        for row, reference in batch:
            if reference in taken:
                cause = "it belongs to an operator that is not assigned to you"
                loading.problems.add(row.place.saying(cause, column))
    loading.problems.refuse_if_any()
