from datetime import date
from decimal import Decimal
from io import BytesIO
from unittest.mock import patch

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from python_calamine import CalamineWorkbook

from pricing.actions.publish_prices import publish_price_list
from pricing.changes import differences, timeline
from pricing.models import PriceItem, PriceList, PriceListRow, PriceNotice
from pricing.queries import book_of
from pricing.tasks import send_price_notices
from tests.clerk import Clerk
from wholesale.facts.audit import Author
from wholesale.models import Operator, PortalUser
from wholesale.values.problems import Refused

DRAFTS = ("view_pricelist", "add_pricelist", "change_pricelist")
APPROVES = ("view_pricelist", "publish_pricelist")


def index(clerk, name="Rise"):
    clerk.does(PriceList, "index", name=name, percent="10", start="2030-01-01", items="zoom-ip")
    return PriceList.objects.latest("pk")


def test_nobody_who_worked_on_a_list_approves_it(office):
    drafter, editor, remover, proposer, approver = (Clerk() for _ in range(5))
    draft = index(drafter)
    editor.does(
        PriceListRow,
        "add",
        {"price_list": draft.pk},
        item=draft.rows.get().item_id,
        start="2029-01-01",
    )
    remover.does(draft.rows.get(amount=None), "remove")
    with pytest.raises(Refused, match="has been proposed"):
        publish_price_list(draft, author=Author(approver.user))
    proposer.does(draft, "propose")

    for clerk in drafter, editor, remover, proposer:
        assert "second person" in clerk.is_refused(draft, "publish")["__all__"]
    with pytest.raises(Refused, match="the right"):
        publish_price_list(draft, author=Author(Clerk(*DRAFTS).user))
    approver.does(draft, "publish")
    assert PriceList.objects.get(pk=draft.pk).version == 2


def test_what_is_approved_is_what_was_read_and_the_timeline_tells_it(office):
    manager, approver = Clerk(*DRAFTS), Clerk(*APPROVES)
    draft = index(manager)
    row = draft.rows.get()
    assert "+10.0%" in manager.read(draft)  # 15.00 to 16.50
    manager.does(draft, "propose")
    seen = draft.last_step

    manager.status_of_post(row, "remove")
    added = {"item": row.item_id, "start": "2029-01-01"}
    said = manager.is_refused(PriceListRow, "add", {"price_list": draft.pk}, **added)
    assert "proposed" in said["__all__"]
    assert manager.status_of_post(draft, "send-back", why="Mine") == 403
    assert "why" in approver.is_refused(draft, "send-back")
    approver.does(draft, "send-back", why="Too steep")
    manager.does(row, "edit", amount="16", why="Rounded down")
    manager.does(draft, "propose")

    assert "read it again" in approver.is_refused(draft, "publish", seen=seen)["__all__"]
    assert book_of(office.provider).items["zoom-ip"].row_on(date(2030, 1, 1)).amount == 15
    assert not PriceNotice.objects.exists()
    approver.does(draft, "publish", why="Agreed")

    latest, *of_book = timeline(row.item)
    assert (latest.old.amount, latest.row.amount, latest.written_by) == (15, 16, manager.user)
    assert latest.reasons == ["Rounded down", "Too steep", "Agreed"]
    assert "no approver" in of_book[0].reasons[-1]
    assert "Rounded down" in Clerk().read(PriceItem.objects.get(pk=row.item_id))


def test_a_file_becomes_a_draft_and_differs_from_each_price_that_it_covers(office):
    def file(rows):
        return SimpleUploadedFile("new.csv", f"item,from,to,amount\n{rows}".encode())

    manager = Clerk(*DRAFTS)
    assert (
        "did you mean"
        in manager.submit(PriceList, "upload", file=file("zom-ip,2015-01-01,,1")).text
    )
    manager.does(PriceList, "upload", file=file("zoom-ip,2015-01-01,,12"))

    draft = PriceList.objects.get(status="draft")
    found = [(d.new.period.start, d.percent) for d in differences(draft, book_of(office.provider))]
    # 12 / 21.50 in January, and 12 / 15.00 after it.
    assert found == [(date(2015, 1, 1), Decimal("-44.2")), (date(2015, 2, 1), -20)]


def test_each_operator_is_told_once_and_only_after_the_commit(
    office, mailoutbox, django_capture_on_commit_callbacks
):
    office.operators("heron", "wren", start="2026-01-01")
    Operator.objects.filter(code="heron").update(email="bills@heron.example")
    with django_capture_on_commit_callbacks() as after_commit:
        name = "R&D\r\nBcc: x@other.example"
        office.load("prices", "item,from,amount\nzoom-ip,2030-01-01,16.5", publish=True, name=name)
    assert (len(after_commit), mailoutbox) == (1, [])

    with patch("wholesale.running.mail.EmailMessage.send", side_effect=ConnectionRefusedError):
        send_price_notices()
    assert not PriceNotice.objects.exclude(sent_at=None).exists()
    send_price_notices()
    send_price_notices()

    (mail,) = mailoutbox
    assert mail.recipients() == ["bills@heron.example"]
    assert mail.message()["Subject"].endswith("version 2: R&D Bcc: x@other.example")
    assert "€16.50 per month, from 1 January 2030" in mail.body
    assert "R&D" in mail.body
    assert "no e-mail address" in Clerk().read(PriceList.objects.latest("pk"))


