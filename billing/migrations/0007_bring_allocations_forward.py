"""Version 0.1.0 let no allocation start before the day on which an earlier one was undone.

That held even where the earlier one had never counted, as with a payment typed as 2052 and then
reversed. The right payment was then set against its invoice from 2052.
"""

from django.db import migrations
from django.db.models import F, Q

SIDES = ("credit_entry", "credit_note", "debit_entry", "invoice")


def sharing_a_side(allocation):
    either = Q()
    for side in SIDES:
        if pk := getattr(allocation, f"{side}_id"):
            either |= Q(**{side: pk})
    return either


def bring_forward(apps, schema_editor):
    allocations = apps.get_model("billing", "Allocation").objects
    held_back = set()
    for void in allocations.filter(undone_on=F("day")):
        later = allocations.filter(sharing_a_side(void), day=void.day, undone_on=None)
        held_back.update(later.values_list("pk", flat=True))
    for one in allocations.filter(pk__in=held_back).select_related(*SIDES):
        days = [e.assigned_on or e.day for e in (one.credit_entry, one.debit_entry) if e]
        days += [document.issued_on for document in (one.credit_note, one.invoice) if document]
        counted = allocations.filter(sharing_a_side(one), undone_on__gt=F("day"))
        if (day := max(*days, *counted.values_list("undone_on", flat=True))) < one.day:
            allocations.filter(pk=one.pk).update(day=day)


class Migration(migrations.Migration):
    dependencies = [("billing", "0006_commitments_and_compensation")]

    operations = [migrations.RunPython(bring_forward, migrations.RunPython.noop)]
