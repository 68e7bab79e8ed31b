"""Comparing another system's bill with ours."""

import tempfile
from typing import Any, Literal

from django.core.files.storage import default_storage

from billing.jobs.running import Arguments, JobKind, Result, ResultTable, keep_file
from billing.models import Job
from billing.reports import reconcile
from wholesale.access.roles import operators_for
from wholesale.models import Provider
from wholesale.tables import ReadOptions, SourceFile
from wholesale.tables.export import csv_lines
from wholesale.values.periods import parse_month


class ReconcileArguments(Arguments):
    provider: int
    month: str  # 2018-07
    name: str  # of their file
    decimal: Literal["point", "comma"] | None = None


@JobKind
def compare_bills(job: Job) -> Result:
    given = ReconcileArguments.of(job)
    provider = Provider.objects.get(pk=given.provider)
    source = SourceFile(
        given.name,
        lambda: default_storage.open(job.source.name or "", "rb"),
        ReadOptions(decimal=given.decimal),
    )
    operators = operators_for(job.started_by).filter(provider=provider)
    first: list[list[Any]] = []
    with tempfile.TemporaryFile() as output:
        output.write(csv_lines([reconcile.HEADER]).encode("utf-8-sig"))
        count = 0
        for row in reconcile.reconcile(provider, operators, source, month=parse_month(given.month)):
            count += 1
            output.write(csv_lines([row]).encode())
            if count <= 100:
                first.append([None if cell is None else str(cell) for cell in row])
        if not count:
            return Result("The bills agree.")
        output.seek(0)
        table = ResultTable(
            "The first of them", [name.capitalize() for name in reconcile.HEADER], first
        )
        return Result(f"Differences: {count:,}.", [table], keep_file("differences.csv", output))
