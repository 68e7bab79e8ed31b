"""From an invoice down to one charge, its explanation and any dispute of it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet, Sum
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.generic import TemplateView

from billing.invoicing.documents.changes import changes_between
from billing.invoicing.documents.privacy import explanation_for_operator
from billing.invoicing.documents.summary import HEADINGS, heading_of
from billing.invoicing.documents.worksheets import ChargeWithSheets, has_worksheet
from billing.models import Charge, Dispute, DisputedCharge
from billing.portal.invoices import InvoicesView
from billing.portal.paging import key_in, line_by_line, newest_first
from billing.portal.search import Search
from billing.receivables.disputes import disputable, last_day_to_dispute, raise_dispute
from billing.receivables.standing import Standings
from billing.rules.charges import LINE
from pricing.rules.kinds import Kind
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


class ChargeList(InvoicesView, TemplateView):
    """All of an invoice's charges, or those of one kind, or of one row of its summary."""

    template_name = "portal/charge_list.html"
    corrections = False

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        invoice, search = self.invoice(), Search(self.request.GET)
        lines, charges, heading = invoice.lines.all(), invoice.charges.all(), "All charges"
        if kind := self.kwargs.get("kind"):
            if kind not in HEADINGS:
                raise Http404
            is_new = not self.corrections
            heading = heading_of(Kind(kind), corrections=not is_new)
            lines = lines.filter(kind=kind, corrects__isnull=is_new)
            charges = charges.filter(kind=kind, corrects_invoice__isnull=is_new)
        elif "row" in self.kwargs:
            lines = lines.filter(pk=self.kwargs["row"])
            row = get_object_or_404(lines)
            same = {name: getattr(row, name) for name in ("source", "kind", "item", "description")}
            heading = row.description
            charges = charges.filter(corrects_invoice=row.corrects_id, **same)
        if not lines.filter(source=LINE).exists():
            charges = charges.exclude(source=LINE)  # which a far smaller index serves
        if search.is_asked:
            charges = charges.filter(service__in=search.lines(self.operator))
        return super().get_context_data(
            invoice=invoice,
            heading=heading,
            search=search,
            totals=lines.aggregate(count=Sum("count"), net=Sum("net")),
            page=line_by_line(
                charges.defer("working").prefetch_related("service"), key_in(self.request)
            ),
        )


class Changes(InvoicesView, TemplateView):
    template_name = "portal/changes.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        invoice = self.invoice()
        if (before := self.invoice_before(invoice)) is None:
            raise Http404
        return super().get_context_data(
            invoice=invoice,
            before=before,
            kinds=changes_between(before, invoice),
            difference=invoice.net - before.net,
        )


class DisputeForm(forms.Form):
    amount = forms.DecimalField(
        label="Amount, before tax",
        required=False,
        max_digits=14,
        decimal_places=2,
        help_text="Leave it empty to dispute all that is left of the charge.",
    )
    reason = forms.CharField(
        label="What is wrong?", max_length=2000, widget=forms.Textarea({"rows": 3})
    )


class ChargePage(InvoicesView):
    def charge(self) -> Charge:
        return get_object_or_404(self.invoice().charges, pk=self.kwargs["charge"])

    def get(self, request: HttpRequest, **_: Any) -> HttpResponseBase:
        return self.show(self.charge(), DisputeForm())

    def post(self, request: HttpRequest, **_: Any) -> HttpResponseBase:
        charge, form = self.charge(), DisputeForm(request.POST)
        assert isinstance(request.user, User)
        if form.is_valid():
            try:
                raise_dispute(
                    charge.invoice,
                    {charge.pk: form.cleaned_data["amount"]},
                    reason=form.cleaned_data["reason"],
                    on=self.operator.provider.today(),
                    author=Author(request.user),
                )
            except Refused as refusal:
                for problem in refusal.problems:
                    field = problem.column if problem.column in form.fields else None
                    form.add_error(field, problem.cause)
            else:
                messages.success(
                    request, "Your dispute is recorded. We will e-mail you the answer."
                )
                return redirect("portal:charge", charge.invoice.number, charge.pk)
        return self.show(charge, form, status=400)

    def show(self, charge: Charge, form: DisputeForm, status: int = 200) -> HttpResponseBase:
        invoice, today = charge.invoice, self.operator.provider.today()
        last_day = last_day_to_dispute(invoice)
        is_too_late = bool(last_day and today > last_day)
        stands = invoice.issued_on and invoice.issued_on <= today and not invoice.is_cancelled
        order, standings = charge.order, Standings(self.operator)
        disputed = DisputedCharge.objects.filter(charge=charge).order_by("-pk")
        context = self.get_context_data(
            invoice=invoice,
            charge=charge,
            heading=heading_of(Kind(charge.kind), corrections=bool(charge.corrects_invoice_id)),
            explanation=explanation_for_operator(charge),
            order=order if order and order.operator_id == self.operator.pk else None,
            has_worksheet=has_worksheet(charge),
            uses_sample=ChargeWithSheets(charge, []).uses_sample,
            related=self.related(charge),
            disputed=[
                (row, standings.may_withhold(row.dispute))
                for row in disputed.select_related("dispute__credit_note")
            ],
            standing=standings.of(invoice),
            disputable=disputable(charge) if stands and not is_too_late else None,
            last_day=last_day,
            is_too_late=is_too_late,
            form=form,
        )
        return render(self.request, "portal/charge.html", context, status=status)

    def related(self, charge: Charge) -> QuerySet[Charge]:
        """What it corrects, and what has corrected or credited it."""
        first = charge.corrects_id or charge.pk
        same = self.billed().filter(service=charge.service_id, source=charge.source, key=charge.key)
        related = same.filter(Q(pk=first) | Q(corrects=first)).exclude(pk=charge.pk)
        return related.order_by("invoice_id", "pk")


class DisputeList(InvoicesView, TemplateView):
    section = "disputes"
    template_name = "portal/disputes.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        disputes = (
            Dispute.objects.filter(invoice__operator=self.operator)
            .select_related("invoice", "credit_note")
            .prefetch_related("charges__charge__service")
        )
        page, standings = newest_first(disputes, key_in(self.request)), Standings(self.operator)
        rows = [(dispute, standings.may_withhold(dispute)) for dispute in page.rows]
        return super().get_context_data(page=page, rows=rows)
