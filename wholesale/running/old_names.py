"""An import finder that serves the old names in `wholesale.moved`."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_loader
from types import ModuleType
from typing import Any

from wholesale.moved import MOVED

_MODULES = {old: new for old, new in MOVED.items() if ":" not in old}
# By the module that now stands for their old one, the names that have left it.
_NAMES: dict[str, dict[str, str]] = defaultdict(dict)
for _old, _new in MOVED.items():
    _module, _, _name = _old.partition(":")
    if _name:
        _NAMES[_MODULES.get(_module, _module)][_name] = _new
    # A module is also a name in its package: `import wholesale`, then `wholesale.money`.
    while not _name and "." in _module:
        _package, _, _child = _module.rpartition(".")
        _NAMES[_package][_child], _module = _module, _package


def serve_old_names() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
    # An app may be the very first import, which then began before there was a finder.
    for name in _NAMES.keys() & sys.modules.keys():
        _add_old_names(sys.modules[name])


def released_name(module: str) -> str:
    """For a logger, whose name people filter on."""
    return next((old for old, new in _MODULES.items() if new == module), module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _MODULES:
            return spec_from_loader(name, _SameModule())
        if name not in _NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _GonePackage(), is_package=True)
        spec.loader = _WithOldNames(name, spec.origin)
        return spec


class _GonePackage(Loader):
    """It is still a step on the way to its modules."""

    def exec_module(self, module: ModuleType) -> None:
        _add_old_names(module)


class _SameModule(Loader):
    """The very module, so that setting one of its constants under the old name still works."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        _add_old_names(module)
        super().exec_module(module)


def _add_old_names(module: ModuleType) -> None:
    gone = _NAMES[module.__name__]

    def find(name: str) -> Any:
        if name == "__all__":  # which `import *` asks for
            own = [name for name in vars(module) if not name.startswith("_")]
            return [*own, *(name for name, home in gone.items() if ":" in home)]
        if name not in gone:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        home, _, new_name = gone[name].partition(":")
        return getattr(import_module(home), new_name) if new_name else import_module(home)

    vars(module)["__getattr__"] = find
