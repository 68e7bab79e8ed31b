"""Invitations, an administrator's page, tokens, and resetting a password."""

import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from pytest_django.asserts import assertContains, assertNotContains, assertRedirects

from billing.models import ApiToken
from billing.tokens import use_token
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING
from wholesale.admin.showing import url_of
from wholesale.models import Invitation, PortalUser

SITE, PASSWORD = "https://billing.example", "three herons wading"


def post(client, name, /, *args, **data):
    return client.post(reverse(f"portal:{name}", args=args), data, follow=True)


def last_link():
    return re.search(f"{SITE}(/\\S+)", mail.outbox[-1].body)[1]


def join(link, username):
    client = Client()
    client.post(link, {"username": username, "password1": PASSWORD, "password2": PASSWORD})
    return client


@pytest.fixture
def heron(office, settings):
    settings.SITE_URL = SITE
    office.operators("heron", start="2026-01-01")
    return office.operator("heron")


@pytest.fixture
def chief(heron):
    Clerk.in_role(BILLING).does(heron, "invite", email="chief@heron.example")
    return join(last_link(), "chief")


def test_an_invitation_works_once_and_only_until_it_expires_or_is_replaced(heron):
    clerk, links = Clerk.in_role(BILLING), []
    for _ in range(2):
        clerk.does(heron, "invite", email="chief@heron.example")
        links.append(last_link())
    replaced, link = links
    assert link.split("/")[-2] not in str(list(Invitation.objects.values()))
    assert Client().get(replaced).status_code == 404
    weak = Client().post(link, {"username": "chief", "password1": "123", "password2": "123"})
    assertContains(weak, "too short")

    assertContains(join(link, "chief").get(reverse("portal:team")), "Invite a colleague")
    join(link, "again")

    clerk.does(heron, "invite", email="late@heron.example")
    Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    join(last_link(), "late")
    clerk.does(heron, "uninvite", invitation=Invitation.objects.get().pk)
    assert not Invitation.objects.exists()
    assert [(m.user.username, m.user.email, m.operator) for m in PortalUser.objects.all()] == [
        ("chief", "chief@heron.example", heron)
    ]
    assert "already" in clerk.is_refused(heron, "invite", email="CHIEF@heron.example")["email"]
    assert Clerk.in_role(ACCOUNT_MANAGER, heron).status_of_post(heron, "invite") == 403


def test_an_invitation_that_cannot_be_sent_is_not_kept(chief, settings, monkeypatch):
    def down(*_):
        raise OSError("down")

    monkeypatch.setattr(mail.EmailMessage, "send", down)
    assertContains(post(chief, "invite", email="a@heron.example"), "could not be sent")
    settings.SITE_URL = settings.LOCAL_URL = ""
    assertContains(post(chief, "invite", email="a@heron.example"), "WHOLESALE_URL")
    assert not Invitation.objects.exists()


def test_only_an_administrator_changes_the_team(chief):
    post(chief, "invite", email="clerk@heron.example")
    colleague, own = join(last_link(), "colleague"), PortalUser.objects.get(user__username="chief")
    post(chief, "create-token", name="Ledger")
    post(chief, "invite", email="next@heron.example")

    assertNotContains(colleague.get(reverse("portal:team")), "Ledger")
    for route in (
        ("invite",),
        ("create-token",),
        ("remove-member", own.pk),
        ("revoke-token", ApiToken.objects.get().pk),
        ("uninvite", Invitation.objects.get().pk),
    ):
        assert post(colleague, *route, email="x@heron.example", name="x").status_code == 403
    assertContains(post(chief, "remove-member", own.pk), "cannot remove yourself")

    other = PortalUser.objects.get(user__username="colleague")
    Clerk.in_role(BILLING).does(other, "rights", is_administrator="on")
    assertContains(post(colleague, "uninvite", Invitation.objects.get().pk), "no longer works")


def test_removing_a_colleague_ends_their_session_tokens_and_invitations(chief):
    post(chief, "invite", email="deputy@heron.example", is_administrator="on")
    deputy = join(last_link(), "deputy")
    secret = post(deputy, "create-token", name="Ledger").context["secret"]
    post(deputy, "invite", email="deputy@home.example")
    assert use_token(secret)

    post(chief, "remove-member", PortalUser.objects.get(user__username="deputy").pk)

    assert deputy.get(reverse("portal:invoices")).status_code == 403
    assert use_token(secret) is None
    assert Client().get(last_link()).status_code == 404


