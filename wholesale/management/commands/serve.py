from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from wholesale.running import serving
from wholesale.running.commands import BillingCommand, WrongUsage
from wholesale.running.serving import HOST, PORT, WORKERS


class Command(BillingCommand):
    help = "Serve the admin, the portal and the API. Without REDIS_URL, also run their worker."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default=HOST, help=f"default {HOST}")
        parser.add_argument(
            "--port", type=serving.port_argument, default=PORT, help=f"default {PORT}"
        )
        parser.add_argument(
            "--workers", type=int, default=WORKERS, help=f"web processes, default {WORKERS}"
        )

    def handle(self, *, host: str, port: int, workers: int, **options: Any) -> None:
        if not 0 < workers <= 256:
            raise WrongUsage("--workers is from 1 to 256.")
        with serving.listen(host, port) as listener:
            if settings.REDIS_URL:
                self.say("Bill runs need a worker on Redis: `celery -A wholesale worker`.")
            address = serving.address_of(host, port)
            if is_private := serving.is_private(listener):
                self.say(f"Serving {address}/admin/ and {address}/portal/. Ctrl-C stops it.")
            else:
                hosts = ", ".join(settings.ALLOWED_HOSTS)
                self.say(f"Listening on {address}, for a proxy that brings HTTPS for {hosts}.")
            serving.serve(listener, plain_http=is_private, workers=workers)
