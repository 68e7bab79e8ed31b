"""The look of the admin. Settings import this, so it names views only by string."""

from typing import Any

from django.templatetags.static import static
from django.urls import reverse_lazy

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
    "SIDEBAR": {"navigation": "wholesale.admin.registry.navigation"},
}
