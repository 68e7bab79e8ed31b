"""A request that is sent twice acts once, and the second answer is the first's."""

import base64
import hashlib
import json
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from http.cookies import SimpleCookie
from typing import Any

from cryptography.fernet import Fernet
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import render
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.datastructures import MultiValueDict

from wholesale.models import Submission

KEPT_FOR = timedelta(hours=24)
PATIENCE_SECONDS = 25.0

Responder = Callable[[HttpRequest], HttpResponseBase]


class StillAtWork(Exception):
    """The first request has not answered. If its process died, it never will."""


class KeyReused(Exception):
    """The key came before, with another request."""


class _Key:
    """An answer can hold a new token or a session, so only whoever repeats the request reads it."""

    def __init__(self, text: str) -> None:
        self.stored = salted_hmac("submission key", text, algorithm="sha256").hexdigest()
        secret = salted_hmac("submission answer", text, algorithm="sha256").digest()
        self._cipher = Fernet(base64.urlsafe_b64encode(secret))

    def seal(self, response: HttpResponse) -> bytes:
        cookies = [cookie.OutputString() for cookie in response.cookies.values()]
        head = json.dumps([response.status_code, dict(response.headers), cookies])
        return self._cipher.encrypt(zlib.compress(head.encode() + b"\n" + response.content, 1))

    def open(self, answer: bytes) -> HttpResponse:
        head, _, content = zlib.decompress(self._cipher.decrypt(answer)).partition(b"\n")
        status, headers, cookies = json.loads(head)
        response = HttpResponse(content, status=status, headers=headers)
        if "Location" in headers and 300 <= status < 400:
            response = HttpResponseRedirect(headers["Location"], status=status, headers=headers)
        for cookie in cookies:
            response.cookies.update(SimpleCookie(cookie))
        response["Idempotent-Replayed"] = "true"
        return response


def digest_of(*parts: Any) -> str:
    """Of what a request gave. A file counts by its name and its bytes."""
    return hashlib.sha256(json.dumps([_plain(part) for part in parts]).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, UploadedFile):
        content = hashlib.sha256()
        for chunk in value.chunks():
            content.update(chunk)
        value.seek(0)
        return [value.name, content.hexdigest()]
    if isinstance(value, MultiValueDict):
        return [[name, *map(_plain, each)] for name, each in sorted(value.lists())]
    return json.dumps(value, sort_keys=True, default=str)


def allow_repeat(response: HttpResponseBase) -> None:
    """For an answer that stored nothing, so that the same request is worth another try."""
    response.may_repeat = True  # type: ignore[attr-defined]


def act_once(
    key: str,
    act: Callable[[], HttpResponseBase],
    *,
    request: str = "",
    later_keys: Callable[[HttpResponse], Iterable[str]] = lambda response: (),
) -> HttpResponseBase:
    """An error is not remembered, as it stored nothing. Raises StillAtWork or KeyReused."""
    own = _Key(key)
    if (earlier := _claim(own, request)) is not None:
        return earlier
    claimed = Submission.objects.filter(key=own.stored)
    try:
        response = act()
    except Exception:
        claimed.delete()
        raise
    is_final = response.status_code < 400 and not getattr(response, "may_repeat", False)
    if not (is_final and isinstance(response, HttpResponse)):
        claimed.delete()
        return response
    with transaction.atomic():
        claimed.update(answer=own.seal(response))
        for later in map(_Key, later_keys(response)):
            Submission.objects.get_or_create(
                key=later.stored, defaults={"request": request, "answer": later.seal(response)}
            )
        Submission.objects.filter(received_at__lt=timezone.now() - KEPT_FOR).delete()
    return response


def _claim(key: _Key, request: str) -> HttpResponse | None:
    """None if this request is the one to act."""
    give_up = time.monotonic() + PATIENCE_SECONDS
    while True:
        first = Submission.objects.filter(key=key.stored).first()
        if first is None:
            try:
                with transaction.atomic():
                    Submission.objects.create(key=key.stored, request=request)
            except IntegrityError:
                continue
            return None
        if first.request != request:
            raise KeyReused
        if first.answer is not None:
            return key.open(bytes(first.answer))
        if time.monotonic() >= give_up:
            raise StillAtWork
        time.sleep(0.05)


def forms_act_once(respond: Responder) -> Responder:
    """Django masks the CSRF token afresh for each page, so it tells one showing from the next.

    No form need carry anything more. This stands outside the sessions, to repeat their cookies.
    """

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or request.path_info.startswith("/api/"):
            return respond(request)
        if len(request.POST.get("csrfmiddlewaretoken", "")) != CSRF_TOKEN_LENGTH:
            return respond(request)
        sent = digest_of(request.get_full_path(), request.POST, request.FILES)

        def key_in(cookies: Mapping[str, str]) -> str:
            return f"form {cookies.get(settings.SESSION_COOKIE_NAME, '')} {sent}"

        def in_new_session(response: HttpResponse) -> Iterable[str]:
            """Signing in changes the session, perhaps between the two clicks."""
            if cookie := response.cookies.get(settings.SESSION_COOKIE_NAME):
                yield key_in({cookie.key: cookie.value})

        try:
            return act_once(
                key_in(request.COOKIES), lambda: respond(request), later_keys=in_new_session
            )
        except StillAtWork:
            return render(request, "409.html", status=409)

    return middleware
