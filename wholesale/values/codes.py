"""The short names by which files and commands refer to things."""

import re

CODE = re.compile(r"[a-z0-9][a-z0-9._-]{0,59}")
CODE_HELP = "A code is up to 60 lower-case letters, digits, dots, hyphens and underscores."

# The billing account that every operator has.
MAIN_ACCOUNT = "main"


def fold(text: str) -> str:
    """What is left of a code when case, and spaces for hyphens or underscores, do not count."""
    return re.sub(r"[\s_-]+", "-", text.strip().lower())
