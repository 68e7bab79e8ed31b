"""What the OpenAPI schema says beyond what it reads from the views."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from billing.api.fields import Shape
from billing.api.once import KEY_HEADER, LONGEST_KEY


class Fault(Shape):
    field = serializers.CharField(allow_null=True, help_text="Such as orders.0.product.")
    message = serializers.CharField()
    row = serializers.IntegerField(required=False, help_text="Of an uploaded file.")


class Errors(Shape):
    errors = Fault(many=True)  # type: ignore[assignment]


_ERRORS = {
    "400": "Refused. Nothing was stored.",
    "401": "The token is missing, unknown or revoked.",
    "403": "This token may not do that.",
    "404": "It does not exist, or is another operator's.",
    "415": "The body is not of the type that this takes.",
    "429": "Too many requests. See Retry-After.",
}
_ERRORS_OF_A_KEY = {
    "409": f"The first request with this {KEY_HEADER} has not finished.",
    "422": f"This {KEY_HEADER} was used for another request.",
}
_KEY = OpenApiParameter(
    KEY_HEADER,
    {"type": "string", "maxLength": LONGEST_KEY},
    OpenApiParameter.HEADER,
    description="Sent again within a day, the request acts once and gets its first answer.",
)


class Schema(AutoSchema):
    def get_override_parameters(self) -> Any:
        return [*super().get_override_parameters(), *([_KEY] if self.method == "POST" else [])]

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        if operation := super().get_operation(*args, **kwargs):
            shape = self.resolve_serializer(Errors(), "response").ref
            for status, meaning in (
                _ERRORS | (_ERRORS_OF_A_KEY if self.method == "POST" else {})
            ).items():
                content = {"application/json": {"schema": shape}}
                operation["responses"][status] = {"description": meaning, "content": content}
        return operation

    def get_description(self) -> str:  # type: ignore[override]
        view: Any = self.view
        who = f"Staff need `{view.needs[view.action]}`."
        if view.action in view.for_operators:
            who += " Operators may call it."
        return f"{super().get_description()}\n\n{who}".strip()
