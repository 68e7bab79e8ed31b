"""A charge's explanation, built on demand from the inputs that it stored."""

from billing.mechanisms.packages import modules_named
from billing.rules.charges import StoredWorking
from billing.rules.working import Audience, read_working

modules_named("working")  # Importing a working makes its `how` known.


def explain(working: StoredWorking, audience: Audience = Audience.STAFF) -> str:
    return read_working(working).explanation(audience)
