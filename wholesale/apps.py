from django.apps import AppConfig
from django.core.signals import request_finished
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate


class WholesaleConfig(AppConfig):
    name = "wholesale"
    verbose_name = "Providers and operators"

    def ready(self) -> None:
        from wholesale.access.roles import sync_roles
        from wholesale.db import guards, lookups, planner
        from wholesale.running.logs import clear_subject

        lookups.register()
        connection_created.connect(planner.tune)
        request_finished.connect(clear_subject)
        pre_migrate.connect(guards.before_migrate, sender=self)
        post_migrate.connect(guards.after_migrate, sender=self)
        post_migrate.connect(sync_roles, sender=self)
