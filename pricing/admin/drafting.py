"""The ways to start a price list: empty, for one operator, from a file, and by a percentage."""

from functools import partial
from typing import Any, cast

from django import forms
from django.db.models import Max

from pricing.actions import edit_price_list
from pricing.actions.index_prices import index_prices
from pricing.actions.load_prices import COLUMNS, load_prices
from pricing.models import PriceList
from wholesale.admin.forms import ActionForm, Done, RecordForm
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.facts.loading import run_load
from wholesale.models import Operator, Provider
from wholesale.tables import ReadOptions, SourceFile
from wholesale.values.problems import Refused
from wholesale.web.form_fields import decimal_mark_field, month_first_field


class DraftList(RecordForm):
    intro = (
        "Name it, add its rows, then propose it. Once it is final, every operator sees its name"
        " and pays its prices."
    )

    class Meta:
        model = PriceList
        fields = ("name",)

    def store(self, author: Author) -> None:
        edit_price_list.draft_price_list(self.instance, author=author)


class OperatorField(forms.ModelChoiceField[Operator]):
    """The form keeps its choices to the user's own."""

    def __init__(self, **options: Any) -> None:
        operators = Operator.objects.select_related("provider").order_by("provider__name", "name")
        super().__init__(operators, **options)

    def label_from_instance(self, obj: Operator) -> str:
        return f"{obj.provider}: {obj}"


class DraftPrivateList(ActionForm):
    title = "Draft private prices"
    button = "Make the draft"
    permission = "add"
    intro = (
        "They stand over the list on their own days, for one operator. Nobody else sees them, but"
        " for the staff who may reach that operator."
    )

    operator = OperatorField()
    name = forms.CharField(max_length=200, help_text="The operator sees it once the list is final.")

    def perform(self, author: Author) -> Done:
        operator, name = self.cleaned_data["operator"], self.cleaned_data["name"]
        draft = PriceList(provider=operator.provider, operator=operator, name=name)
        edit_price_list.draft_price_list(draft, author=author)
        return Done(f"Drafted {draft} for {operator}. Add its rows.", draft)


class _NewList(ActionForm):
    button = "Make the draft"
    permission = "add"

    provider = forms.ModelChoiceField(Provider.objects.all())
    name = forms.CharField(
        required=False, max_length=200, help_text="Operators see it once the list is final."
    )

    def prepare(self) -> None:
        field = cast(forms.ModelChoiceField[Any], self.fields["provider"])
        if len(providers := Provider.objects.all()[:2]) == 1:
            field.initial, field.empty_label = providers[0].pk, None


class IndexList(_NewList):
    title = "Index by a percentage"
    intro = (
        "It compounds on unrounded amounts. Private prices, and those that are TBC, are left alone."
    )

    percent = forms.DecimalField(max_digits=8, decimal_places=4, help_text="Negative for a cut.")
    start = forms.DateField(label="From")
    items = forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text="Item codes, with commas. Empty for every item.",
    )

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        draft = index_prices(
            given["provider"],
            percent=given["percent"],
            start=given["start"],
            items=given["items"].replace(",", " ").split(),
            name=given["name"],
            author=author,
        )
        return Done(f"Drafted {draft}.", draft)


class UploadList(_NewList):
    title = "Draft from a file"
    intro = (
        f"CSV or XLSX, with the columns {', '.join(COLUMNS.required)},"
        " and if needed when, to, note and operator. Each operator's rows make a private list."
    )

    file = forms.FileField()
    operator = OperatorField(
        label="Private to",
        required=False,
        empty_label="Nobody, unless the file says",
        help_text="For a file of one operator's prices.",
    )
    decimal = decimal_mark_field()
    month_first = month_first_field()

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        options = ReadOptions(given["month_first"], given["decimal"] or None)
        source = SourceFile.of(given["file"].name, given["file"].read(), options)
        load = partial(load_prices, as_draft=True, name=given["name"], operator=given["operator"])
        provider = given["provider"]
        last = provider.price_lists.aggregate(last=Max("pk", default=0))["last"]
        outcome = run_load(load, kind="prices", provider=provider, source=source, author=author)
        if not outcome.changed_anything:
            return Done("The file changes no price, so no list was drafted.", PriceList)
        draft, *more = provider.price_lists.filter(created_by=self.user, pk__gt=last)
        if more:
            return Done(f"{source.name}: {outcome}, in {len(more) + 1} lists.", PriceList)
        return Done(f"{source.name}: {outcome}.", draft)

    def show_refusal(self, refusal: Refused) -> None:
        more = f" Beyond those below, there are {refusal.more:,} more." if refusal.more else ""
        self.add_error(None, f"The file has problems, so nothing was stored.{more}")
        rows = [(p.row, p.reference, p.column, p.cause) for p in refusal.problems]
        self.results.append(Panel("Problems", ["Row", "Item", "Column", "Cause"], rows))
