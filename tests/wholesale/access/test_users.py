"""Users are deactivated and never deleted, and their rights have a history."""

from django.contrib.auth.models import Group, User

from billing.tokens import create_token, use_token
from pricing.models import PriceList
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING, PRICING
from wholesale.admin.showing import url_of
from wholesale.models import Invitation


def act(chief, action, *users):
    chosen = {"action": action, "_selected_action": [user.pk for user in users], "post": "yes"}
    return chief.client.post(url_of(User), chosen, follow=True)


def test_a_leaver_is_deactivated_and_histories_keep_their_name(office):
    office.operators("acme", start="2018-07-01")
    chief, leaver, acme = Clerk(), Clerk.in_role(BILLING), office.operator("acme")
    leaver.does(acme, "edit", city="Cork")
    leaver.does(acme, "invite", email="leaver@home.example")
    _, secret = create_token(user=leaver.user, name="Ledger")

    assert chief.status_of_post(leaver.user, "delete", post="yes") == 403
    assert url_of(leaver.user, "delete") not in chief.read(leaver.user)
    act(chief, "delete_selected", leaver.user)
    assert "cannot deactivate yourself" in act(chief, "deactivate", leaver.user, chief.user).text
    assert use_token(secret)
    act(chief, "deactivate", leaver.user)

    assert leaver.client.get(url_of(acme)).status_code == 302
    assert use_token(secret) is None
    assert not Invitation.objects.exists()
    assert f"<td>{leaver.user}</td>" in chief.read(acme, "history")
    assert leaver.user.history.first().history_user == chief.user

    act(chief, "reactivate", leaver.user)
    assert use_token(secret)


def test_a_users_groups_have_a_history_that_signing_in_adds_nothing_to(db):
    chief, user = Clerk(), User.objects.create_user("kim", password="secret", is_staff=True)
    pricing, auditor = (Group.objects.get(name=name) for name in (PRICING, AUDITOR))
    typed = {"date_joined_0": "2026-01-01", "date_joined_1": "09:00", "is_staff": "on"}
    kim = typed | {"username": "kim", "is_active": "on", "groups": pricing.pk, "why": "New post"}

    assert chief.status_of_post(user, "change", **kim) == 302
    assert chief.status_of_post(chief.user, "change", **typed, username="chief") == 200
    chief.client.force_login(user)
    auditor.user_set.add(user)
    pricing.delete()
    user.set_password("another")
    user.save()

    versions = user.history.order_by("history_id")
    assert [
        (v.history_user, v.history_change_reason, {row.group_id for row in v.groups.all()})
        for v in versions
    ] == [
        (None, None, set()),
        (chief.user, "New post", {kim["groups"]}),
        (None, None, {kim["groups"], auditor.pk}),
        (None, "The group Pricing was removed", {auditor.pk}),
        (None, "The password was changed", {auditor.pk}),
    ]


def test_a_draft_list_is_removed_only_by_its_drafter_or_an_approver(office):
    drafter, other = Clerk.in_role(ACCOUNT_MANAGER), Clerk.in_role(ACCOUNT_MANAGER)
    for remover in drafter, Clerk.in_role(PRICING):
        drafter.does(PriceList, "add", name="Spring")
        draft = PriceList.objects.get(name="Spring")
        assert url_of(draft, "remove") not in other.read(draft)
        assert other.status_of_post(draft, "remove") == 403
        remover.does(draft, "remove")
        assert not PriceList.objects.filter(name="Spring").exists()
