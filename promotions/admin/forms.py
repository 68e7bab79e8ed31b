"""A promotion's form asks only for what its benefit uses, and offers what the price book has."""

from collections.abc import Iterable
from typing import Any, cast

from django import forms

from orders.admin.declared import NO_CHOICE, DeclaredField
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.kinds import Kind
from pricing.rules.usage import Percentile
from promotions.actions.edit_promotions import a_year_on, save_promotion, withdraw_promotion
from promotions.checks import EARNING_TYPES, FIELDS, rented_items
from promotions.models import Promotion
from promotions.rules.tiers import read_tiers
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, DatedForm, Done
from wholesale.admin.scope import within_reach
from wholesale.facts.audit import Author
from wholesale.models import Operator

_ALWAYS = ("code", "name", "start", "last_day", "operators")
_TERMS = (
    *("amount", "item", "tariff", "price_plan", "places", "places_per_operator", "paid_on"),
    *("percent", "months", "dated_by"),
    *("clawback_months", "clawback_days", "clawback_percent", "clawback_amount"),
    *("kinds", "order_types", "sets", "products", "rental_items"),
)
_TICKED = ("kinds", "order_types", "sets", "products", "rental_items")
_SPARE_TIERS = 3
_CHOSEN_BY_NAME = "The word by which an order chooses it. If empty, orders earn it without asking."


def _choices(book: Book) -> dict[str, Iterable[str]]:
    return {
        "kinds": [kind.value for kind in Kind],
        "order_types": EARNING_TYPES,
        "sets": sorted(book.sets),
        "products": sorted(book.products),
        "item": sorted(code for code, item in book.items.items() if item.is_one_off),
        "rental_items": sorted(rented_items(book)),
        "tariff": [tariff.code for tariff in book.rules(Percentile) if tariff.ports],
        "price_plan": sorted({plan for code in book.products for plan in book.plans_of(code)}),
    }


def _price_field(label: str, **options: Any) -> forms.DecimalField:
    return forms.DecimalField(label=label, min_value=0, max_digits=12, decimal_places=6, **options)


