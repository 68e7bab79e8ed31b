"""Sets, products and price items. Orders and charges name them, so none is ever removed."""

from collections.abc import Iterable
from typing import Any, cast

from django import forms
from django.contrib import admin

from pricing.actions.edit_book import editing_book
from pricing.admin.book import BookForm
from pricing.admin.changing import GOES_TO_A_LIST, ChangeForm
from pricing.admin.prices import prices_panel, timeline_panel
from pricing.admin.wording import versions_panel, waiting_for
from pricing.models import BookChange, PriceItem, PriceRow, Product, ProductSet
from pricing.queries import book_of
from pricing.rules.prices import ONE_OFF_UNITS, Item
from pricing.rules.versions import Part, write_traits
from pricing.rules.vocabulary import meaning_of
from pricing.stored_versions import stored_versions
from wholesale.admin.forms import Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import Panel, column, link, shown
from wholesale.facts.audit import Author


class _CatalogueForm(BookForm, ChangeForm):
    """A new record or a new name is saved at once. What bears on a charge waits for approval."""

    table: str
    # Of its fields, those that only describe it.
    wording: tuple[str, ...] = ("name",)
    button = "Save"

    def prepare(self) -> None:
        if self.instance.pk:
            self.ask_when(self.instance.provider)
            self.intro = (
                "A new name is saved at once. A change that bears on charges is dated."
                f" {GOES_TO_A_LIST}"
            )

    def traits(self) -> dict[str, Any]:
        raise NotImplementedError

    def perform(self, author: Author) -> Done:
        if not self.instance.pk:
            return super().perform(author)
        done, changed = Done("Nothing was changed.", self.record), set(self.changed_data)
        if changed & {*self.wording, "priced_by"}:
            # Afresh, since the instance also holds what has to wait.
            stored = type(self.record).objects.get(pk=self.record.pk)
            with editing_book(self.provider):
                author.update(
                    stored, **{name: getattr(self.instance, name) for name in self.wording}
                )
            done = Done(f"Saved {stored}.", stored)
        dating = {"applies", "start", "last_day", "price_list", "why"}
        is_redated = self.cleaned_data["start"] or self.corrects_history
        if changed - {*self.wording, "priced_by", *dating} or (is_redated and changed <= dating):
            definition = write_traits(self.table, **self.traits())
            change = BookChange(table=self.table, name=self.record.code, definition=definition)
            return self.draft(change, author)
        return done


class _CatalogueDesk(HistoryDesk):
    add_form: type[_CatalogueForm]

    def _part(self, record: Any) -> Part:
        return Part(self.add_form.table, record.code)

    def warnings(self, record: Any) -> Iterable[str]:
        last = stored_versions(record.provider)[self._part(record)][-1]
        if last.days.start > record.provider.today():
            yield f"This is how it will stand from {shown(last.days.start)}. See its versions."
        yield from waiting_for(record.provider, self._part(record))

    def panels(self, record: Any) -> Iterable[Panel]:
        return versions_panel(record.provider, self._part(record))


class SetForm(_CatalogueForm):
    table = "set"
    fixed = ("code",)
    includes = forms.MultipleChoiceField(
        required=False, widget=forms.CheckboxSelectMultiple, help_text="The sets that it gathers."
    )

    class Meta:
        model = ProductSet
        fields = ("code", "name", "includes")

    def prepare(self) -> None:
        others = self.instance.provider.product_sets.exclude(pk=self.instance.pk)
        field = cast(forms.ChoiceField, self.fields["includes"])
        field.choices = list(others.values_list("code", "code"))
        super().prepare()

    def traits(self) -> dict[str, Any]:
        return {"includes": self.instance.includes}


@admin.register(ProductSet)
class SetDesk(_CatalogueDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 50, "Product sets", "category")
    operator_path = None
    list_display = facts = ("code", "name", column("Includes", lambda s: s.includes), "provider")
    list_filter = ("provider",)
    search_fields = ("code", "name")
    add_form = SetForm
    record_forms = {"edit": SetForm}

    def panels(self, record: ProductSet) -> Iterable[Panel]:
        yield from super().panels(record)
        rows = [(link(product, product.code), product.name) for product in record.products.all()]
        yield Panel("Its own products", ["Code", "Name"], rows, Product)


