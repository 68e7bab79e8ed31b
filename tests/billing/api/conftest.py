from decimal import Decimal
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import Group, User
from django.core.cache import cache
from rest_framework.test import APIClient

from billing.invoicing.manual_charges import add_manual_charge
from billing.tokens import create_token
from tests.metering import traffic
from wholesale.access.roles import ROLES
from wholesale.facts.audit import Author
from wholesale.models import PortalUser


def client_of(user):
    client = APIClient()
    client.user = user
    client.token, client.secret = create_token(user=user, name="Tests")
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {client.secret}")
    return client


@pytest.fixture
def world(office):
    """June 2018 is issued and July drafted. Line 021 and circuit W pass from alder to birch.

    The account manager looks after birch alone.
    """
    cache.clear()  # of the throttle's counts
    office.operators("alder", "birch", start="2018-06-01")
    office.load(
        "services",
        """
        service,operator,product,since
        011,alder,zoom-ip,2012-01-01
        012,alder,mb-8,2012-01-01
        V,alder,mb-vlan,2012-01-01
        W,alder,mb-vlan,2012-01-01
        021,alder,zoom-ip,2012-01-01
        031,birch,zoom-ip,2012-01-01
        """,
    )
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        A1,alder,regrade,011,rapid-ip,
        B1,birch,transfer,021,rapid-ip,2018-06-16
        B2,birch,transfer,W,,2018-06-02
        """,
    )
    office.load("traffic", traffic("2018-06", 5, V=[6, 7.5], W=[1] * 288 + [2]))
    office.load("faults", "fault,service,reported\nF1,021,2018-06-04")
    alder, birch = office.operator("alder"), office.operator("birch")
    add_manual_charge(operator=alder, amount=Decimal(5), reason="Survey", author=Author())
    office.bill("2018-06")
    office.bill("2018-07", issue=False, operator="alder")

    clients = {}
    for operator in alder, birch:
        user = User.objects.create(username=operator.code)
        PortalUser.objects.create(user=user, operator=operator)
        clients[operator.code] = client_of(user)
    for role in ROLES:
        user = User.objects.create(username=role, is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        birch.account_managers.add(user)
        clients[role] = client_of(user)
    return SimpleNamespace(office=office, alder=alder, birch=birch, clients=clients)
