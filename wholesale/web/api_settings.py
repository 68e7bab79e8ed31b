"""Settings of the API and of its OpenAPI schema."""

from typing import Any

from wholesale.running.environment import setting

_RATE = setting(
    "WHOLESALE_API_RATE",
    "600/minute",
    pattern=r"\d+/(s|sec|second|m|min|minute|h|hour|d|day)",
    expected="a rate such as 600/minute",
).lower()

API_APPS = ["rest_framework", "django_filters", "drf_spectacular", "drf_spectacular_sidecar"]

FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["billing.api.access.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["billing.api.access.Allowed"],
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.UserRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"user": _RATE},
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "billing.api.pages.Pages",
    "DEFAULT_SCHEMA_CLASS": "billing.api.schema.Schema",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "billing.api.negotiation.FirstRenderer",
    # An error may repeat text that was sent, which need not be valid Unicode.
    "UNICODE_JSON": False,
    "EXCEPTION_HANDLER": "billing.api.conventions.answer_error",
    "URL_FORMAT_OVERRIDE": None,
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}

OPENAPI: dict[str, Any] = {
    "TITLE": "wholesale",
    "DESCRIPTION": "Prices, orders, bills and accounts. Amounts are strings.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    # Each list of choices stays with its field, since many fields are called `kind` or `state`.
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}
