"""What each connection asks of PostgreSQL's planner."""

from django.db.backends.base.base import BaseDatabaseWrapper


def tune(connection: BaseDatabaseWrapper, **_: object) -> None:
    """By statements, because a pooler may refuse options that come with the login."""
    if connection.vendor == "postgresql":
        # Compiling a query takes longer than any of ours saves by it. A run is already shared
        # among workers, so sharing out each query too only adds the cost of passing rows about.
        connection.connection.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
