"""The look and the menu of the admin. Settings import this, so it names views only by string."""

from typing import Any

ADMIN_THEME: dict[str, Any] = {"SITE_TITLE": "wholesale", "SITE_HEADER": "wholesale"}
