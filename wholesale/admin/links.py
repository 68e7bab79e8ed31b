"""No link in the admin leads its reader to a refusal.

Columns and panels make links with no reader in sight. So a finished page is gone over once, with
one query for each kind of record on it, and a link that its reader cannot follow is taken away.
"""

import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import Resolver404, resolve, reverse

from wholesale.admin.scope import within_reach
from wholesale.values.advice import advising_for_forms

View = Callable[[HttpRequest], HttpResponse]
Forwarder = Callable[[Any, int], str | None]

# In place of the name of a record that belongs to an operator whom the reader does not look after.
NOT_SHOWN = "Not shown to you"

# As `link` and the templates write them. Whatever a user typed has been escaped, and cannot match.
_LINK = re.compile(r'<a class="desk-(link|button)[^"]*" href="(/[^"]*)">(.*?)</a>', re.DOTALL)
_forwarders: dict[type[Model], Forwarder] = {}


def forwards(model: type[Model]) -> Callable[[Forwarder], Forwarder]:
    """Register what gives a new address, given the request and the id of a record that has gone."""
    return lambda forwarder: _forwarders.setdefault(model, forwarder)


def admin_links(respond: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path.startswith(reverse("admin:index")):
            return respond(request)
        with advising_for_forms():
            response = respond(request)
        if not request.user.is_staff:
            return response
        if response.status_code == 404:
            return _forwarded(request) or response
        if not response.streaming and response.get("Content-Type", "").startswith("text/html"):
            response.content = _without_dead_ends(response.content.decode(), request)
        return response

    return middleware


class _Target(NamedTuple):
    desk: Any
    view: str
    pk: int | None

    def is_allowed(self, request: HttpRequest) -> bool:
        if self.view == "add":
            return self.desk.has_add_permission(request)
        if form := getattr(self.desk, "list_forms", {}).get(self.view):
            return self.desk.allows(request, form)
        form = getattr(self.desk, "record_forms", {}).get(self.view)
        may_view = self.desk.has_view_permission(request)
        return may_view and (form is None or self.desk.allows(request, form))


def _targets(addresses: Iterable[str]) -> dict[str, _Target]:
    """Of those that lead to a desk."""
    desks = {desk.opts.label_lower: desk for desk in admin.site._registry.values()}
    found = {}
    for address in addresses:
        try:
            match = resolve(urlsplit(html.unescape(address)).path)
        except Resolver404:
            continue
        *name, view = (match.url_name or "").split("_", 2)
        if match.namespace == "admin" and (desk := desks.get(".".join(name))):
            pk = str(match.kwargs.get("object_id", ""))
            found[address] = _Target(desk, view, int(pk) if pk.isdecimal() else None)
    return found


def _forwarded(request: HttpRequest) -> HttpResponse | None:
    for desk, _, pk in _targets([request.path]).values():
        if pk and desk.model in _forwarders and (to := _forwarders[desk.model](request, pk)):
            return redirect(to)
    return None


def _without_dead_ends(page: str, request: HttpRequest) -> str:
    targets = _targets({match[2] for match in _LINK.finditer(page)})
    wanted = defaultdict(set)
    for desk, _, pk in targets.values():
        if pk is not None:
            wanted[desk].add(pk)
    absent = {desk: pks - _ids(desk.get_queryset(request), pks) for desk, pks in wanted.items()}
    secret = {desk: _out_of_reach(desk, pks, request.user) for desk, pks in absent.items() if pks}

    def mend(match: re.Match[str]) -> str:
        kind, address, text = match.groups()
        if (target := targets.get(address)) is None:
            return match[0]
        if target.pk not in absent.get(target.desk, ()) and target.is_allowed(request):
            return match[0]
        if kind == "button":
            return ""
        return NOT_SHOWN if target.pk in secret.get(target.desk, ()) else text

    return _LINK.sub(mend, page)


def _ids(records: Any, among: set[int]) -> set[int]:
    chosen = records.prefetch_related(None).order_by().filter(pk__in=among)
    return set(chosen.values_list("pk", flat=True))


def _out_of_reach(desk: Any, pks: set[int], user: Any) -> set[int]:
    if not hasattr(desk, "operator_path"):
        return set()
    stored = desk.model._base_manager.all()
    return _ids(stored, pks) - _ids(within_reach(stored, user), pks)
