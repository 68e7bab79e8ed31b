"""`/healthz` and `/readyz`, for whatever watches the web server.

They are answered before any other middleware, because a probe comes by plain HTTP to an address
that is no allowed host. They name what failed and nothing more; the log has the cause.
"""

import logging
from collections.abc import Callable
from functools import cache

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.http import HttpRequest, HttpResponseBase, JsonResponse

from wholesale.celery import app
from wholesale.running.commands import is_migrated
from wholesale.running.old_names import released_name

log = logging.getLogger(released_name(__name__))
Responder = Callable[[HttpRequest], HttpResponseBase]


def _database() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")


@cache  # Only success is remembered, and reading the migrations takes a tenth of a second.
def _migrations() -> None:
    if not is_migrated():
        raise RuntimeError("run `wholesale migrate`")


def _queue() -> None:
    if settings.REDIS_URL:
        timeouts = {"socket_connect_timeout": 2, "socket_timeout": 2}
        with app.connection_for_write(transport_options=timeouts) as broker:
            broker.ensure_connection(max_retries=0)


def _storage() -> None:
    default_storage.delete(default_storage.save("readyz", ContentFile(b"")))


_NEEDS: dict[str, Callable[[], None]] = {
    "database": _database,
    "migrations": _migrations,
    "queue": _queue,
    "storage": _storage,
}


def _passes(name: str) -> bool:
    try:
        _NEEDS[name]()
    except Exception as error:
        log.warning("Not ready: %s: %s", name, error)
        return False
    return True


def health_checks(respond: Responder) -> Responder:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if (path := request.path_info.rstrip("/")) not in ("/healthz", "/readyz"):
            return respond(request)
        failed = [name for name in _NEEDS if path == "/readyz" and not _passes(name)]
        return JsonResponse(
            {"ok": not failed, "failed": failed},
            status=503 if failed else 200,
            headers={"Cache-Control": "no-store"},
        )

    return middleware
