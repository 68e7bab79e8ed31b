"""Placing, amending and voiding one order."""

from typing import Any

from django import forms

from orders.actions.save_orders import record_of, save_orders, void_order
from orders.admin.declared import NO_CHOICE, DeclaredField
from orders.models import Order
from orders.rules.records import OrderRecord, OrderType, as_facts
from pricing.queries import book_of
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.values.problems import Problem, Refused

_AS_TYPED = (
    *("reference", "operator", "service", "ordered", "completed", "completed_time"),
    *("appointment", "appointment_time", "quantity", "new_service"),
)


class OrderForm(ActionForm):
    title = "Amend"

    reference = forms.CharField(max_length=60)
    operator = forms.TypedChoiceField(
        coerce=int, help_text="To transfer or novate, the one that gains the line."
    )
    type = forms.ChoiceField(choices=[(kind.value, kind.title()) for kind in OrderType])
    service = forms.CharField(required=False, max_length=60, help_text="Number or circuit id.")
    new_service = forms.CharField(
        label="New number",
        required=False,
        max_length=60,
        help_text="The line keeps its history, and its old number is free.",
    )
    product = forms.ChoiceField(required=False)
    item = forms.ChoiceField(required=False, help_text="Only for an order of type charge.")
    ordered = forms.DateField(required=False, help_text="Empty means the day completed.")
    quantity = forms.DecimalField(required=False, max_digits=14, decimal_places=6)
    completed = forms.DateField(required=False, help_text="Empty while the order is open.")
    completed_time = forms.TimeField(required=False)
    appointment = forms.DateField(required=False)
    appointment_time = forms.TimeField(required=False)

    def prepare(self) -> None:
        self.provider = self.record.provider
        self.book = book = book_of(self.provider)
        operators = operators_for(self.user).filter(provider=self.provider)
        self._offer("operator", list(operators.values_list("pk", "name")))
        self._offer("product", [(c, f"{c}: {one.name}") for c, one in book.products.items()])
        self._offer("item", [(c, f"{c}: {i.name}") for c, i in book.items.items() if i.is_one_off])
        areas = self.provider.areas.values_list("code", flat=True)
        for name, fact in book.facts.items():
            self.fields[f"fact_{name}"] = DeclaredField(fact, areas=areas, required=False)
        self.stored = record_of(self.record) if self.record.pk else None
        if self.stored:
            self.fields["reference"].disabled = True
            self.initial = self.stored._asdict() | {f"fact_{n}": v for n, v in self.stored.facts}
            if self.stored.type is OrderType.CHARGE:
                self.initial["item"] = self.initial.pop("product")

    def as_seen(self) -> dict[str, str]:
        """The desk compares the fields by itself, but voiding changes none of them."""
        return {"Status": self.record.status.capitalize()} if self.stored else {}

    def _offer(self, name: str, choices: list[Any]) -> None:
        field: Any = self.fields[name]
        field.choices = [NO_CHOICE, *choices]

    def field_for(self, column: str) -> str:
        if column == "product" and self.data.get("type") == OrderType.CHARGE:
            return "item"
        if column in self.book.facts:
            return f"fact_{column}"
        return "reference" if column == "order" else column

    def clean(self) -> None:
        if self.cleaned_data.get("type") == OrderType.CHARGE:
            if self.cleaned_data.get("product"):
                self.add_error("product", "A charge names an item, not a product.")
        elif self.cleaned_data.get("item"):
            self.add_error("item", "Only an order of type charge names an item.")
        for name in ("completed", "appointment"):
            if self.cleaned_data.get(f"{name}_time") and not self.cleaned_data.get(name):
                self.add_error(f"{name}_time", "A time needs its date.")

    def order(self) -> OrderRecord:
        given = self.cleaned_data
        facts = dict(self.stored.facts if self.stored else ())
        facts |= {name: given[f"fact_{name}"] for name in self.book.facts}
        values: dict[str, Any] = {name: given[name] for name in _AS_TYPED} | {
            "type": OrderType(given["type"]),
            "product": given["product"] or given["item"],
            "facts": as_facts({name: text for name, text in facts.items() if text}),
        }
        return self.stored._replace(**values) if self.stored else OrderRecord(**values)

    def refuse_a_taken_reference(self) -> None:
        """Saving would amend that order without a word."""
        same = self.provider.orders.filter(reference=self.cleaned_data["reference"])
        if not self.stored and same.exists():
            raise Refused([Problem("Another order has this reference.", column="order")])

    def perform(self, author: Author) -> Done | None:
        order = self.order()
        with changing(self.provider):
            self.refuse_a_taken_reference()
            outcome = save_orders(self.provider, [order], author=author)
        said = f"Saved {order.reference}." if outcome.changed_anything else "Nothing was changed."
        return Done(said, self.provider.orders.get(reference=order.reference))


class VoidOrder(ActionForm):
    title = button = "Void"
    tone = "danger"
    intro = "For an order entered by mistake. The next bill gives back whatever it has cost."

    @classmethod
    def applies_to(cls, record: Order) -> bool:
        return not record.void

    def perform(self, author: Author) -> Done:
        void_order(self.record, author=author)
        return Done(f"{self.record} is void.", self.record)


class RestoreOrder(ActionForm):
    title = button = "Restore"
    intro = "The order counts again, as if it had never been voided."

    @classmethod
    def applies_to(cls, record: Order) -> bool:
        return record.void

    def perform(self, author: Author) -> Done:
        order = record_of(self.record)._replace(void=False)
        save_orders(self.record.provider, [order], author=author)
        return Done(f"{self.record} is restored.", self.record)
