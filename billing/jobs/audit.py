"""Writing a workbook of the audit log that is too long to wait for."""

import tempfile

from django.contrib.auth.models import User

from billing.jobs.running import Arguments, JobKind, Result, keep_file, report_progress
from billing.models import Job
from billing.reports.audit import AuditExport
from wholesale.access.roles import operators_for
from wholesale.admin.audit.log import AuditSearch, kinds_for


class AuditArguments(Arguments):
    search: AuditSearch
    # What its starter could read, all of which they must still be able to when they download it.
    rights: list[str]


def audit_rights(user: User) -> list[str]:
    operators = operators_for(user).values_list("pk", flat=True)
    return [*(kind.key for kind in kinds_for(user)), *(f"operator {pk}" for pk in operators)]


@JobKind
def export_audit_log(job: Job) -> Result:
    report_progress(job, "Writing the workbook.")
    with tempfile.TemporaryFile() as output:
        AuditExport(AuditArguments.of(job).search, job.started_by).write(output, "xlsx")
        output.seek(0)
        return Result("The workbook is ready.", output=keep_file("audit.xlsx", output))
