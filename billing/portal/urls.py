from django.urls import path

from billing.portal import (
    accounts,
    balance,
    charges,
    commitments,
    invoices,
    lines,
    prices,
    promotions,
    team_urls,
    usage,
)

app_name = "portal"
urlpatterns = [
    path("", balance.Home.as_view(), name="home"),
    path("statement/", balance.StatementPage.as_view(), name="statement"),
    path("statement.<slug:format_>", balance.StatementPage.as_view(), name="statement-file"),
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
    path("invoices/<slug:number>/changes/", charges.Changes.as_view(), name="changes"),
    path("invoices/<slug:number>/charges/", charges.ChargeList.as_view(), name="charges"),
    path("invoices/<slug:number>/kinds/<slug:kind>/", charges.ChargeList.as_view(), name="kind"),
    path(
        "invoices/<slug:number>/corrections/<slug:kind>/",
        charges.ChargeList.as_view(corrections=True),
        name="corrections",
    ),
    path("invoices/<slug:number>/rows/<int:row>/", charges.ChargeList.as_view(), name="row"),
    path(
        "invoices/<slug:number>/charges/<int:charge>/", charges.ChargePage.as_view(), name="charge"
    ),
    path("disputes/", charges.DisputeList.as_view(), name="disputes"),
    path("lines/", lines.LineList.as_view(), name="lines"),
    path("lines/<int:service>/", lines.LinePage.as_view(), name="line"),
    path("orders/", lines.OrderList.as_view(), name="orders"),
    path("orders/<int:order>/", lines.OrderPage.as_view(), name="order"),
    path("prices/", prices.Prices.as_view(), name="prices"),
    path("prices.<slug:format_>", prices.Prices.as_view(), name="prices-file"),
    path("promotions/", promotions.PromotionList.as_view(), name="promotions"),
    path("promotions/<int:promotion>/", promotions.PromotionPage.as_view(), name="promotion"),
    path(
        "promotions/<int:promotion>/early-leavers.csv",
        promotions.WatchedDownload.as_view(),
        name="early-leavers",
    ),
    path(
        "promotions/<int:promotion>/eligible-lines.csv",
        promotions.EligibleDownload.as_view(),
        name="eligible-lines",
    ),
    path("areas/", usage.Areas.as_view(), name="areas"),
    path("commitments/", commitments.Commitments.as_view(), name="commitments"),
    path("usage/", usage.UsageList.as_view(), name="usage"),
    path("usage/<slug:number>/", usage.UsageByLine.as_view(), name="usage-by-line"),
    path("usage/<slug:number>/account/", usage.InvoiceWorksheets.as_view(), name="worksheets"),
    path("usage/<slug:number>/<int:charge>/", usage.WorksheetPage.as_view(), name="worksheet"),
    path(
        "usage/<slug:number>/<int:charge>/<slug:name>.csv",
        usage.SamplesDownload.as_view(),
        name="samples",
    ),
    *team_urls.urlpatterns,
]
