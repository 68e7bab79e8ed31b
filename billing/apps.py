from importlib import import_module

from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        # A stored charge explains itself by its mechanism's working, which models may not import.
        import_module("billing.mechanisms.explain")
