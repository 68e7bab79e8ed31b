"""Loading the areas of a network. A row for a known area amends it."""

import re
from typing import Any

from orders.models import Area
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given

COLUMNS = Columns(("area", "cohort", "homes_passed", "delivered", "cohort_start"))


def load_areas(loading: Loading) -> None:
    areas = {area.code: area for area in loading.provider.areas.all()}
    seen: dict[str, dict[str, Any]] = {}

    def read(row: Row) -> dict[str, Any]:
        homes = given(row.decimal("homes_passed"))
        if homes % 1 or not 0 <= homes < 10**9:
            raise BadCell("homes_passed", "it must be a whole number, and not negative")
        values = {name: row.text(column, longest=60).lower() for name, column in _CODES.items()}
        # A cohort is often a number, and 1.0 from a spreadsheet must not start another.
        values["cohort"] = re.sub(r"^(\d+)[.,]0+$", r"\1", values["cohort"])
        dates = {name: row.day(name) for name in ("delivered", "cohort_start")}
        whole = {**values, **dates, "homes_passed": int(homes)}
        if seen.setdefault(values["code"], whole) != whole:
            raise BadCell("area", "an earlier row gives this area other values")
        return whole

    rows = list(loading.table(COLUMNS).parse(read))
    changed = False
    for _, values in rows:
        area = areas.setdefault(values["code"], Area(provider=loading.provider))
        verb = "amended" if area.pk else "new"
        if loading.author.update(area, **values):
            changed = True
        else:
            verb = "unchanged"
        loading.outcome.count(verb)

    # The areas that the file leaves out, and then its first row, say when a cohort started.
    starts = {area.cohort: area for code, area in areas.items() if code not in seen}
    for row, values in rows:
        first = starts.setdefault(values["cohort"], areas[values["code"]])
        if first.cohort_start != values["cohort_start"]:
            cause = f"area {first.code} has this cohort start on {first.cohort_start}"
            row.refuse(cause, "cohort_start")
    if changed:
        loading.marks.areas()


_CODES = {"code": "area", "cohort": "cohort"}
