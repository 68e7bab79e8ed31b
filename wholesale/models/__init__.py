from wholesale.models.changes import Change, Revision
from wholesale.models.loads import Load
from wholesale.models.operators import Operator, PortalUser, Term
from wholesale.models.providers import Holiday, InterestRate, InvoiceSeries, Provider, TaxRate

__all__ = [
    "Change",
    "Holiday",
    "InterestRate",
    "InvoiceSeries",
    "Load",
    "Operator",
    "PortalUser",
    "Provider",
    "Revision",
    "TaxRate",
    "Term",
]
