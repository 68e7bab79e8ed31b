from importlib import import_module

from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        # A stored charge explains itself by its mechanism's working, which models may not import.
        import_module("billing.mechanisms.explain")
        # It ends the tokens of an administrator who is demoted.
        import_module("billing.tokens")
        # It listens for a change to an operator.
        import_module("billing.reports.first_day")
        # It sets each credit note that is issued against what it corrects.
        import_module("billing.receivables.corrections")
        import_module("billing.receivers")
