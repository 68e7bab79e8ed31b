"""Turning a template that extends `documents/base.html` into a PDF."""

import sys
import threading
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from typing import Any

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from wholesale.values.problems import Refused

_INSTALL_ON_DEBIAN = "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
_INSTALL_ON_MACOS = "brew install pango"

# All documents share one set of loaded fonts, which Pango lets one thread use at a time.
_one_at_a_time = threading.Lock()


def pango_problem() -> str | None:
    """Why this machine cannot make PDFs and the line that mends it, or None if it can."""
    try:
        # Before it raises, WeasyPrint prints advice of its own into the command's output.
        with _one_at_a_time, redirect_stdout(StringIO()):
            import weasyprint  # noqa: F401
    except OSError:
        line = _INSTALL_ON_MACOS if sys.platform == "darwin" else _INSTALL_ON_DEBIAN
        return f"PDFs need the Pango library, which is missing. Install it with:\n  {line}"
    return None


def render_pdf(template: str, context: Mapping[str, Any]) -> bytes:
    """The template can embed `data:` addresses. No file or host is ever read on its behalf."""
    if "weasyprint" not in sys.modules and (problem := pango_problem()):
        raise Refused(problem)
    from weasyprint import HTML

    page = HTML(string=render_to_string(template, dict(context)), url_fetcher=_fetcher())
    with _one_at_a_time:
        stylesheet, fonts = _house_style()
        return bytes(page.write_pdf(stylesheets=[stylesheet], font_config=fonts))


@cache
def _house_style() -> tuple[Any, Any]:
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    fonts = FontConfiguration()
    # A style sheet does not inherit the page's fetcher.
    path = finders.find("documents/document.css")
    return CSS(filename=path, font_config=fonts, url_fetcher=_fetcher()), fonts


def _fetcher() -> Any:
    from weasyprint.urls import URLFetcher

    return URLFetcher(allowed_protocols={"data"})
