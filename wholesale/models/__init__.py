from wholesale.models.billing_accounts import BillingAccount
from wholesale.models.changes import Change, Revision
from wholesale.models.invitations import Invitation
from wholesale.models.loads import Load
from wholesale.models.operators import Operator, PortalUser, Term
from wholesale.models.providers import Holiday, InterestRate, InvoiceSeries, Provider, TaxRate
from wholesale.models.submissions import Submission
from wholesale.models.users import note_event

__all__ = [
    "BillingAccount",
    "Change",
    "Holiday",
    "InterestRate",
    "Invitation",
    "InvoiceSeries",
    "Load",
    "Operator",
    "PortalUser",
    "Provider",
    "Revision",
    "Submission",
    "TaxRate",
    "Term",
    "note_event",
]
