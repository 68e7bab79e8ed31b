"""What this app needs of `billing`, which it may not import."""

from django.dispatch import Signal

# With `change` and `author`. An edition has promotions, so only `billing` can store the whole.
# The answer is what it changed, a sentence to a line.
edition_approved = Signal()
# With `price_list` and `user`. The answer is a job that works out what it would refund or charge.
correction_drafted = Signal()
