from typing import Any

from django.db.models import Aggregate, TextField


class Joined(Aggregate):
    """A group's values as one text, a line each: far cheaper to fetch than a row each."""

    template = "STRING_AGG((%(expressions)s)::text, chr(10))"
    output_field = TextField()

    def as_sqlite(self, compiler: Any, connection: Any, **_: Any) -> Any:
        return self.as_sql(compiler, connection, template="GROUP_CONCAT(%(expressions)s, char(10))")
