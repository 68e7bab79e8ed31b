"""Writing a workbook that is too long to wait for."""

import tempfile
from datetime import date

from billing.jobs.running import Arguments, JobKind, Result, keep_file, report_progress
from billing.models import Job
from billing.reports.exports import Export
from wholesale.models import Operator


class ExportArguments(Arguments):
    what: str
    operators: list[int]
    month: date | None
    drafts: bool


def file_name(export: Export, format_: str) -> str:
    month = f"-{export.month:%Y-%m}" if export.month else ""
    return f"{export.what}{month}.{format_}"


@JobKind
def export_workbook(job: Job) -> Result:
    given = ExportArguments.of(job)
    export = Export(
        given.what,
        list(Operator.objects.filter(pk__in=given.operators)),
        given.month,
        given.drafts,
    )
    report_progress(job, "Writing the workbook.")
    with tempfile.TemporaryFile() as output:
        export.write(output, "xlsx")
        output.seek(0)
        return Result("The workbook is ready.", output=keep_file(file_name(export, "xlsx"), output))
