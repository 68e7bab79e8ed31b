from importlib import import_module

from django.apps import AppConfig


class PromotionsConfig(AppConfig):
    name = "promotions"

    def ready(self) -> None:
        # It listens for orders that choose an offer.
        import_module("promotions.order_doubts")
