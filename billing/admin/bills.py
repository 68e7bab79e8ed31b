"""One operator's month: the page on which a draft is reviewed."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from billing.admin.comparison import comparison_panel
from billing.admin.dashboard import PARTS, dashboard_part
from billing.admin.holds import holds_panel
from billing.admin.invoices import invoice_panels
from billing.admin.run_forms import AddToDraft, IssueBill, Redraft, bill_warnings, total_of
from billing.invoicing.draft_bill import discard_draft
from billing.ledger.scope import stale_drafts
from billing.models import Bill, Invoice, RunEntry
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import (
    MONTH,
    PROVIDER,
    STATUS,
    Panel,
    badge,
    column,
    link,
    money,
    month_name,
    url_of,
)
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.problems import Refused


def _invoice(bill: Bill) -> str:
    return format_html_join(" ", "{}", ([link(one)] for one in bill.own_invoices if one.is_issued))


def _purchase_order(invoice: Invoice) -> str:
    """As it was printed or, for a draft, as it would be today."""
    if invoice.is_issued:
        return str(invoice.buyer.get("buyer_reference", ""))
    account = invoice.billing_account
    return (account.buyer_reference if account else "") or invoice.operator.buyer_reference


def _accounts_panel(invoices: list[Invoice]) -> Panel:
    rows = [
        (
            *(one.account, link(one) if one.is_issued else "Draft"),
            *(_purchase_order(one), one.sent_to),
            *(money(amount, one.currency) for amount in (one.net, one.tax, one.total)),
        )
        for one in invoices
    ]
    header = ["Account", "Invoice", "Purchase order", "Goes to", "Net", "Tax", "Total"]
    return Panel("Billing accounts", header, rows, figures=3)


class DiscardDraft(ActionForm):
    title = button = "Discard"
    tone = "danger"
    intro = "The operator's later drafts go with it. No invoice number is used up."
    permission = "delete"
    asks_why = False

    @classmethod
    def applies_to(cls, record: Bill) -> bool:
        return record.status != Bill.Status.ISSUED

    def as_seen(self) -> dict[str, str]:
        drafts = self.record.operator.bills.filter(month__gte=self.record.month).order_by("month")
        return {"Drafts that go": ", ".join(month_name(draft.month) for draft in drafts)}

    def perform(self, author: Author) -> Done:
        # The run would only draft it again and, if it is issuing, issue that unseen.
        if RunEntry.objects.filter(operator=self.record.operator, run__finished_at=None).exists():
            raise Refused("A run is working on this operator's bills. Wait for it to finish.")
        discard_draft(self.record)
        return Done(f"Discarded the draft for {self.record}.", Bill)


class StaleFilter(admin.SimpleListFilter):
    title, parameter_name = "freshness", "stale"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Out of date")]

    def queryset(self, request: Any, bills: Any) -> Any:
        return stale_drafts(bills) if self.value() else bills


@admin.register(Bill)
class BillDesk(Desk):
    menu = MenuEntry(MenuSection.BILLING, 20, "Bills and drafts", "fact_check")
    operator_path = "operator"
    list_display = (
        *(MONTH, "operator", PROVIDER, STATUS, column("Invoice", _invoice)),
        *(column("Warnings", lambda bill: len(bill.warnings) or None), column("Total", total_of)),
    )
    list_select_related = ("operator__provider",)
    list_filter = ("status", StaleFilter, "operator__provider", "operator")
    date_hierarchy = "month"
    search_fields = ("operator__name", "operator__code")
    facts = (
        *(
            "operator",
            PROVIDER,
            MONTH,
            STATUS,
            column("Invoice", _invoice),
            column("Total", total_of),
        ),
        column("Total of the bill before", lambda bill: total_of(bill.previous)),
    )
    record_forms = {
        "issue": IssueBill,
        "charge": AddToDraft,
        "redraft": Redraft,
        "discard": DiscardDraft,
    }

    def get_queryset(self, request: HttpRequest) -> QuerySet[Bill]:
        return super().get_queryset(request).prefetch_related("invoices")

    def get_urls(self) -> list[Any]:
        parts = [self.route(f"{name}/", name, dashboard_part) for name in PARTS]
        return parts + super().get_urls()

    def warnings(self, record: Bill) -> Iterable[str]:
        return bill_warnings(record)

    def panels(self, record: Bill) -> Iterable[Panel]:
        if record.status != Bill.Status.RATING:
            invoices = record.own_invoices
            if is_split := any(invoice.other_account for invoice in invoices):
                yield _accounts_panel(invoices)
            if record.previous:
                yield comparison_panel(record, record.previous)
            for invoice in invoices:
                for one in invoice_panels(invoice):
                    one.title = f"Account {invoice.account}: {one.title}" if is_split else one.title
                    yield one
            yield holds_panel(record)


@panel(Operator, order=20)
def bills_panel(operator: Operator) -> Panel:
    return Panel(
        "Latest bills",
        ["Month", "Status", "Invoice", "Total"],
        [
            (link(bill, month_name(bill.month)), badge(bill.status), _invoice(bill), total_of(bill))
            for bill in operator.bills.prefetch_related("invoices")[:6]
        ],
        Bill,
        empty="Not billed yet.",
        more=url_of(Bill, operator__id__exact=operator.pk),
        figures=1,
    )
