"""Reading settings from the environment, so that a mistyped one is named and not ignored."""

import os
import re

from django.core.exceptions import ImproperlyConfigured

_YES, _NO = "true|yes|on|1", "false|no|off|0"


def setting(name: str, default: str = "", *, pattern: str = ".*", expected: str = "") -> str:
    """An empty variable counts as unset. The error leaves the value out, as it may be a secret."""
    value = os.environ.get(name, "")
    if value and not re.fullmatch(pattern, value, re.IGNORECASE | re.DOTALL | re.ASCII):
        raise ImproperlyConfigured(f"{name} must be {expected}.")
    return value or default


def switch(name: str) -> bool:
    value = setting(name, "no", pattern=f"{_YES}|{_NO}", expected="true or false")
    return value.lower() in _YES.split("|")


def seconds(name: str, default: int) -> float:
    return float(setting(name, str(default), pattern=r"\d+(\.\d+)?", expected="a number"))


def address(name: str, schemes: str, example: str) -> str:
    return setting(name, pattern=f"({schemes})://.*", expected=f"an address such as {example}")
