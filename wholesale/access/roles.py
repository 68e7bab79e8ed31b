"""What each kind of staff may do, and for which operators. `migrate` makes a group of each role."""

from fnmatch import fnmatchcase
from typing import Any

from django.apps import apps as installed
from django.contrib.auth.management import create_permissions
from django.db.models import QuerySet

from wholesale.models import Operator
from wholesale.models.users import catch_up

ACCOUNT_MANAGER, PRICING, BILLING, AUDITOR = "Account manager", "Pricing", "Billing", "Auditor"

# No role has a permission of any other app, so users and groups are for superusers alone.
_APPS = ("wholesale", "pricing", "orders", "promotions", "billing")
_EVERY_OPERATOR = "wholesale.reach_every_operator"


def _may(verbs: str, *models: str) -> list[str]:
    return [model.replace(".", f".{verb}_") for model in models for verb in verbs.split()]


_READ = ["*.view_*"]
# Who has had which rights. No pattern grants it: a role has it only by name.
VIEW_ACCESS_HISTORY = "wholesale.view_historicaluser"
_DRAFT_PRICES = [
    *_may("add change delete", "pricing.pricelist", "pricing.pricelistrow"),
    "wholesale.add_load",
]
_LOOK_AFTER_AND_BILL = [
    *_may("change", "wholesale.operator"),
    *_may("add change", "wholesale.billingaccount"),
    *_may("add change delete", "wholesale.term"),
    *_may("add change", "orders.order", "billing.manualcharge"),
    *_may("add delete", "orders.acceptedmonth", "promotions.clawbackwaiver"),
    *("wholesale.add_load", "billing.add_billrun", "billing.delete_bill", "billing.issue_bill"),
    *_may("add change", "billing.dispute"),
    "billing.add_delivery",
]

# Permissions, in which * stands for any text.
ROLES = {
    ACCOUNT_MANAGER: [
        *_READ,
        *_LOOK_AFTER_AND_BILL,
        *_DRAFT_PRICES,
        *_may("add change", "promotions.promotion"),
    ],
    PRICING: [
        *_READ,
        _EVERY_OPERATOR,
        *_DRAFT_PRICES,
        "pricing.publish_pricelist",
        *_may("add change delete", "pricing.product", "pricing.productset"),
        *_may("add change delete", "pricing.priceitem", "pricing.rule"),
    ],
    BILLING: [
        *_READ,
        _EVERY_OPERATOR,
        *_LOOK_AFTER_AND_BILL,
        *_may("add assign", "wholesale.operator"),
        *_may("add delete", "wholesale.portaluser"),
        *_may("change", "wholesale.provider", "wholesale.invoiceseries"),
        *_may("add change delete", "wholesale.taxrate", "wholesale.holiday"),
        *_may("add change", "orders.service", "orders.area", "orders.fault"),
        *_may("add", "orders.trafficday", "orders.session", "orders.capacity", "orders.reading"),
        *_may("add change", "billing.entry", "billing.allocation", "billing.latecharge"),
        *_may("add change delete", "billing.accountcode", "wholesale.interestrate"),
        "billing.add_closedmonth",
    ],
    AUDITOR: [*_READ, _EVERY_OPERATOR, VIEW_ACCESS_HISTORY],
}


def reaches_every_operator(user: Any) -> bool:
    return user.has_perm(_EVERY_OPERATOR)


def operators_for(user: Any) -> QuerySet[Operator]:
    """The operators whose business this member of staff may see."""
    if reaches_every_operator(user):
        return Operator.objects.all()
    if not (user.is_active and user.is_staff):
        return Operator.objects.none()
    return Operator.objects.filter(account_managers=user)


def _grants(patterns: list[str], name: str) -> bool:
    if name == VIEW_ACCESS_HISTORY:
        return name in patterns
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def sync_roles(*, using: str, apps: Any = installed, **_: Any) -> None:
    """Give each role's group exactly its permissions. Members, and other groups, are left alone."""
    try:
        groups, permissions = (apps.get_model("auth", name) for name in ("Group", "Permission"))
    except LookupError:
        return  # The tables of users have not been migrated.
    # Django makes each app's permissions in turn, and has not yet come to the later ones.
    for label in _APPS:
        create_permissions(installed.get_app_config(label), verbosity=0, using=using, apps=apps)
    stored = permissions.objects.using(using).filter(content_type__app_label__in=_APPS)
    names = {
        pk: f"{label}.{codename}"
        for pk, label, codename in stored.values_list("pk", "content_type__app_label", "codename")
    }
    for role, patterns in ROLES.items():
        granted = [pk for pk, name in names.items() if _grants(patterns, name)]
        groups.objects.using(using).get_or_create(name=role)[0].permissions.set(granted)
    if "historicaluser" in apps.all_models["wholesale"]:
        catch_up("As it stood after an upgrade")
