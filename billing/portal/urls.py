from django.urls import path
from django.views.generic import RedirectView

from billing.portal import accounts, invoices, prices, promotions, usage

app_name = "portal"
urlpatterns = [
    path("", RedirectView.as_view(pattern_name="portal:invoices"), name="home"),
    path("sign-in/", accounts.SignIn.as_view(), name="sign-in"),
    path("sign-out/", accounts.SignOut.as_view(), name="sign-out"),
    path("password/", accounts.ChangePassword.as_view(), name="password"),
    path("invoices/", invoices.InvoiceList.as_view(), name="invoices"),
    path("invoices/<slug:number>/", invoices.InvoicePage.as_view(), name="invoice"),
    path(
        "invoices/<slug:number>.<slug:format_>", invoices.InvoiceDownload.as_view(), name="download"
    ),
    path(
        "invoices/<slug:number>/numbers/<int:line>.csv",
        promotions.NumbersDownload.as_view(),
        name="numbers",
    ),
    path("prices/", prices.Prices.as_view(), name="prices"),
    path("prices.<slug:format_>", prices.Prices.as_view(), name="prices-file"),
    path("promotions/", promotions.PromotionList.as_view(), name="promotions"),
    path("promotions/<int:promotion>/", promotions.PromotionPage.as_view(), name="promotion"),
    path(
        "promotions/<int:promotion>/early-leavers.csv",
        promotions.WatchedDownload.as_view(),
        name="early-leavers",
    ),
    path("usage/", usage.UsageList.as_view(), name="usage"),
    path("usage/<slug:number>/", usage.UsageByLine.as_view(), name="usage-by-line"),
    path("usage/<slug:number>/account/", usage.InvoiceWorksheets.as_view(), name="worksheets"),
    path("usage/<slug:number>/<int:charge>/", usage.WorksheetPage.as_view(), name="worksheet"),
    path(
        "usage/<slug:number>/<int:charge>/<slug:name>.csv",
        usage.SamplesDownload.as_view(),
        name="samples",
    ),
]
