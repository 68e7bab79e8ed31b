from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class WholesaleConfig(AppConfig):
    name = "wholesale"
    verbose_name = "Providers and operators"

    def ready(self) -> None:
        from wholesale.db import guards, lookups
        from wholesale.roles import sync_roles

        lookups.register()
        pre_migrate.connect(guards.before_migrate, sender=self)
        post_migrate.connect(guards.after_migrate, sender=self)
        post_migrate.connect(sync_roles, sender=self)