def test_a_token_is_shown_once_and_revoked_by_its_owner(chief):
    made = post(chief, "create-token", name="<b>Ledger</b>")
    assertContains(made, secret := made.context["secret"])
    assertNotContains(made, "<b>Ledger")
    assertNotContains(chief.get(reverse("portal:team")), secret)
    post(chief, "revoke-token", use_token(secret).pk)
    assert use_token(secret) is None

    auditor = Clerk.in_role(AUDITOR)
    secret = re.search(r"wh_[\w-]{43}", auditor.submit(ApiToken, "add", name="Audit").text)[0]
    token = use_token(secret)
    assert token.user == auditor.user
    assert secret not in auditor.read(token) + auditor.read(ApiToken)
    assert Clerk.in_role(BILLING).client.post(url_of(token, "revoke")).status_code == 404
    auditor.does(token, "revoke")
    assert use_token(secret) is None


def test_a_password_is_reset_by_a_link_that_ignores_the_host_and_lifts_a_lock_out(chief, settings):
    settings.ALLOWED_HOSTS = ["*"]
    client = Client(headers={"host": "elsewhere.example"})
    for _ in range(5):
        post(client, "sign-in", username="chief", password="forgotten")
    mail.outbox.clear()
    for address in "nobody@heron.example", "Chief@heron.example", "chief@heron.example":
        assertContains(post(client, "forgot-password", email=address), "If we know that address")
    assert [message.to for message in mail.outbox] == [["chief@heron.example"]]
    assert "elsewhere" not in mail.outbox[0].body

    new = dict.fromkeys(["new_password1", "new_password2"], "two otters diving")
    assertRedirects(client.post(client.get(last_link()).url, new), reverse("portal:sign-in"))

    assertContains(Client().get(last_link()), "no longer works")
    signed_in = post(client, "sign-in", username="chief", password="two otters diving")
    assert signed_in.context["user"] == User.objects.get(username="chief")
    assert chief.get(reverse("portal:team")).status_code == 302


def test_staff_who_reset_a_password_are_sent_to_the_admin(db, client, settings):
    settings.SITE_URL = SITE
    User.objects.create_user("clerk", "clerk@network.example", "forgotten", is_staff=True)
    post(client, "forgot-password", email="clerk@network.example")
    new = dict.fromkeys(["new_password1", "new_password2"], PASSWORD)
    assertRedirects(client.post(client.get(last_link()).url, new), reverse("admin:login"))


def test_remove_asks_first_and_the_colleague_can_be_invited_back(chief):
    post(chief, "invite", email="deputy@heron.example", is_administrator="on")
    deputy = join(last_link(), "deputy@heron.example")
    post(deputy, "create-token", name="Ledger")
    member = PortalUser.objects.get(user__email="deputy@heron.example")
    remove = reverse("portal:remove-member", args=[member.pk])

    assertContains(chief.get(reverse("portal:team")), f'href="{remove}"')
    assertContains(chief.get(remove), "“Ledger” is theirs")
    assert deputy.get(reverse("portal:invoices")).status_code == 200
    chief.post(remove)

    post(chief, "invite", email="Deputy@heron.example")
    assertContains(Client().get(last_link()), "Welcome back")
    back = join(last_link(), "deputy@heron.example")
    assert back.get(reverse("portal:invoices")).context["user"] == member.user
    assert back.get(reverse("portal:remove-member", args=[1])).status_code == 403
    assert deputy.get(reverse("portal:invoices")).status_code == 302  # The old session has ended.


@pytest.mark.parametrize("since", [{"is_active": False}, {"is_staff": True}])
def test_an_invitation_never_hands_over_a_user_whom_a_superuser_has_changed(chief, since):
    post(chief, "invite", email="deputy@heron.example")
    join(last_link(), "deputy")
    post(chief, "remove-member", PortalUser.objects.get(user__username="deputy").pk)
    User.objects.filter(username="deputy").update(**since)

    post(chief, "invite", email="deputy@heron.example")
    join(last_link(), "deputy-2")

    assert PortalUser.objects.latest("pk").user.username == "deputy-2"


def test_an_administrator_who_is_demoted_loses_their_tokens(chief):
    secret = post(chief, "create-token", name="Ledger").context["secret"]
    member = PortalUser.objects.get()

    asked = Clerk.in_role(BILLING).confirms(member, "rights", is_administrator="")

    assert "“Ledger” is theirs" in asked
    assert use_token(secret) is None


def test_someone_who_was_left_with_a_token_can_see_and_revoke_it(chief):
    secret = post(chief, "create-token", name="Ledger").context["secret"]
    PortalUser.objects.update(is_administrator=False)

    assertContains(chief.get(reverse("portal:team")), "Ledger")
    post(chief, "revoke-token", use_token(secret).pk)

    assert use_token(secret) is None


def test_a_reset_mail_that_fails_can_be_asked_for_again_at_once(chief, monkeypatch):
    def down(*_):
        raise OSError("down")

    mail.outbox.clear()
    with monkeypatch.context() as patch:
        patch.setattr(mail.EmailMessage, "send", down)
        post(Client(), "forgot-password", email="chief@heron.example")
    for _ in range(2):
        post(Client(), "forgot-password", email="chief@heron.example")

    assert len(mail.outbox) == 1
