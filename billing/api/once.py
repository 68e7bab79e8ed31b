"""What every POST gets: it acts once for each `Idempotency-Key`, and says what it doubts."""

import json
from collections.abc import Callable
from typing import Any

from django.http import HttpResponseBase
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.response import Response

from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import hearing_questions
from wholesale.web.once import KeyReused, StillAtWork, act_once, digest_of

KEY_HEADER = "Idempotency-Key"
LONGEST_KEY = 255
# Proxies limit the size of headers. The body has more.
_MOST_IN_HEADER, _MOST_IN_BODY = 5, 100


class KeyInUse(exceptions.APIException):
    status_code = 409
    default_detail = f"The first request with this {KEY_HEADER} has not finished. Try again soon."


class KeyMisused(exceptions.APIException):
    status_code = 422
    default_detail = f"This {KEY_HEADER} has already been used, for another request."


def answer_once(request: Request, answer: Callable[[], Response]) -> HttpResponseBase:
    """`answer` gives a response that is ready to be rendered."""
    if (key := request.headers.get(KEY_HEADER)) is None:
        return _with_warnings(answer)
    if not 0 < len(key := key.strip().strip('"')) <= LONGEST_KEY:
        raise Refused([Problem(f"give 1 to {LONGEST_KEY} characters", column=KEY_HEADER)])
    try:
        return act_once(
            f"api {request.user.pk} {key}",
            lambda: _with_warnings(answer).render(),
            request=digest_of(request.get_full_path(), request.data),
        )
    except StillAtWork:
        raise KeyInUse from None
    except KeyReused:
        raise KeyMisused from None


def _with_warnings(answer: Callable[[], Response]) -> Any:
    heard: list[Problem] = []
    with hearing_questions(heard.append):
        response = answer()
    if doubts := list(dict.fromkeys(map(str, heard))):
        quoted = (json.dumps(doubt[:500]) for doubt in doubts[:_MOST_IN_HEADER])
        response["Warning"] = ", ".join(f"299 - {doubt}" for doubt in quoted)
        if isinstance(response.data, dict):
            earlier = response.data.get("warnings", ())
            response.data["warnings"] = [*earlier, *doubts[:_MOST_IN_BODY]]
    return response
