"""The look and the menu of the admin. Settings import this, so it names views only by string."""

from typing import Any

from django.templatetags.static import static
from django.urls import reverse_lazy

# In the order of a month's work. Each item is a title, an icon and the model that it lists.
_MENU = {
    "Orders": [
        ("Orders", "assignment", "orders.order"),
        ("Services", "cable", "orders.service"),
        ("Uploads", "upload_file", "wholesale.load"),
        ("My jobs", "hourglass_top", "billing.job"),
    ],
    "Billing": [
        ("Bill runs", "play_circle", "billing.billrun"),
        ("Bills and drafts", "fact_check", "billing.bill"),
        ("Invoices", "receipt_long", "billing.invoice"),
        ("Holds", "pause_circle", "billing.hold"),
        ("Accepted months", "task_alt", "orders.acceptedmonth"),
        ("Manual charges", "edit_note", "billing.manualcharge"),
    ],
    "Receivables": [
        ("Payments and statements", "payments", "billing.entry"),
        ("Disputes", "gavel", "billing.dispute"),
        ("Late charges", "schedule", "billing.latecharge"),
        ("E-mails", "mail", "billing.delivery"),
    ],
    "Price book": [
        ("Prices", "sell", "pricing.pricerow"),
        ("Price lists", "published_with_changes", "pricing.pricelist"),
        ("Price items", "list", "pricing.priceitem"),
        ("Products", "inventory_2", "pricing.product"),
        ("Product sets", "category", "pricing.productset"),
        ("Rules", "rule", "pricing.rule"),
        ("Promotions", "redeem", "promotions.promotion"),
    ],
    "Parties": [
        ("Operators", "storefront", "wholesale.operator"),
        ("Providers", "hub", "wholesale.provider"),
        ("Areas", "map", "orders.area"),
    ],
    "Access": [
        ("Users", "person", "auth.user"),
        ("Groups", "group", "auth.group"),
        ("Portal users", "badge", "wholesale.portaluser"),
        ("API tokens", "key", "billing.apitoken"),
    ],
}
# Lightness and chroma of each shade of one slate blue.
_SHADES = {
    "50": "97.5% .01",
    "100": "94.5% .022",
    "200": "89% .04",
    "300": "81% .065",
    "400": "72% .09",
    "500": "64% .1",
    "600": "49% .1",
    "700": "42% .09",
    "800": "36% .07",
    "900": "30% .055",
    "950": "22% .04",
}


def _item(title: str, icon: str, model: str) -> dict[str, Any]:
    app, name = model.split(".")
    allowing = [f"{app}.{verb}_{name}" for verb in ("view", "change")]
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(f"admin:{app}_{name}_changelist"),
        "permission": lambda request: any(map(request.user.has_perm, allowing)),
    }


_DASHBOARD = {
    "title": "Dashboard",
    "icon": "dashboard",
    "link": reverse_lazy("admin:index"),
}
ADMIN_THEME: dict[str, Any] = {
    "SITE_TITLE": "wholesale",
    "SITE_HEADER": "wholesale",
    "SITE_SYMBOL": "hub",
    "SITE_URL": None,
    "DASHBOARD_CALLBACK": "billing.admin.dashboard.dashboard",
    "SITE_FAVICONS": [{"rel": "icon", "href": lambda request: static("admin-desk/icon.svg")}],
    "STYLES": [lambda request: static("admin-desk/desk.css")],
    "COLORS": {"primary": {shade: f"oklch({tone} 240)" for shade, tone in _SHADES.items()}},
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": reverse_lazy("admin:password_change")},
            {"title": "Two-step sign-in", "link": reverse_lazy("portal:two-step")},
        ]
    },
    "SIDEBAR": {
        "navigation": [
            {"items": [_DASHBOARD]},
            *(
                {"title": title, "items": [_item(*item) for item in items]}
                for title, items in _MENU.items()
            ),
        ]
    },
}