class ProductForm(_CatalogueForm):
    """A field for each attribute that the book's products have."""

    table = "product"
    fixed = ("code",)

    class Meta:
        model = Product
        fields = ("code", "name", "product_set", "rent_free")
        help_texts = {"rent_free": "Otherwise it needs a price item with the same code first."}

    def prepare(self) -> None:
        provider = self.instance.provider
        sets = cast(forms.ModelChoiceField[ProductSet], self.fields["product_set"])
        sets.queryset = provider.product_sets.all()
        self.attributes = sorted(book_of(provider).attribute_names - {"rent_free", "set"})
        for name in self.attributes:
            self.fields[f"attribute_{name}"] = forms.CharField(
                label=name.replace("_", " ").capitalize(),
                required=False,
                max_length=100,
                initial=self.instance.attributes.get(name),
            )
        super().prepare()

    def traits(self) -> dict[str, Any]:
        new = self.instance
        return {
            "set": new.product_set.code,
            "rent_free": new.rent_free,
            "attributes": new.attributes,
        }

    def clean(self) -> None:
        super().clean()
        given = {name: self.cleaned_data.get(f"attribute_{name}") for name in self.attributes}
        self.instance.attributes = {name: text for name, text in given.items() if text}


@admin.register(Product)
class ProductDesk(_CatalogueDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 40, "Products", "inventory_2")
    operator_path = None
    list_display = ("code", "name", "product_set", "provider")
    list_filter = ("provider", "product_set")
    search_fields = ("code", "name")
    facts = (*list_display, "rent_free", "attributes")
    add_form = ProductForm
    record_forms = {"edit": ProductForm}

    def panels(self, record: Product) -> Iterable[Panel]:
        yield from super().panels(record)
        codes = book_of(record.provider).rental_items(record.code)
        rows = PriceRow.objects.filter(item__provider=record.provider, item__code__in=codes)
        yield prices_panel("Rental", rows)


class ItemForm(_CatalogueForm):
    table = "item"
    wording = ("name", "section", "selectors")
    fixed = ("code",)
    priced_by = forms.CharField(
        required=False, help_text="The terms or facts that choose among its rows, with commas."
    )

    class Meta:
        model = PriceItem
        fields = ("code", "name", "section", "per")

    def prepare(self) -> None:
        self.initial["priced_by"] = ", ".join(self.instance.selectors)
        # Its rows are keyed by these, and would never be found under others.
        has_rows = self.instance.pk and self.instance.pricelistrow_set.exists()
        self.fields["priced_by"].disabled = bool(has_rows)
        super().prepare()

    def traits(self) -> dict[str, Any]:
        return {"per": self.instance.per}

    def clean_per(self) -> str:
        per = self.cleaned_data["per"]
        item = Item(code="", name="", per=per, section="", selectors=(), prices=())
        known = {other.per for other in book_of(self.instance.provider).items.values()}
        if not item.is_one_off and item.months is None and per not in known:
            units = ", ".join(sorted({*ONE_OFF_UNITS, *known}))
            raise forms.ValidationError(f"Give one of {units}.")
        return per

    def clean_priced_by(self) -> Any:
        if not self.fields["priced_by"].disabled:
            names = self.cleaned_data["priced_by"].replace(",", " ").split()
            try:
                for name in set(names) - set(self.instance.selectors):
                    meaning_of(name, book_of(self.instance.provider))
            except ValueError as error:
                raise forms.ValidationError(str(error)) from None
            self.instance.selectors = sorted(set(names))
        return self.cleaned_data["priced_by"]


@admin.register(PriceItem)
class ItemDesk(_CatalogueDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 30, "Price items", "list")
    operator_path = None
    list_display = ("code", "name", "section", "per", "provider")
    list_filter = ("provider", "per")
    search_fields = ("code", "name", "section")
    facts = (*list_display, column("Priced by", lambda item: item.selectors))
    add_form = ItemForm
    record_forms = {"edit": ItemForm}

    def panels(self, record: PriceItem) -> Iterable[Panel]:
        yield from super().panels(record)
        yield prices_panel("Prices", PriceRow.objects.filter(item=record))
        yield timeline_panel(record)
