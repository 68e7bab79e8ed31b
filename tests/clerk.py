"""Someone signed in to the admin, filling in its forms as a browser would."""

import re

from django.contrib.auth.models import Group, Permission, User
from django.test import Client

from wholesale.admin.showing import url_of


class Sheet:
    """A form as it was shown."""

    def __init__(self, client, url, response):
        self.client, self.url, self.form = client, url, response.context["form"]
        values = ((field.name, field.value()) for field in self.form)
        self.shown = {name: one for name, one in values if one is not None and one is not False}
        self.shown |= dict(re.findall(r'name="(_seen)" value="([^"]*)"', response.text))
        self.token = str(response.context["csrf_token"])

    def send(self, **typed):
        return self.client.post(self.url, self.shown | typed)

    def click(self, **typed):
        """With the page's own token, by which a second click is known."""
        return self.send(**typed, csrfmiddlewaretoken=self.token)


class Clerk:
    def __init__(self, *permissions):
        """With no permissions named, a superuser. Otherwise they hold for every operator."""
        self.user = User.objects.create(
            username=f"clerk{User.objects.count()}", is_staff=True, is_superuser=not permissions
        )
        held = [*permissions, "reach_every_operator"]
        self.user.user_permissions.set(Permission.objects.filter(codename__in=held))
        self.client = Client()
        self.client.force_login(self.user)

    @classmethod
    def in_role(cls, role, *operators):
        clerk = cls("view_provider")
        clerk.user.user_permissions.clear()
        clerk.user.groups.add(Group.objects.get(name=role))
        for operator in operators:
            operator.account_managers.add(clerk.user)
        return clerk

    def read(self, subject, view="", **query):
        response = self.client.get(url_of(subject, view, **query))
        assert response.status_code == 200
        return response.text

    def opens(self, subject, view, owner=None):
        """The form's page, to be sent later."""
        url = url_of(subject, view, **(owner or {}))
        return Sheet(self.client, url, self.client.get(url))

    def submit(self, subject, view, owner=None, **typed):
        """Fields that are not typed in keep what the form showed."""
        return self.opens(subject, view, owner).send(**typed)

    def confirms(self, subject, view, owner=None, **typed):
        """The form must ask first. Gives what it asked."""
        doubts = self.submit(subject, view, owner, **typed).context["sending"].doubts
        assert doubts
        self.does(subject, view, owner, **typed, _confirmed=[doubt.key for doubt in doubts])
        return " ".join(doubt.text for doubt in doubts)

    def does(self, subject, view, owner=None, **typed):
        response = self.submit(subject, view, owner, **typed)
        assert response.status_code == 302, response.context["form"].errors or vars(
            response.context["sending"]
        )

    def is_refused(self, subject, view, owner=None, **typed):
        """The form's errors, by field."""
        response = self.submit(subject, view, owner, **typed)
        assert response.status_code == 200
        return {name: " ".join(said) for name, said in response.context["form"].errors.items()}

    def status_of_post(self, subject, view, **data):
        return self.client.post(url_of(subject, view), data).status_code
