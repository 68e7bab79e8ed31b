"""Products, prices and the language of a price book."""

import wholesale  # noqa: F401 (it serves this app's old names)
