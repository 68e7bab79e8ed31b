from datetime import date

import pytest
from django.contrib.auth.models import Group, User

from billing.jobs.running import run_job
from billing.models import Job
from pricing.book_zip import zip_book
from tests.glen import RENTAL, Glen
from tests.office import Office
from wholesale.admin.showing import url_of
from wholesale.models import PortalUser, Provider

CARE = '[[rental]]\nname = "Care plan"\nitem = "extra"\n'


@pytest.fixture
def visit(empty_db, live_server, page, monkeypatch):
    monkeypatch.setattr(Provider, "today", lambda provider: date(2025, 4, 16))

    def visit(user, address):
        user.set_password("a long one")
        user.save()
        page.context.clear_cookies()
        page.goto(live_server.url + address)
        page.fill("[name=username]", user.username)
        page.fill("[name=password]", "a long one")
        with page.expect_navigation():
            page.keyboard.press("Enter")

    return visit


def staff(name, role):
    user = User.objects.create(username=name, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    return user


def test_a_private_price_and_an_ended_rule_go_from_draft_to_invoice(visit, page, tmp_path):
    def follow(name):
        page.get_by_role("link", name=name, exact=True).first.click()

    def press(name):
        with page.expect_navigation():
            page.get_by_role("button", name=name, exact=True).click()

    def approve(price_list, change):
        visit(approver, url_of(price_list))
        follow("What if")
        press("Work it out")
        run_job(Job.objects.latest("pk").pk)
        page.get_by_text(f"would change by {change}").wait_for()
        page.goto(page.url.partition("/admin/")[0] + url_of(price_list))
        follow("Approve")
        press("Approve")
        page.get_by_text("is final").wait_for()

    # The installation is empty, and its first user needs no terminal.
    (book := tmp_path / "glen.zip").write_bytes(zip_book(Glen(tmp_path).write(RENTAL + CARE)))
    visit(User.objects.create_superuser("first"), "/admin/")
    follow("Load a price book")
    page.set_input_files("[name=file]", book)
    press("Load")
    page.get_by_text("Loaded Glen Fibre").wait_for()

    office, approver = Office("glen"), staff("approver", "Pricing")
    office.operators("oak", "ash", start="2025-04-01")
    lines = "service,operator,product,since\nL1,oak,line,2024-01-01\nL2,ash,line,2024-01-01"
    office.load("services", lines)
    office.bill("2025-04")
    lists = office.provider.price_lists

    office.operator("oak").account_managers.add(manager := staff("manager", "Account manager"))
    visit(manager, url_of(lists.model))
    follow("Draft private prices")
    page.select_option("[name=operator]", str(office.operator("oak").pk))
    page.fill("[name=name]", "Oak's contract")
    page.fill("[name=why]", "A two-year commitment")
    press("Make the draft")
    follow("Add")
    page.select_option("[name=item]", label="line: line")
    page.fill("[name=start]", "2025-05-01")
    page.fill("[name=amount]", "24")
    press("Save")
    follow("Propose")
    press("Propose")
    approve(lists.latest("pk"), "-€6.00")  # Oak's May, at 24.00 in place of 30.00

    visit(staff("drafter", "Pricing"), url_of(office.provider.rules.get(name="Care plan")))
    page.get_by_text("A line pays the price of “extra”, monthly").wait_for()
    follow("End")
    page.fill("[name=why]", "Care is now included")
    press("Put it in the draft")
    follow("Propose")
    press("Propose")
    approve(lists.latest("pk"), "-€60.00")  # for each operator, half of April's 20.00 and May's

    office.bill("2025-05")
    # The line for May, less 10.00 of April's care.
    for code, net in ("oak", "€14.00"), ("ash", "€20.00"):
        user = User.objects.create(username=code)
        PortalUser.objects.create(user=user, operator=office.operator(code))
        visit(user, "/portal/")
        follow("Invoices")
        follow(office.invoice("2025-05", code).number)
        page.get_by_text(net).first.wait_for()
        assert ("24.00" in page.inner_text("main")) == (code == "oak")
    assert office.faults() == []
