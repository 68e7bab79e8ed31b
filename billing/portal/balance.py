"""What an operator owes, and its statement of account."""

import logging
from datetime import date
from io import BytesIO
from typing import Any

from django import forms
from django.db.models import Q
from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.views.generic import TemplateView

from billing.portal.invoices import InvoicesView
from billing.receivables.late import lateness
from billing.receivables.printed_statement import (
    FORMATS,
    printed_statement,
    statement_file,
    statement_name,
)
from billing.receivables.statements import statements
from wholesale.values.problems import Refused
from wholesale.web.form_fields import DayField

logger = logging.getLogger(__name__)


class Home(InvoicesView, TemplateView):
    section = "home"
    template_name = "portal/home.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        provider, [statement] = self.operator.provider, statements([self.operator])
        coming = [one for one in statement.open_items if one.amount > 0 and one.days_late <= 0]
        last = self.invoices().order_by("-sequence").first()
        together = Q(bill=last.bill_id) if last and last.bill_id else Q(pk=last and last.pk)
        return super().get_context_data(
            statement=statement,
            covered=sum(one.covered for one in statement.open_items if one.days_late > 0),
            not_yet_due=sum(one.amount - one.disputed for one in coming),
            latest=list(self.invoices().filter(together).order_by("sequence")),
            late=lateness(provider, [self.operator], on=provider.today()),
        )


class PeriodForm(forms.Form):
    first_day = DayField(label="From", required=False)
    last_day = DayField(label="To", required=False)

    def __init__(self, data: Any, *, today: date) -> None:
        super().__init__(data)
        self.today = today

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and not last and first > self.today:
            self.cleaned_data["last_day"] = first
        elif first and last and last < first:
            self.add_error("last_day", "The period cannot end before it starts.")


class StatementPage(InvoicesView):
    section = "statement"

    def get(self, request: HttpRequest, format_: str = "") -> HttpResponseBase:
        if format_ and format_ not in FORMATS:
            raise Http404
        form = PeriodForm(request.GET, today=self.operator.provider.today())
        context = self.get_context_data(form=form, formats=FORMATS)
        if not form.is_valid():
            return render(request, "portal/statement.html", context, status=400)
        [statement], status = statements([self.operator], **form.cleaned_data), 200
        if format_:
            name = statement_name(statement, format_)
            try:
                content = BytesIO(statement_file(statement, format_))
                return FileResponse(content, as_attachment=True, filename=name)
            except Refused as error:
                status = self.cannot_make(logger, name, error)
        context |= {"statement": statement, "printed": printed_statement(statement)}
        return render(request, "portal/statement.html", context, status=status)
