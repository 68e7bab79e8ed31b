"""Tells browsers what a page may load and run, so that text which slips into one cannot act."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase

_STRICT = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "'self'",
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}
# Both Unfold and Swagger UI write styles into the page, keep icons in their style sheets as
# data, and fetch from the server.
_APPLICATION = _STRICT | {
    "style-src": "'self' 'unsafe-inline'",
    "img-src": "'self' data:",
    "connect-src": "'self'",
}
_BY_PREFIX = {
    # Unfold is built on Alpine.js, which compiles the expressions in its attributes.
    "/admin/": _APPLICATION | {"script-src": "'self' 'unsafe-eval'", "font-src": "'self'"},
    "/api/": _APPLICATION,
}

Responder = Callable[[HttpRequest], HttpResponseBase]


def content_policy(get_response: Responder) -> Responder:
    def respond(request: HttpRequest) -> HttpResponseBase:
        response, path = get_response(request), request.path_info
        policy = next((p for start, p in _BY_PREFIX.items() if path.startswith(start)), _STRICT)
        response["Content-Security-Policy"] = "; ".join(map(" ".join, policy.items()))
        return response

    return respond
