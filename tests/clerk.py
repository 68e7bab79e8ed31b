"""Someone signed in to the admin, filling in its forms as a browser would."""

from django.contrib.auth.models import Group, Permission, User
from django.test import Client

from wholesale.admin.showing import url_of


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

    def submit(self, subject, view, owner=None, **typed):
        """Fields that are not typed in keep what the form showed."""
        url = url_of(subject, view, **(owner or {}))
        form = self.client.get(url).context["form"]
        shown = {
            f.name: f.value() for f in form if f.value() is not None and f.value() is not False
        }
        return self.client.post(url, shown | typed)

    def does(self, subject, view, owner=None, **typed):
        response = self.submit(subject, view, owner, **typed)
        assert response.status_code == 302, response.context["form"].errors

    def is_refused(self, subject, view, owner=None, **typed):
        """The form's errors, by field."""
        response = self.submit(subject, view, owner, **typed)
        assert response.status_code == 200
        return {name: " ".join(said) for name, said in response.context["form"].errors.items()}

    def status_of_post(self, subject, view, **data):
        return self.client.post(url_of(subject, view), data).status_code
