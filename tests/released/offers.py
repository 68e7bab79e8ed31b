"""Record what this version offers to programs: `python -m tests.released.offers FILE`."""

import ast
import inspect
import json
import lzma
import re
import sys
from importlib import import_module
from pathlib import Path

APPS = ("wholesale", "pricing", "orders", "promotions", "billing")


def arguments_of(thing):
    """`name` is required and `name=` is not. Those after `*` are given by name alone."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    written = [p.name + "=" * (p.default is not p.empty) for p in named]
    by_place = sum(p.kind is not p.KEYWORD_ONLY for p in named)
    return [*written[:by_place], "*", *written[by_place:]]


def _public(body):
    for node in body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        names = [
            n.id
            for t in filter(None, targets)
            for n in ast.walk(t)
            if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        ]
        is_defined = isinstance(node, ast.FunctionDef | ast.ClassDef)
        for name in [node.name] if is_defined else [] if isinstance(node, ast.For) else names:
            if not name.startswith("_"):
                yield name, node


def names():
    """Every public constant, function, class and method, with its arguments if it has any."""
    for app in APPS:
        root = Path(import_module(app).__file__).parent
        for file in sorted(root.rglob("*.py")):
            parts = file.relative_to(root.parent).with_suffix("").parts
            if "migrations" in parts or parts[-1] == "wsgi":
                continue
            module = import_module(".".join(parts).removesuffix(".__init__"))
            for name, node in _public(ast.parse(file.read_text()).body):
                thing, path = getattr(module, name), f"{module.__name__}:{name}"
                is_defined = isinstance(node, ast.FunctionDef | ast.ClassDef)
                yield path, arguments_of(thing) if is_defined else None
                for member, inner in _public(node.body if isinstance(node, ast.ClassDef) else []):
                    if isinstance(inner, ast.FunctionDef):
                        yield f"{path}.{member}", arguments_of(getattr(thing, member))


def words():
    """Commands and their flags, routes, and the names of tasks."""
    from django.core.management import get_commands, load_command_class
    from django.urls import get_resolver

    from wholesale.celery import app as celery

    for command, app in get_commands().items():
        if app in APPS:
            for action in load_command_class(app, command).create_parser("", command)._actions:
                yield from (
                    f"{command} {word}" for word in action.option_strings or action.choices or ()
                )
    waiting = [("/", get_resolver())]
    while waiting:
        prefix, resolver = waiting.pop()
        for entry in resolver.url_patterns:
            route = prefix + re.sub(r"\(\?P<.*?\)|<.*?>", "*", str(entry.pattern)).strip("^$")
            waiting += [(route, entry)] if hasattr(entry, "url_patterns") else []
            yield route
    celery.loader.import_default_modules()
    yield from (f"task {name}" for name in celery.tasks if name.startswith(APPS))


if __name__ == "__main__":
    import os

    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")
    django.setup()
    offered = {"words": sorted(set(words())), "names": dict(names())}
    with lzma.open(sys.argv[1], "xt") as record:  # never over a release's own
        json.dump(offered, record)
