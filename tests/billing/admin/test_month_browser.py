from django.contrib.auth.models import User
from django.core.cache import cache

from billing.admin import run_forms
from billing.models import BillRun
from billing.tasks import carry_out


def test_a_month_is_billed_from_the_dashboard(live_office, live_server, page, monkeypatch):
    cache.clear()
    live_office.operators("acme", start="2018-07-01")
    live_office.load("services", "service,operator,product,since\n014000,acme,zoom-ip,2017-01-01")
    live_office.bill("2018-07")
    live_office.load("payments", "operator,date,amount,reference\nacme,2018-07-20,18.45,OE-000001")
    User.objects.create_superuser("clerk", password="a long password")
    # The test is the worker, so that it can see a run while it waits.
    monkeypatch.setattr(run_forms, "send_to_workers", lambda run: None)
    errors = []
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))

    def follow(name):
        page.locator("#content").get_by_role("link", name=name, exact=True).first.click()

    def run(button):
        page.get_by_role("button", name=button).click()
        page.locator(".is-working").first.wait_for()
        BillRun.objects.update(with_documents=False)
        carry_out(BillRun.objects.get(finished_at=None))
        page.locator(".is-finished").wait_for()  # The page refreshes itself.

    page.goto(live_server.url + "/admin/")
    page.fill("[name=username]", "clerk")
    page.fill("[name=password]", "a long password")
    page.keyboard.press("Enter")
    page.get_by_text("Nothing is waiting.").wait_for()
    follow("Start a bill run")
    run("Draft the bills")

    follow("Review")
    follow("Add a charge or credit")
    page.get_by_label("Amount").fill("200")
    page.get_by_label("Reason").fill("Site survey")
    run("Add, and draft again")
    page.get_by_text("Large swing").wait_for()

    follow("Review")
    page.get_by_text("+€200.00 (+1333.3%)").wait_for()  # 200.00 / 15.00
    page.locator("a[href*='kind__exact=rental']").click()
    page.locator("#result_list tbody a").first.click()
    page.get_by_text("15.00 x 31/31 days").first.wait_for()
    follow("Draft, not yet billed")
    follow("Issue")
    run("Issue")

    page.get_by_role("link", name="Dashboard").first.click()
    page.get_by_role("heading", name="€215.00 billed for August 2018").wait_for()
    page.get_by_text("Lines in service on").wait_for()
    page.get_by_label("Find a line").fill("01-40 00")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Timeline").wait_for()
    assert live_office.invoice("2018-08", "acme").is_issued
    assert not errors
