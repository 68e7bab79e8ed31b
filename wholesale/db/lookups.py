"""`field__among=values`: `IN` for thousands of values."""

import json
from typing import Any

from django.db.models import CharField, ForeignKey, IntegerField, Lookup


class Among(Lookup[Any]):
    """One parameter holds them all. `IN` takes one each, which costs more than the query."""

    lookup_name = "among"
    prepare_rhs = False

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, parameters = self.process_lhs(compiler, connection)
        # The planner cannot see how many there are, so it probes the index and does not scan.
        kind = "text" if isinstance(self.lhs.output_field, CharField) else "bigint"
        values = f"SELECT value::{kind} FROM json_array_elements_text(%s::json)"
        return f"{column} = ANY(ARRAY({values}))", [*parameters, json.dumps(list(self.rhs))]

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, parameters = self.process_lhs(compiler, connection)
        values = "SELECT value FROM json_each(%s)"
        return f"{column} IN ({values})", [*parameters, json.dumps(list(self.rhs))]


def register() -> None:
    for field in (CharField, IntegerField, ForeignKey):
        field.register_lookup(Among)
