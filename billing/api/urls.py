from django.urls import path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from billing.api import (
    accounts,
    catalogue,
    charges,
    faults,
    holds,
    invoices,
    manual_charges,
    orders,
    runs,
    services,
)

app_name = "api"

router = SimpleRouter()
for prefix, resource in {
    "providers": catalogue.Providers,
    "products": catalogue.Products,
    "promotions": catalogue.Promotions,
    "operators": accounts.Operators,
    "quotes": orders.Quotes,
    "orders": orders.Orders,
    "services": services.Services,
    "samples": services.Samples,
    "faults": faults.Faults,
    "bill-runs": runs.BillRuns,
    "holds": holds.Holds,
    "manual-charges": manual_charges.ManualCharges,
    "invoices": invoices.Invoices,
    "charges": charges.Charges,
}.items():
    router.register(prefix, resource, basename=prefix)

# These two describe the API, hold nobody's data, and need no token.
_docs = SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="api/docs.html")
urlpatterns = [
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs/", _docs, name="docs"),
    *router.urls,
]
