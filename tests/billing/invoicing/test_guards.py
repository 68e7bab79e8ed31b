"""What the database refuses, whatever the code above it does."""

from datetime import date

import pytest
from django.db import IntegrityError, connection, transaction

from billing.models import Bill, Charge, Invoice, InvoiceLine, TaxLine
from orders.models import ServicePeriod
from pricing.models import PriceList, PriceListRow, PriceRow
from wholesale.db.guards import remove_triggers
from wholesale.models import TaxRate


@pytest.fixture
def office(office):
    office.operators("alder", start="2018-07-01")
    office.load("services", "service,operator,product,since\n011,alder,rapid-ip,2017-01-01")
    office.bill("2018-07")
    return office


def copy_of(row, **changes):
    row.pk = None
    for name, value in changes.items():
        setattr(row, name, value)
    type(row).objects.bulk_create([row])


TAMPERING = {
    "renumber an invoice": lambda: Invoice.objects.update(number="X"),
    "make it a draft again": lambda: Invoice.objects.update(sequence=None),
    "delete it": lambda: Invoice.objects.all()._raw_delete("default"),
    "change a charge": lambda: Charge.objects.update(amount=1),
    "move a charge away": lambda: Charge.objects.update(invoice_id=0),
    "delete a charge": lambda: Charge.objects.all().delete(),
    "add a charge": lambda: copy_of(Charge.objects.get()),
    "change the summary": lambda: InvoiceLine.objects.update(net=1),
    "change the tax": lambda: TaxLine.objects.update(tax=1),
    "reopen the month": lambda: Bill.objects.update(status="draft"),
    "bill the month twice": lambda: copy_of(Bill.objects.get(), status="draft"),
    "reopen a final price list": lambda: PriceList.objects.update(status="draft"),
    "change its rows": lambda: PriceListRow.objects.update(amount=1),
    "overlap a price": lambda: copy_of(
        PriceRow.objects.get(item__code="rapid-ip"), start=date(2030, 1, 1)
    ),
    "stretch a price over the next": lambda: PriceRow.objects.filter(
        item__code="cessation", amount=60
    ).update(end=date(2011, 4, 2)),
    "overlap a service period": lambda: copy_of(
        ServicePeriod.objects.get(), start=date(2016, 1, 1), end=date(2017, 1, 2)
    ),
    "overlap a tax rate": lambda: copy_of(TaxRate.objects.last(), start=date(2030, 1, 1)),
}


@pytest.mark.parametrize("tamper", TAMPERING.values(), ids=TAMPERING)
def test_the_database_refuses_to(office, tamper):
    with pytest.raises(IntegrityError), transaction.atomic():
        tamper()


def test_periods_that_only_touch_do_not_overlap(office):
    copy_of(ServicePeriod.objects.get(), start=date(2016, 1, 1), end=date(2017, 1, 1))
    assert ServicePeriod.objects.count() == 2


def test_verify_is_content_with_what_the_next_bill_will_mend(office):
    office.prices("item,from,amount\nrapid-ip,2018-07-10,12.00")
    assert office.faults() == []


def test_verify_finds_a_price_changed_behind_its_back(office):
    PriceRow.objects.filter(item__code="rapid-ip").update(amount=15)
    office.prices("item,from,amount\nconnect,2030-01-01,1.00")  # so that the book is read again
    assert office.faults() == [
        "alder: 1.00 too little was billed for rapid-ip/2018-07 on 011 (line)."
    ]


def test_verify_finds_periods_that_no_order_explains(office):
    ServicePeriod.objects.update(end=date(2019, 1, 1))
    assert office.faults() == ["The periods of 011 do not follow from its orders."]


def test_verify_finds_an_altered_ledger_and_a_gap_in_the_numbers(office):
    office.bill("2018-08")
    if connection.vendor == "postgresql":
        connection.check_constraints()  # Pending checks would block dropping a trigger.
    remove_triggers(connection)
    office.charges("2018-07").update(amount=13)
    Invoice.objects.filter(sequence=2).update(sequence=3)

    faults = "\n".join(office.faults())

    assert "1.00 too little was billed" in faults
    assert "OE-000001: its charges add up to 13.00" in faults
    assert "Numbers are missing between OE-000001 and OE-000002" in faults
