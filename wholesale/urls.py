from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(url="/portal/")),
    # By this name, the admin's sign-in page links to it.
    path(
        "forgot-password/",
        RedirectView.as_view(pattern_name="portal:forgot-password"),
        name="admin_password_reset",
    ),
    path("admin/audit/", include("billing.admin.audit")),
    path("admin/", admin.site.urls),
    path("api/v1/", include("billing.api.urls")),
    path("portal/", include("billing.portal.urls")),
]
