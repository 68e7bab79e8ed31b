"""Refusing an oversized request by its stated length, before any of it is read or spooled."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from wholesale.tables.limits import MOST_UPLOAD_BYTES

View = Callable[[HttpRequest], HttpResponse]


def request_size(respond: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        is_upload = request.content_type == "multipart/form-data"
        most = MOST_UPLOAD_BYTES if is_upload else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        length = request.META.get("CONTENT_LENGTH") or "0"
        if str(length).isdecimal() and float(length) > most:
            advice = " Gzip the file, or split it." if is_upload else ""
            message = f"This request is over the limit of {most / 10**6:g} MB.{advice}"
            return HttpResponse(message, status=413, content_type="text/plain")
        return respond(request)

    return middleware
