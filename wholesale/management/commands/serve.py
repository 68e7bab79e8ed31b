from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.http.request import validate_host

from wholesale.commands import BillingCommand
from wholesale.serving import HOST, PORT, address_of, listen, port_argument, serve


class Command(BillingCommand):
    help = "Serve the admin and the portal. Without REDIS_URL, also run the worker for bill runs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default=HOST, help=f"default {HOST}")
        parser.add_argument("--port", type=port_argument, default=PORT, help=f"default {PORT}")

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        with listen(host, port) as listener:
            if not validate_host(f"[{host}]" if ":" in host else host, settings.ALLOWED_HOSTS):
                allowed = ", ".join(settings.ALLOWED_HOSTS)
                self.say(f"Only requests for {allowed} are answered. ALLOWED_HOSTS names others.")
            if settings.REDIS_URL:
                self.say("Bill runs need a worker on Redis: `celery -A wholesale worker`.")
            address = address_of(host, port)
            self.say(f"Serving {address}/admin/ and {address}/portal/. Ctrl-C stops it.")
            serve(listener)
