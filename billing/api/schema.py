"""What the OpenAPI schema says beyond what it reads from the views."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from billing.api.fields import Shape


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


class Schema(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        if operation := super().get_operation(*args, **kwargs):
            shape = self.resolve_serializer(Errors(), "response").ref
            for status, meaning in _ERRORS.items():
                content = {"application/json": {"schema": shape}}
                operation["responses"][status] = {"description": meaning, "content": content}
        return operation

    def get_description(self) -> str:  # type: ignore[override]
        view: Any = self.view
        who = f"Staff need `{view.needs[view.action]}`."
        if view.action in view.for_operators:
            who += " Operators may call it."
        return f"{super().get_description()}\n\n{who}".strip()
