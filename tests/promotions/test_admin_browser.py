from pathlib import Path

from django.contrib.auth.models import User

from wholesale.admin.showing import url_of


def test_a_promotion_made_in_the_admin_pays_on_the_next_bill(live_office, live_server, page):
    live_office.operators("heron", start="2026-03-01")
    live_office.bill("2026-03")
    live_office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        P1,heron,provide,0111,zoom-ip,2026-03-10
        P2,heron,provide,0112,zoom-ip,2026-03-11
        P3,heron,provide,0113,connect,2026-03-12
        """,
    )
    User.objects.create_superuser("clerk", password="a long password")
    page.goto(live_server.url + "/admin/")
    page.fill("[name=username]", "clerk")
    page.fill("[name=password]", "a long password")
    page.keyboard.press("Enter")

    page.get_by_role("link", name="Promotions").first.click()
    page.get_by_role("link", name="Add promotion").click()
    page.get_by_role("link", name="An amount for each order").click()
    page.fill("[name=code]", "spring")
    page.fill("[name=name]", "Spring Zoom")
    page.fill("[name=start]", "2026-03-01")
    page.fill("[name=last_day]", "2026-05-31")
    page.fill("[name=amount]", "12.50")
    page.get_by_label("provide", exact=True).check()
    page.get_by_label("zoom-ip", exact=True).check()
    page.get_by_role("button", name="Save").click()
    page.get_by_text("€12.50 for each order.").wait_for()

    live_office.bill("2026-04")

    page.goto(live_server.url + url_of(live_office.invoice("2026-04", "heron")))
    credit = page.get_by_role("row").filter(has_text="Spring Zoom").filter(has_text="Download")
    assert "-€25.00" in credit.inner_text()  # 2 x 12.50: the third line is not Zoom
    with page.expect_download() as download:
        credit.get_by_role("link").click()
    rows = Path(download.value.path()).read_text().splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == ["0111", "0112"]
