from django.contrib.auth.models import Permission, User

from billing.jobs.running import run_job
from billing.models import Job
from pricing.models import PriceList
from pricing.tasks import send_price_notices
from wholesale.admin.showing import url_of
from wholesale.models import Operator, PortalUser


def test_a_price_change_goes_from_draft_to_invoice(live_office, live_server, page, mailoutbox):
    def sign_in(name, address, *permissions):
        user = User.objects.create_user(name, password="a long one", is_staff=bool(permissions))
        user.user_permissions.set(Permission.objects.filter(codename__in=permissions))
        if not permissions:
            PortalUser.objects.create(user=user, operator=live_office.operator("heron"))
        page.context.clear_cookies()
        page.goto(live_server.url + address)
        page.fill("[name=username]", name)
        page.fill("[name=password]", "a long one")
        with page.expect_navigation():
            page.keyboard.press("Enter")

    def follow(name):
        page.get_by_role("link", name=name, exact=True).click()

    def press(name):
        with page.expect_navigation():
            page.get_by_role("button", name=name, exact=True).click()

    def row_with(text):
        return page.get_by_role("row").filter(has_text=text).first.inner_text()

    live_office.operators("heron", start="2026-03-01")
    Operator.objects.update(email="bills@heron.example")
    lines = [f"011{number},heron,zoom-ip,2025-01-01" for number in range(2)]
    live_office.load("services", "\n".join(["service,operator,product,since", *lines]))
    live_office.bill("2026-03")

    sign_in("manager", url_of(PriceList), "view_pricelist", "add_pricelist", "change_pricelist")
    follow("Index by a percentage")
    page.fill("[name=name]", "Spring cut")
    page.fill("[name=percent]", "-10")
    page.fill("[name=start]", "2026-03-01")
    page.fill("[name=items]", "zoom-ip")
    press("Make the draft")
    assert "€13.50" in row_with("-10.0%")  # 15.00 less a tenth
    follow("Propose")
    press("Propose")

    proposal = PriceList.objects.get(name="Spring cut")
    sign_in(
        "approver", url_of(proposal), "view_pricelist", "publish_pricelist", "reach_every_operator"
    )
    follow("What if")
    press("Work it out")
    run_job(Job.objects.get().pk)
    page.get_by_text("would change by -€6.00").wait_for()  # 2 lines x 1.50, March and April
    assert "-€3.00" in row_with(live_office.invoice("2026-03", "heron").number)
    page.goto(live_server.url + url_of(proposal))
    follow("Approve")
    press("Approve")
    page.get_by_text("is final, as version 2").wait_for()
    send_price_notices()
    assert [mail.to for mail in mailoutbox] == [["bills@heron.example"]]

    live_office.bill("2026-04")
    sign_in("heron", "/portal/prices/?on=2026-02-01")
    assert "€13.50" in row_with("From 1 Mar 2026")
    follow("Invoices")
    follow(live_office.invoice("2026-04", "heron").number)
    page.get_by_text("€24.00").first.wait_for()  # 2 x 13.50 for April, less 3.00 back for March
    assert live_office.totals("2026-04") == {"rental": "24.00"}
