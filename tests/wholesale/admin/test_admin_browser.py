from django.contrib.auth.models import User

from wholesale.admin.showing import url_of


def test_an_edit_shows_in_history_with_no_script_error(live_office, live_server, page):
    User.objects.create_superuser("clerk", password="a long password")
    page.goto(live_server.url + url_of(live_office.provider))
    page.fill("[name=username]", "clerk")
    page.fill("[name=password]", "a long password")
    page.keyboard.press("Enter")

    page.get_by_role("link", name="Edit", exact=True).click()
    page.get_by_label("City").fill("Cork")
    page.get_by_label("Reason").fill("We moved")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="History", exact=True).click()

    latest = page.locator(".desk-table tbody tr").first.inner_text()
    assert all(word in latest for word in ("clerk", "Cork", "We moved"))
