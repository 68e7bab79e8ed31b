"""Finding the mechanisms: each package here is one."""

import pkgutil
from importlib import import_module
from types import ModuleType

import billing.mechanisms


def modules_named(name: str) -> list[ModuleType]:
    """That module of each package."""
    found = pkgutil.iter_modules(billing.mechanisms.__path__, "billing.mechanisms.")
    return [import_module(f"{one.name}.{name}") for one in found if one.ispkg]
