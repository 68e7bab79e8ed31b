"""Orders, services and their periods, and what is measured on them."""

import wholesale  # noqa: F401 (it serves this app's old names)
