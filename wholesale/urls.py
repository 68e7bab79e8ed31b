from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(url="/portal/")),
    path("admin/", admin.site.urls),
    path("api/v1/", include("billing.api.urls")),
    path("portal/", include("billing.portal.urls")),
]
