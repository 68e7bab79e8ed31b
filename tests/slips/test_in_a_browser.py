import time

import pytest
from django.contrib.auth.models import User

from billing.admin import manual_charges
from billing.models import BillRun, Invoice, ManualCharge
from billing.tasks import carry_out
from tests.glen import Glen
from wholesale.admin.showing import url_of


@pytest.fixture
def office(empty_db, tmp_path):
    office = Glen(tmp_path).load()
    office.load("services", "service,operator,product,since\nL1,oak,line,2024-01-01")
    return office


def sign_in(page, name, url):
    User.objects.create_superuser(name, password="a long password")
    page.goto(url)
    page.fill("[name=username]", name)
    page.fill("[name=password]", "a long password")
    page.keyboard.press("Enter")
    page.locator("form.desk-form").wait_for()


def test_a_double_click_stores_one_charge(office, live_server, page, monkeypatch):
    add, sent = manual_charges.add_manual_charge, []

    def slowly(**given):
        time.sleep(0.6)  # so that the second click comes while the first is at work
        return add(**given)

    monkeypatch.setattr(manual_charges, "add_manual_charge", slowly)
    url = url_of(ManualCharge, "add", operator=office.operator("oak").pk)
    sign_in(page, "clerk", live_server.url + url)
    page.on("request", lambda request: request.method == "POST" and sent.append(request))
    page.get_by_label("Amount").fill("200")
    page.get_by_label("Reason").fill("Site survey")
    page.evaluate(
        """() => {
            const save = document.querySelector("form.desk-form button[type=submit]");
            save.click();
            setTimeout(() => save.click(), 150);
        }"""
    )
    page.get_by_text("It will be on the bill for January 2025.").wait_for()
    assert (len(sent), ManualCharge.objects.count()) == (2, 1)


def test_two_people_race_to_issue(office, live_server, browser, no_workers):
    run = office.bill("2025-01", issue=False, operator="oak")
    pages = [browser.new_page() for _ in "ab"]
    for name, page in zip("ab", pages, strict=True):
        sign_in(page, name, live_server.url + url_of(run, "issue"))
    moment = time.time() * 1000 + 500
    for page in pages:
        page.evaluate(
            """moment => { setTimeout(
                () => document.querySelector("form.desk-form button[type=submit]").click(),
                moment - Date.now(),
            ) }""",
            moment,
        )
    went, waits = "The run has gone to the workers.", "A bill run is under way"
    said = [
        page.get_by_text(went).or_(page.get_by_text(waits)).first.inner_text() for page in pages
    ]
    assert sorted(went in text for text in said) == [False, True]
    BillRun.objects.update(with_documents=False)
    carry_out(BillRun.objects.get(finished_at=None))
    assert [one.number for one in Invoice.objects.all()] == ["GF-000001"]


def test_back_and_save_again_stores_one_charge(office, live_server, page):
    url = url_of(ManualCharge, "add", operator=office.operator("oak").pk)
    sign_in(page, "clerk", live_server.url + url)
    page.get_by_label("Amount").fill("200")
    page.get_by_label("Reason").fill("Site survey")
    page.get_by_role("button", name="Save").click()
    page.get_by_text("It will be on the bill for January 2025.").wait_for()
    page.go_back()
    page.get_by_role("button", name="Save").click()
    page.wait_for_load_state("networkidle")
    assert ManualCharge.objects.count() == 1
