"""An invoice and the copies that have replaced it, which are all one debt."""

from billing.models import Invoice


def issues_from(invoice: Invoice) -> list[Invoice]:
    """Itself, and each reissue in turn."""
    issues = [invoice]
    while later := issues[-1].followers.filter(purpose=Invoice.Purpose.REISSUE).first():
        issues.append(later)
    return issues


def latest_issue(invoice: Invoice) -> Invoice:
    return issues_from(invoice)[-1]


def first_issue(invoice: Invoice) -> Invoice:
    while invoice.follows and invoice.purpose == Invoice.Purpose.REISSUE:
        invoice = invoice.follows
    return invoice


def is_retaxed(invoice: Invoice) -> bool:
    """Whether it is a reissue that corrected the tax."""
    if invoice.purpose != Invoice.Purpose.REISSUE or not invoice.follows:
        return False
    ours, theirs = (
        set(one.tax_lines.values_list("treatment", "percent", "net"))
        for one in (invoice, invoice.follows)
    )
    return ours != theirs


def taxed_on(invoice: Invoice) -> Invoice:
    """The document for which its tax was worked out. A copy has that of what it copies."""
    copies = (Invoice.Purpose.CANCELLATION, Invoice.Purpose.REISSUE)
    while invoice.follows and invoice.purpose in copies and not is_retaxed(invoice):
        invoice = invoice.follows
    return invoice
