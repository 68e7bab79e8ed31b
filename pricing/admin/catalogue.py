"""Sets, products and price items. Orders and charges name them, so none is ever removed."""

from collections.abc import Iterable
from typing import Any, cast

from django import forms
from django.contrib import admin

from pricing.admin.book import BookForm
from pricing.admin.prices import prices_panel, timeline_panel
from pricing.models import PriceItem, PriceRow, Product, ProductSet
from pricing.queries import book_of
from pricing.rules.prices import ONE_OFF_UNITS, Item
from pricing.rules.vocabulary import meaning_of
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import Panel, column, link


class SetForm(BookForm):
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


@admin.register(ProductSet)
class SetDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 50, "Product sets", "category")
    operator_path = None
    list_display = facts = ("code", "name", column("Includes", lambda s: s.includes), "provider")
    list_filter = ("provider",)
    search_fields = ("code", "name")
    add_form = SetForm
    record_forms = {"edit": SetForm}

    def panels(self, record: ProductSet) -> Iterable[Panel]:
        rows = [(link(product, product.code), product.name) for product in record.products.all()]
        yield Panel("Its own products", ["Code", "Name"], rows, Product)


class ProductForm(BookForm):
    """A field for each attribute that the book's products have."""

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

    def clean(self) -> None:
        super().clean()
        given = {name: self.cleaned_data.get(f"attribute_{name}") for name in self.attributes}
        self.instance.attributes = {name: text for name, text in given.items() if text}


@admin.register(Product)
class ProductDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 40, "Products", "inventory_2")
    operator_path = None
    list_display = ("code", "name", "product_set", "provider")
    list_filter = ("provider", "product_set")
    search_fields = ("code", "name")
    facts = (*list_display, "rent_free", "attributes")
    add_form = ProductForm
    record_forms = {"edit": ProductForm}

    def panels(self, record: Product) -> Iterable[Panel]:
        codes = book_of(record.provider).rental_items(record.code)
        rows = PriceRow.objects.filter(item__provider=record.provider, item__code__in=codes)
        yield prices_panel("Rental", rows)


class ItemForm(BookForm):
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
class ItemDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 30, "Price items", "list")
    operator_path = None
    list_display = ("code", "name", "section", "per", "provider")
    list_filter = ("provider", "per")
    search_fields = ("code", "name", "section")
    facts = (*list_display, column("Priced by", lambda item: item.selectors))
    add_form = ItemForm
    record_forms = {"edit": ItemForm}

    def panels(self, record: PriceItem) -> Iterable[Panel]:
        yield prices_panel("Prices", PriceRow.objects.filter(item=record))
        yield timeline_panel(record)
