"""An operator's standing against its minimums and targets."""

from typing import Any

from django.views.generic import TemplateView

from billing.portal.base import PortalView
from billing.reports.commitments import commitments_today


class Commitments(PortalView, TemplateView):
    section = "commitments"
    template_name = "portal/commitments.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(commitments=commitments_today(self.operator))
