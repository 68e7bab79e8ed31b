"""What all resources share: their base view and their errors."""

from collections.abc import Iterator, Mapping
from typing import Any

from rest_framework import exceptions, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import exception_handler
from rest_framework.viewsets import GenericViewSet

from billing.api.once import answer_once
from wholesale.access.callers import Caller
from wholesale.values.problems import Refused


class Resource(GenericViewSet[Any]):
    """Start every query from `self.caller`: never look anything up by its id alone."""

    # By action, the permission that staff need.
    needs: Mapping[str, str] = {}
    # The actions that an operator's token may take.
    for_operators: tuple[str, ...] = ()
    lookup_value_regex = "[0-9]{1,18}"

    @property
    def caller(self) -> Caller:
        assert isinstance(self.request.auth, Caller)
        return self.request.auth

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Only a caller who has been let in can claim a key, or read what it was answered."""
        super().initial(request, *args, **kwargs)
        if request.method == "POST" and (handle := getattr(self, "post", None)):

            def answer() -> Response:
                return self.finalize_response(request, handle(request, *args, **kwargs))

            self.post = lambda *_, **__: answer_once(request, answer)

    def filter_queryset(self, queryset: Any) -> Any:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def read(self, form: type[serializers.Serializer[Any]], **options: Any) -> dict[str, Any]:
        """The body or, for a GET, the query."""
        request = self.request
        data = request.query_params if request.method in ("GET", "HEAD") else request.data
        given = form(data=data, context=self.get_serializer_context(), **options)
        given.is_valid(raise_exception=True)
        return given.validated_data

    def show(self, pk: int, status: int = 200) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=pk)).data, status)

    def finalize_response(self, *args: Any, **kwargs: Any) -> Any:
        response = super().finalize_response(*args, **kwargs)
        response["Cache-Control"] = "no-store"
        return response


READING = ("list", "retrieve")


def to_read(permission: str) -> dict[str, str]:
    return dict.fromkeys(READING, permission)


class Unavailable(exceptions.APIException):
    status_code = 503


def answer_error(error: Exception, context: Any) -> Response | None:
    """Every error has one shape: a list of messages, each with its field if it has one."""
    if isinstance(error, Refused):
        errors = [
            {"field": p.column or None, "message": p.cause, **({"row": p.row} if p.row else {})}
            for p in error.problems
        ]
        if error.more:
            errors.append({"field": None, "message": f"and {error.more:,} more"})
        return Response({"errors": errors}, 400)
    if (response := exception_handler(error, context)) is not None:
        by_field = isinstance(error, exceptions.ValidationError)
        response.data = {
            "errors": list(_flat(response.data if by_field else response.data["detail"]))
        }
    return response


def _flat(detail: Any, path: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flat(inner, path if name == "non_field_errors" else (*path, str(name)))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            yield from _flat(inner, path if isinstance(inner, str) else (*path, str(position)))
    else:
        yield {"field": ".".join(path) or None, "message": str(detail)}
