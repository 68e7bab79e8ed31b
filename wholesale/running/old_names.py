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
_PACKAGES = {old.rpartition(".")[0] for old in _MODULES}
# By the module that now stands for their old one, the names that have left it.
_NAMES: dict[str, dict[str, str]] = defaultdict(dict)
for _old, _new in MOVED.items():
    _module, _, _name = _old.partition(":")
    if _name:
        _NAMES[_MODULES.get(_module, _module)][_name] = _new


def serve_old_names() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _MODULES:
            return spec_from_loader(name, _SameModule())
        if name not in _NAMES and name not in _PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path)
        if name in _PACKAGES:
            # One that is gone is still a step on the way to its modules.
            return spec or ModuleSpec(name, None, is_package=True)
        if spec and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
        return spec


class _SameModule(Loader):
    """The very module, so that setting one of its constants under the old name still works."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            if name not in _NAMES[self.name]:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            home, _, new_name = _NAMES[self.name][name].partition(":")
            return getattr(import_module(home), new_name)

        vars(module)["__getattr__"] = find
        super().exec_module(module)
