from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate


def _after_migrate(**_: Any) -> None:
    """Not a migration, since replaying orders takes today's code and so today's tables."""
    from orders.actions.follow_changes import catch_up
    from wholesale.models import Provider
    from wholesale.running.commands import is_migrated

    if is_migrated():
        for provider in Provider.objects.filter(revision__shaped_by={}):
            catch_up(provider)


def _follow_changes(*arguments: Any) -> None:
    # Imported late: most commands change nothing, and need not load the rules.
    from orders.actions.follow_changes import follow_changes

    follow_changes(*arguments)


class OrdersConfig(AppConfig):
    name = "orders"
    verbose_name = "Lines and orders"

    def ready(self) -> None:
        from wholesale.facts.changes import add_follower

        add_follower(_follow_changes)
        post_migrate.connect(_after_migrate, sender=self)
