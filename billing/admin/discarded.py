"""Leading from the address of a draft that has gone to the bill that took its place."""

from typing import Any

from django.contrib import messages

from billing.models import Bill, DiscardedDraft
from wholesale.access.roles import operators_for
from wholesale.admin.links import forwards
from wholesale.admin.showing import url_of


@forwards(Bill)
def _successor(request: Any, pk: int) -> str | None:
    gone = DiscardedDraft.objects.filter(pk=pk, operator__in=operators_for(request.user)).first()
    if gone is None:
        return None
    undone = "" if request.method == "GET" else " Nothing was done."
    if bill := gone.operator.bills.filter(month=gone.month).first():
        said = f"That draft has been replaced. This is the bill for {gone} as it now stands."
        messages.warning(request, said + undone)
        return url_of(bill)
    messages.warning(request, f"The draft for {gone} has been discarded.{undone}")
    return url_of(Bill, operator__id__exact=gone.operator_id)
