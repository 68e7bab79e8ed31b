"""What every portal page starts from: a signed-in user, and the one operator that they may see."""

import logging
from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.decorators import method_decorator
from django.views import View
from django.views.decorators.cache import never_cache
from django.views.generic.base import ContextMixin

from billing.reports.commitments import has_commitments
from wholesale.models import Operator, Provider
from wholesale.running.logs import set_subject
from wholesale.values.problems import Refused


def operator_of(request: HttpRequest) -> Operator | None:
    if not request.user.is_authenticated:
        return None
    operators = Operator.objects.select_related("provider")
    return operators.filter(portal_users__user=request.user).first()


def sole_provider() -> Provider | None:
    """Whose name to show before the operator is known. Among several, there is no telling."""
    providers = list(Provider.objects.all()[:2])
    return providers[0] if len(providers) == 1 else None


@method_decorator(never_cache, name="dispatch")
class PortalView(ContextMixin, View):
    """Start every query from `self.operator`: never look anything up by its id alone."""

    operator: Operator
    section = ""  # the entry of the menu that the page belongs under

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        if (operator := operator_of(request)) is None:
            context = {"provider": sole_provider()}
            return render(request, "portal/no_operator.html", context, status=403)
        self.operator = operator
        set_subject(operator=operator.code)
        try:
            return super().dispatch(request, *args, **kwargs)
        except Http404:
            return render(request, "404.html", self.frame(), status=404)

    def frame(self) -> dict[str, Any]:
        """What `portal/base.html` needs for its masthead and its menu."""
        provider = self.operator.provider
        return {
            "operator": self.operator,
            "provider": provider,
            "section": self.section,
            "has_commitments": has_commitments(provider),
        }

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**self.frame(), **kwargs)

    def cannot_make(self, log: logging.Logger, name: str, refusal: Refused) -> int:
        """Says so on the page, and gives its status. The cause may name places on the server."""
        log.error("%s cannot be served: %s", name, refusal)
        messages.error(self.request, "The PDF cannot be made just now. Try the spreadsheet.")
        return 503