def test_operators_and_staff_read_final_prices_as_of_a_day(office, client):
    office.operators("heron", start="2026-01-01")
    office.prices("item,from,amount\nzoom-ip,2030-01-01,16.51")
    office.load("prices", "item,from,amount\nzoom-ip,2031-01-01,77.77")
    assert client.get("/portal/prices.xlsx").status_code == 302
    user = User.objects.create(username="heron")
    PortalUser.objects.create(user=user, operator=office.operator("heron"))
    client.force_login(user)

    def zoom(response):
        sheet = CalamineWorkbook.from_filelike(BytesIO(response.getvalue())).get_sheet_by_index(0)
        return [(row[0], row[7]) for row in sheet.to_python() if row[2] == "zoom-ip"]

    staff = Clerk("view_pricelist")
    asked = {"provider": office.provider.pk, "on": "2029-12-31"}
    before = [("in force", 15), ("announced", 16.51)]
    assert zoom(client.get("/portal/prices.xlsx?on=2029-12-31")) == before
    assert zoom(staff.submit(PriceList, "as-of", **asked, format="xlsx")) == before
    assert zoom(client.get("/portal/prices.xlsx?on=2031-06-01")) == [("in force", 16.51)]
    for page in (
        client.get("/portal/prices/?on=2029-12-31"),
        staff.submit(PriceList, "as-of", **asked),
    ):
        assert "€16.51" in page.text
        assert "77.77" not in page.text
    assert client.get("/portal/prices.pdf?on=2011-03-01").getvalue().startswith(b"%PDF")
    assert client.get("/portal/prices.pdf?on=soon").status_code == 400
    assert client.get("/portal/prices.doc").status_code == 404


def test_a_final_list_has_a_reason_and_operators_never_read_a_files_name(office, mailoutbox):
    office.operators("heron", start="2026-01-01")
    Operator.objects.update(email="bills@heron.example")
    manager, approver = Clerk(*DRAFTS), Clerk(*APPROVES)
    file = SimpleUploadedFile("p3.csv", b"item,from,amount\nzoom-ip,2030-01-01,16")
    manager.does(PriceList, "upload", file=file)
    draft = PriceList.objects.get(status="draft")
    manager.does(draft, "propose")
    assert "no reason" in approver.is_refused(draft, "publish", why=" ")["why"]
    approver.does(draft, "send-back", why="Say why")
    manager.does(draft, "propose", name="New Year prices", why="Costs have risen")
    approver.does(draft, "publish")

    office.prices("item,from,amount\nzoom-ip,2031-01-01,17")
    office.load("prices", "item,from,amount\nzoom-ip,2032-01-01,18", name="p4.csv")
    publish_price_list(PriceList.objects.get(name="p4.csv"), author=Author())
    send_price_notices()
    assert sorted(mail.subject.partition("version ")[2] for mail in mailoutbox) == [
        "2: New Year prices",
        "3: Prices from 1 January 2031",
        "4: Prices from 1 January 2032",
    ]
    assert PriceList.objects.get(version=2).reason == "Costs have risen"
    assert "no approver" in (by_command := PriceList.objects.get(version=3)).reason
    assert "prices.csv" not in manager.read(by_command)


def test_a_list_that_is_sent_back_waits_under_its_drafters_attention(office):
    office.operators("heron", start="2026-01-01")

    def is_told(clerk):
        return "was sent back by" in clerk.client.get("/admin/").text

    manager, colleague, approver = Clerk(*DRAFTS), Clerk(*DRAFTS), Clerk(*APPROVES)
    draft = index(manager)
    manager.does(draft, "propose")
    manager.does(draft, "withdraw")
    assert not is_told(manager)
    manager.does(draft, "propose")
    approver.does(draft, "send-back", why="Too steep")
    assert [is_told(one) for one in (manager, colleague, approver)] == [True, False, False]
    assert "sent it back: Too steep" in manager.read(draft)
    manager.does(draft, "propose")
    assert not is_told(manager)


def test_approval_stops_if_the_price_that_it_replaces_has_changed_since_it_was_read(office):
    manager, approver = Clerk(*DRAFTS), Clerk(*APPROVES)
    manager.does(draft := index(manager), "propose")
    page = approver.opens(draft, "publish")
    office.prices("item,from,amount\nzoom-ip,2030-01-01,19")

    assert "16.50 in place of 19.00" in page.send().text
    assert PriceList.objects.get(pk=draft.pk).status == "proposed"
    assert "approved after it was drafted: zoom-ip" in approver.read(draft)
    approver.does(draft, "publish")
