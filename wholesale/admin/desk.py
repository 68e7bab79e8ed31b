"""The admin of one kind of record: a list, a page to read, and a form for each action.

Django's own change form would save a row behind the back of the action that owns it, so no desk
has one. Each declares its `operator_path`, which keeps an account manager to their own operators.
"""

from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import messages
from django.contrib.admin import RelatedFieldListFilter, ShowFacets
from django.contrib.admin.utils import label_for_field
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import path
from django.utils.text import capfirst, slugify
from unfold.admin import ModelAdmin
from unfold.paginator import InfinitePaginator

from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import OVERVIEW, MenuEntry, forms_of, panels_of
from wholesale.admin.scope import within_reach
from wholesale.admin.sending import Sending
from wholesale.admin.showing import Button, Panel, link, shown, url_of
from wholesale.models import Operator
from wholesale.web.once import allow_repeat


def _whose(record: Model) -> list[str]:
    return [record.provider.name] if hasattr(record, "provider") else []


class OwnedFilter(RelatedFieldListFilter):
    """For operators and the like, whose names and codes two providers may share."""

    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        records = within_reach(field.related_model.objects.select_related("provider"), request.user)
        records = records.order_by("provider__name", "name")
        if len({record.provider_id for record in records}) == 1:
            return [(record.pk, str(record)) for record in records]
        return [(record.pk, f"{record.provider}: {record}") for record in records]


