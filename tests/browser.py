"""Fixtures that drive the Chromium on PATH. Use `page` with `live_server` and `live_office`."""

import shutil

import pytest
from django.db import connections

NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def chromium_path():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip("needs a browser: put chromium on PATH")
    return path


@pytest.fixture
def browser(chromium_path, monkeypatch):
    from playwright.sync_api import sync_playwright

    # Playwright runs an event loop in this thread, which Django takes for asynchronous code.
    # One browser a test keeps that loop, and this waiver, away from every other test.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path, args=["--disable-quic"])
        yield browser
        browser.close()
        # Inside the loop Django opens a second connection, which would stop the database's drop.
        connections.close_all()


@pytest.fixture
def page(browser):
    """A script error, or a breach of the content security policy, on any page fails the test."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.set_default_timeout(15_000)
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("console", lambda said: "Security Policy" in said.text and errors.append(said.text))
    yield page
    assert not errors
