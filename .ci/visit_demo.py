"""Sign in to a demo that is starting, and fetch pages, their static files and an invoice."""

import os
import re
import sys
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, OpenerDirector, ProxyHandler, build_opener

port, logins, server = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
SITE = f"http://127.0.0.1:{port}"


def fetch(browser: OpenerDirector, path: str, **form: str) -> bytes:
    """Raises unless the answer is a success."""
    with browser.open(SITE + path, urlencode(form).encode() if form else None, 60) as answer:
        return answer.read()


def new_browser() -> OpenerDirector:
    return build_opener(ProxyHandler({}), HTTPCookieProcessor())


def wait_for_demo() -> None:
    for _ in range(600):
        os.kill(server, 0)  # raises if it has stopped
        try:
            fetch(new_browser(), "/readyz")
            return
        except OSError:
            time.sleep(1)
    sys.exit("The demo did not start.")


def visit(path: str, user: str) -> tuple[OpenerDirector, str]:
    browser = new_browser()
    [password] = re.findall(rf"^ +{user} +(\S+)", logins.read_text(), re.M)
    [token] = re.findall(r'csrfmiddlewaretoken" value="(\w+)', fetch(browser, path).decode())
    sent = {"username": user, "password": password, "csrfmiddlewaretoken": token}
    page = fetch(browser, path, **sent).decode()
    files = set(re.findall(r'"(/static/[^"]+)"', page))
    if 'name="password"' in page or not files or not all(fetch(browser, f) for f in files):
        sys.exit(f"{user} could not sign in at {path}, or its static files are missing.")
    return browser, page


wait_for_demo()
_, dashboard = visit("/admin/login/?next=/admin/", "staff")
if "<h2>Example Fibre" not in dashboard or "drafts are waiting for review" not in dashboard:
    sys.exit("The dashboard does not open on Example Fibre's drafts.")
portal, invoices = visit("/portal/sign-in/?next=/portal/invoices/", "anytown")
if not fetch(portal, re.findall(r'"(/portal/[^"]+\.pdf)"', invoices)[-1]).startswith(b"%PDF"):
    sys.exit("The oldest invoice is not a PDF.")
print("The installed demo serves its admin, its portal and a PDF.")
