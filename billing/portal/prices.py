"""The provider's price list as of any day, with the operator's own private prices."""

import logging

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render

from billing.portal.base import PortalView
from billing.reports.price_list import FORMATS, AsOf, price_list_file
from pricing.sheet import price_sheet
from wholesale.values.problems import Refused

logger = logging.getLogger(__name__)


class Prices(PortalView):
    section = "prices"

    def get(self, request: HttpRequest, format_: str = "") -> HttpResponseBase:
        if format_ and format_ not in FORMATS:
            raise Http404
        form, provider = AsOf(request.GET), self.operator.provider
        status = 200 if form.is_valid() else 400
        day = form.cleaned_data.get("on") or provider.today()
        sheet = price_sheet(provider, day, self.operator)
        if format_ and form.is_valid():
            try:
                return price_list_file(sheet, format_)
            except Refused as error:
                status = self.cannot_make(logger, "The price list", error)
        context = self.get_context_data(sheet=sheet, form=form)
        return render(request, "portal/prices.html", context, status=status)