class PromotionForm(DatedForm):
    fixed = ("code",)
    conflict = "Another promotion has this code."

    operators = forms.ModelMultipleChoiceField(
        Operator.objects.none(),
        label="Only for",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="No other operator earns it, or learns of it. With none, it is for them all.",
    )

    class Meta:
        model = Promotion
        fields = ("code", "name", "start", *_TERMS)
        help_texts = {
            "code": "Invoices show it, and it cannot be changed later.",
            "dated_by": "Which of the order's dates must be in the period.",
            "paid_on": "The first of a month. Empty for the first bill that sees it earned.",
            "clawback_percent": "Nothing is taken back unless more than this leave early.",
        }

    def prepare(self) -> None:
        super().prepare()
        promotion, book = self.instance, book_of(self.instance.provider)
        needed, optional = FIELDS[promotion.benefit]
        used = {*needed, *optional, *(["dated_by"] if promotion.is_for_orders else [])}
        self.intro = f"{promotion.get_benefit_display()}."
        if promotion.pk:
            self.intro += " The next bills put right whatever a change makes over- or underpaid."
        field = cast(forms.ModelMultipleChoiceField[Operator], self.fields["operators"])
        field.queryset = promotion.provider.operators.all()
        self._tick_operators(promotion)
        for name, codes in _choices(book).items():
            self._offer(name, codes)
        self.fields = {name: self.fields[name] for name in (*_ALWAYS, *_TERMS)}
        for name in _TERMS:
            if name not in used:
                del self.fields[name]
            elif name in needed:
                self.fields[name].required = True
        if "amount" in used and promotion.benefit != Promotion.Benefit.WAIVER:
            self.fields["amount"].help_text = f"In {promotion.provider.currency}, before tax."
        self.fact_names = self._facts_to_ask(book) if "facts" in used else []
        self._ask_facts(book)
        self.tier_numbers = range(0)
        if "tiers" in used:
            self._ask_tiers()

    def _tick_operators(self, promotion: Promotion) -> None:
        named = operators_for(self.user).filter(pk__in=promotion.named_operators())
        self.initial["operators"] = list(named.values_list("pk", flat=True))

    def _offer(self, name: str, codes: Iterable[str]) -> None:
        plain, choices = self.fields[name], [(code, code) for code in codes]
        like: dict[str, Any] = {"label": plain.label, "help_text": plain.help_text}
        if name in _TICKED:
            self.fields[name] = forms.MultipleChoiceField(
                choices=choices, widget=forms.CheckboxSelectMultiple, required=False, **like
            )
        else:
            self.fields[name] = forms.ChoiceField(choices=[NO_CHOICE, *choices], **like)

    def _facts_to_ask(self, book: Book) -> list[str]:
        """The order's own first. Nobody offers something for one exact date."""
        facts = sorted(book.facts.values(), key=lambda fact: fact.of != "order")
        return [one.name for one in facts if one.type != "date" or one.name in self.instance.facts]

    def _ask_facts(self, book: Book) -> None:
        for name in self.fact_names:
            fact, stored = book.facts[name], self.instance.facts.get(name, "")
            field = DeclaredField(fact, required=False, initial=stored)
            field.label = f"Only if the order says: {fact.title}"
            is_chosen = (fact.type, fact.of) == ("text", "order")
            field.help_text = _CHOSEN_BY_NAME if is_chosen else ""
            self.fields[f"fact_{name}"] = field

    def _ask_tiers(self) -> None:
        tiers = read_tiers(self.instance.tiers) if self.instance.tiers else []
        self.tier_numbers = range(1, max(len(tiers), 1) + _SPARE_TIERS)
        self.fields["tiers"] = _price_field(
            "Price for a Mbps beyond the tiers", initial=tiers[-1].per_mbps if tiers else None
        )
        for number in self.tier_numbers:
            kbps, price = tiers[number - 1] if number < len(tiers) else (None, None)
            self.fields[f"kbps_{number}"] = forms.IntegerField(
                label=f"Tier {number}: kbps a port", min_value=1, required=False, initial=kbps
            )
            self.fields[f"price_{number}"] = _price_field(
                f"Tier {number}: price for a Mbps", required=False, initial=price
            )

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        facts = {name: given.get(f"fact_{name}") for name in self.fact_names}
        self.instance.facts = {name: value for name, value in facts.items() if value}
        tiers = []
        for number in self.tier_numbers:
            kbps, price = given.get(f"kbps_{number}"), given.get(f"price_{number}")
            if kbps is not None and price is not None:
                tiers.append([kbps, str(price)])
            elif kbps is not None or price is not None:
                missing = f"kbps_{number}" if kbps is None else f"price_{number}"
                self.add_error(missing, "A tier needs both its kbps and its price.")
        if "tiers" in given:
            self.instance.tiers = [*tiers, [None, str(given["tiers"])]]

    def store(self, author: Author) -> None:
        save_promotion(self.instance, author=author, operators=self.cleaned_data["operators"])

    def perform(self, author: Author) -> Done:
        done = super().perform(author)
        # A manager who takes their last operator out of it can no longer open its page.
        is_theirs = within_reach(Promotion.objects.filter(pk=self.instance.pk), self.user).exists()
        return done if is_theirs else done._replace(next_page=Promotion)


class CopyPromotion(PromotionForm):
    title = "Copy"
    permission = "add"

    def __init__(self, *args: Any, record: Promotion, **options: Any) -> None:
        super().__init__(*args, record=a_year_on(record), **options)
        self._tick_operators(record)
        self.intro += " Its dates have moved on a year. Give it a code, and check its name."


class WithdrawPromotion(ActionForm):
    title = button = "Withdraw"
    tone = "danger"
    intro = "Whatever has been paid from that day on, the next bills take back."

    withdrawn_from = forms.DateField(help_text="The first day on which nothing is earned.")

    def prepare(self) -> None:
        self.initial["withdrawn_from"] = self.record.withdrawn_from
        if self.record.benefit == Promotion.Benefit.RETENTION:
            self.intro = "If it is withdrawn before its period ends, no line earns it."

    def perform(self, author: Author) -> Done:
        day = self.cleaned_data["withdrawn_from"]
        withdraw_promotion(self.record, first_day=day, author=author)
        return Done(f"Withdrew {self.record}.", self.record)


class RestorePromotion(ActionForm):
    title = button = "Put back"
    intro = "The next bills pay whatever was earned while it was withdrawn."

    @classmethod
    def applies_to(cls, record: Promotion) -> bool:
        return record.withdrawn_from is not None

    def perform(self, author: Author) -> Done:
        withdraw_promotion(self.record, first_day=None, author=author)
        return Done(f"Put back {self.record}.", self.record)
