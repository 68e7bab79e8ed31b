"""What a module adds to the admin beside its own desk: panels, forms and menu entries.

Each says where it goes, so no page depends on the order in which modules are imported, and an app
can add to the page of one that may not import it.
"""

from collections import defaultdict
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from django.contrib import admin
from django.db.models import Model
from django.urls import reverse

from wholesale.admin.forms import ActionForm
from wholesale.admin.showing import Panel, url_of

Show = TypeVar("Show", bound=Callable[..., Panel | None])

OVERVIEW = "Overview"


class PlacedPanel(NamedTuple):
    order: int
    tab: str
    show: Callable[..., Panel | None]
    # Whether operators share the record, so that `show` is also given the reader's own.
    is_shared: bool


_panels: dict[type[Model], list[PlacedPanel]] = defaultdict(list)
_forms: dict[tuple[type[Model], bool], dict[str, type[ActionForm]]] = defaultdict(dict)


def panel(
    model: type[Model], *, order: int, tab: str = OVERVIEW, shared: bool = False
) -> Callable[[Show], Show]:
    """Show it on a record's page, after the desk's own. Tabs go by their first panels' order."""

    def register(show: Show) -> Show:
        _panels[model].append(PlacedPanel(order, tab, show, shared))
        return show

    return register


def panels_of(model: type[Model]) -> list[PlacedPanel]:
    return sorted(_panels[model], key=lambda placed: placed.order)


def offer_forms(
    model: type[Model], forms: dict[str, type[ActionForm]], *, on_list: bool = False
) -> None:
    """By the last part of their addresses."""
    _forms[model, on_list].update(forms)


def forms_of(model: type[Model], *, on_list: bool) -> dict[str, type[ActionForm]]:
    return _forms[model, on_list]


class MenuSection(Enum):
    """Of the menu, in the order of a month's work."""

    ORDERS = "Orders"
    BILLING = "Billing"
    RECEIVABLES = "Receivables"
    PRICE_BOOK = "Price book"
    PARTIES = "Parties"
    ACCESS = "Access"


class MenuEntry(NamedTuple):
    """A desk that has one as its `menu` is in the menu."""

    section: MenuSection
    order: int
    title: str
    icon: str


_pages: dict[MenuEntry, tuple[str, Callable[[Any], bool]]] = {}


def offer_page(entry: MenuEntry, route: str, *, is_for: Callable[[Any], bool]) -> None:
    """Put a page that is no one desk's in the menu of those users that it is for."""
    _pages[entry] = route, is_for


def navigation(request: Any) -> list[dict[str, Any]]:
    desks = admin.site._registry.items()
    menus = ((getattr(desk, "menu", None), model) for model, desk in desks)
    items = [(menu, _item(menu, url_of(model), _viewers(model))) for menu, model in menus if menu]
    items += [(menu, _item(menu, reverse(name), test)) for menu, (name, test) in _pages.items()]
    items.sort(key=lambda pair: pair[0].order)
    dashboard = {"title": "Dashboard", "icon": "dashboard", "link": reverse("admin:index")}
    sections = (
        {"title": one.value, "items": [item for menu, item in items if menu.section is one]}
        for one in MenuSection
    )
    return [{"items": [dashboard]}, *sections]


def _viewers(model: type[Model]) -> Callable[[Any], bool]:
    allowing = [f"{model._meta.app_label}.{v}_{model._meta.model_name}" for v in ("view", "change")]
    return lambda user: any(map(user.has_perm, allowing))


def _item(entry: MenuEntry, address: str, is_for: Callable[[Any], bool]) -> dict[str, Any]:
    return {
        "title": entry.title,
        "icon": entry.icon,
        "link": address,
        "permission": lambda request: is_for(request.user),
    }
