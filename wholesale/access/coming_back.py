"""Signing in again after sending a form ends on a page, though the form's address may be none."""

from collections.abc import Callable
from urllib.parse import parse_qs, urlsplit

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import is_valid_path

View = Callable[[HttpRequest], HttpResponse]

_INTERRUPTED = "interrupted"


def coming_back(respond: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        if getattr(request.resolver_match, "namespace", "") not in ("admin", "portal"):
            return response
        if request.method == "POST" and _is_sent_to_sign_in(request, response):
            request.session[_INTERRUPTED] = request.path
            messages.warning(request, "You had been signed out, so that was not done.")
        elif request.method == "GET" and response.status_code == 405 and _wants_a_page(request):
            # That address may be no page either.
            request.session[_INTERRUPTED] = above = _address_above(request.path)
            return redirect(above)
        return response

    return middleware


def _is_sent_to_sign_in(request: HttpRequest, response: HttpResponse) -> bool:
    query = parse_qs(urlsplit(response.get("Location", "")).query)
    return query.get("next") == [request.get_full_path()]


def _wants_a_page(request: HttpRequest) -> bool:
    """A browser also comes from its address bar or its history. A program is told the truth."""
    was_interrupted = request.session.pop(_INTERRUPTED, None) == request.path
    return was_interrupted or "text/html" in request.headers.get("Accept", "")


def _address_above(path: str) -> str:
    above = path.rstrip("/").rpartition("/")[0] + "/"
    return above if is_valid_path(above) else _address_above(above)