class Desk(ModelAdmin):
    # The lookup from a record to its operator, or several if any will do. None if it has none.
    operator_path: str | tuple[str, ...] | None
    # Names of fields, or `column`s.
    facts: tuple[Any, ...] = ()
    # The tab on which they are shown.
    facts_tab = OVERVIEW
    add_form: type[ActionForm] | None = None
    # The foreign key that is settled before the add form is shown, as the form depends on it.
    owner = "provider"
    # By the last part of their addresses.
    record_forms: dict[str, type[ActionForm]] = {}
    list_forms: dict[str, type[ActionForm]] = {}
    menu: MenuEntry | None = None
    # For a subclass. Other modules use `wholesale.admin.registry`.
    later_panels: tuple[Callable[[Any], Panel], ...] = ()
    shared_panels: tuple[Callable[[Any, QuerySet[Operator]], Panel | None], ...] = ()

    actions = None
    list_before_template = "admin/desk/list_buttons.html"
    list_per_page = 50
    show_add_link = False

    def __getattribute__(self, name: str) -> Any:
        """Its forms are those of its class, and whatever other modules have offered by now."""
        own = super().__getattribute__(name)
        if name in ("record_forms", "list_forms"):
            return own | forms_of(self.model, on_list=name == "list_forms")
        return own

    @classmethod
    def offer(cls, forms: dict[str, type[ActionForm]], *, on_list: bool = False) -> None:
        """For a subclass. Other modules use `offer_forms`."""
        if on_list:
            cls.list_forms = cls.list_forms | forms
        else:
            cls.record_forms = cls.record_forms | forms

    def panels(self, record: Any) -> Iterable[Panel]:
        return ()

    def warnings(self, record: Any) -> Iterable[str]:
        return ()

    def links(self, record: Any) -> Iterable[Button]:
        return ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return within_reach(super().get_queryset(request), request.user)

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        owned = ("operator", "product_set")
        return [
            (name, OwnedFilter) if isinstance(name, str) and name.endswith(owned) else name
            for name in self.list_filter
        ]

    def get_urls(self) -> list[Any]:
        routes = [self.route(f"{name}/", name, self.list_form_view) for name in self.list_forms]
        routes += [
            self.route(f"<int:object_id>/{name}/", name, self.record_form_view)
            for name in self.record_forms
        ]
        return routes + super().get_urls()

    def route(self, address: str, name: str, view: Callable[..., Any]) -> Any:
        full_name = f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        return path(address, self.admin_site.admin_view(view), {"name": name}, name=full_name)

    def allows(self, request: Any, form: type[ActionForm]) -> bool:
        own = f"{self.opts.app_label}.{form.permission}_{self.opts.model_name}"
        return request.user.has_perm(form.permission if "." in form.permission else own)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.add_form is not None and super().has_add_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def find(self, request: HttpRequest, object_id: int | str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (record := self.get_object(request, str(object_id))) is None:
            raise Http404
        return record

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        request.current_app = self.admin_site.name
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        if not reaches_every_operator(request.user):
            theirs = set(operators_for(request.user).values_list("pk", flat=True))
            for panel in *context.get("panels", ()), *getattr(context.get("form"), "results", ()):
                panel.keep_to(theirs)
        return TemplateResponse(request, f"admin/desk/{template}.html", context)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        buttons = [
            Button(form.title, url_of(self.model, name))
            for name, form in self.list_forms.items()
            if self.allows(request, form)
        ]
        if self.has_add_permission(request):
            buttons.insert(0, Button(self.add_title(), url_of(self.model, "add"), "primary"))
        context = {"title": capfirst(self.opts.verbose_name_plural), "buttons": buttons}
        return super().changelist_view(request, context | (extra_context or {}))

    def add_title(self) -> str:
        return f"Add {self.opts.verbose_name}"

    def change_view(self, request: HttpRequest, object_id: str, **_: Any) -> HttpResponse:
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET"])
        record = self.find(request, object_id)
        buttons = [
            Button(form.title, url_of(record, name), form.tone)
            for name, form in self.record_forms.items()
            if self.allows(request, form)
            and form.is_for(record, request.user)
            and form.applies_to(record)
        ]
        placed = panels_of(self.model)
        tabs = {
            slugify(name): name for name in (OVERVIEW, *(one.tab for one in placed), self.facts_tab)
        }
        tab = tabs.get(request.GET.get("tab", ""), OVERVIEW)
        operators = operators_for(request.user)
        panels = [*self.panels(record)] if tab == OVERVIEW else []
        for one in (one for one in placed if one.tab == tab):
            panels += filter(
                None, [one.show(record, operators) if one.is_shared else one.show(record)]
            )
        if tab == OVERVIEW:
            panels += (panel(record) for panel in self.later_panels)
            panels += filter(None, (panel(record, operators) for panel in self.shared_panels))
        return self.page(
            request,
            "record",
            title=str(record),
            original=record,
            buttons=[*buttons, *self.links(record)],
            tabs=[
                Button(name, url_of(record, tab=slug), "current" * (name == tab))
                for slug, name in tabs.items()
            ],
            warnings=list(self.warnings(record)),
            facts=[self._fact(record, fact) for fact in self.facts if tab == self.facts_tab],
            panels=[panel for panel in panels if self._fit(request, panel)],
        )

    def history_view(self, request: HttpRequest, object_id: str, **_: Any) -> HttpResponse:
        raise Http404  # Django's own would show its log of a change form that no desk has.

    def _fact(self, record: Model, fact: Any) -> tuple[str, str]:
        value = fact(record) if callable(fact) else getattr(record, fact)
        return capfirst(str(label_for_field(fact, self.model))), shown(value)

    def _fit(self, request: HttpRequest, panel: Panel) -> bool:
        if panel.model is None:
            return True
        desk = self.admin_site.get_model_admin(panel.model)
        if not desk.has_add_permission(request):
            panel.add = ""
        return desk.has_view_permission(request)

    def add_view(self, request: HttpRequest, **_: Any) -> Any:
        if self.add_form is None or not self.has_add_permission(request):
            raise PermissionDenied
        title = self.add_title()
        if not self.owner:
            return self.run(request, self.add_form, self.model(), title)
        model = self.opts.get_field(self.owner).related_model
        owners = self.admin_site.get_model_admin(model).get_queryset(request)
        if chosen := request.GET.get(self.owner):
            owners = owners.filter(pk=chosen) if chosen.isdecimal() else owners.none()
        if len(owners) == 1:
            record = self.model(**{self.owner: owners[0]})
            return self.run(request, self.add_form, record, title, about=owners[0])
        rows = [
            [link(url_of(self.model, "add", **{self.owner: o.pk}), o), *_whose(o)] for o in owners
        ]
        name = model._meta.verbose_name
        choice = Panel(f"For which {name}?", [], rows, empty=f"There is no {name} to choose.")
        return self.page(request, "record", title=title, panels=[choice])

    def list_form_view(self, request: HttpRequest, name: str) -> Any:
        form = self.list_forms[name]
        if not self.allows(request, form):
            raise PermissionDenied
        return self.run(request, form, None, form.title)

    def record_form_view(self, request: HttpRequest, object_id: int, name: str) -> Any:
        form, record = self.record_forms[name], self.find(request, object_id)
        if not (self.allows(request, form) and form.is_for(record, request.user)):
            raise PermissionDenied
        if not form.applies_to(record):
            messages.error(request, f"“{form.title}” does not apply to {record} as it now stands.")
            return redirect(url_of(record))
        return self.run(request, form, record, form.title, about=record)

    def run(
        self, request: Any, kind: type[ActionForm], record: Any, title: str, about: Any = None
    ) -> Any:
        sending = Sending(request, kind, record)
        if isinstance(result := sending.result, Done):
            messages.success(request, result.message)
            return redirect(url_of(result.next_page))
        if result is not None:
            return result
        response = self.page(
            request,
            "form",
            title=title,
            about=about,
            original=record if about is record else None,
            form=sending.form,
            sending=sending,
            panels=sending.form.panels,
            back=url_of(record if record and about is record else self.model),
        )
        if not sending.is_done:
            allow_repeat(response)
        return response


class BigList:
    """For a table that may hold millions: it is never counted, and keeps its index's order."""

    paginator = InfinitePaginator
    show_full_result_count = False
    sortable_by = ()
    show_facets = ShowFacets.NEVER
