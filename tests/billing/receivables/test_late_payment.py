from datetime import date
from decimal import Decimal

import pytest

from billing.receivables.disputes import raise_dispute
from billing.receivables.late import bill_lateness, lateness
from billing.receivables.payments import record_payment
from tests.office import Office
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

ME = Author()


def test_interest_accrues_on_what_is_overdue_and_undisputed_and_is_billed_outside_tax(db):
    office = Office("unifiber")
    office.operators("alder", start="2025-04-01")
    office.load(
        "services", "service,operator,product,since,quantity\nR,alder,rack-20u,2025-01-01,10"
    )
    office.bill("2025-04")
    # 4,776.10 and 21% make 5,779.08, due 60 days on, on 31 May.
    invoice, alder = office.invoice("2025-04", "alder"), office.operator("alder")
    charge = {office.charges().get().pk: Decimal(1000)}
    with pytest.raises(Refused, match="counts as accepted"):
        raise_dispute(invoice, charge, reason="Late", on=date(2025, 6, 1), author=ME)
    raise_dispute(invoice, charge, reason="Two racks", on=date(2025, 5, 31), author=ME)
    record_payment(
        alder, day=date(2025, 7, 10), amount=Decimal(4000), reference="UF-000001", author=ME
    )

    [late] = lateness(office.provider, [alder], on=date(2025, 7, 20))
    # 1,210.00 is withheld. (4569.08 x (11.5% x 30 + 10.5% x 10) + 569.08 x 10.5% x 10) / 365
    assert (late.accrual.amount, late.costs) == (Decimal("57.97"), Decimal("685.36"))
    office.bill("2025-05")
    assert "interest" not in office.totals()

    bill_lateness(invoice, "interest", through=date(2025, 7, 20), author=ME)
    with pytest.raises(Refused, match="Nothing more has accrued"):
        bill_lateness(invoice, "interest", through=date(2025, 7, 20), author=ME)
    office.bill("2025-06")
    june = office.invoice("2025-06", "alder")
    assert (june.net, june.tax) == (Decimal("4834.07"), Decimal("1002.98"))
    assert office.faults() == []
