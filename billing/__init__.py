"""Rating, the ledger, invoices and receivables, and the ways in to them."""

import wholesale  # noqa: F401 (it serves this app's old names)
