"""Someone who asks for something to be done: a member of staff, or an operator's user."""

from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db.models import QuerySet

from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider


@dataclass(frozen=True)
class Caller:
    user: User
    operator_id: int | None  # None for staff

    @property
    def is_staff(self) -> bool:
        return self.operator_id is None

    @property
    def reaches_all(self) -> bool:
        return self.is_staff and reaches_every_operator(self.user)

    def operators(self) -> QuerySet[Operator]:
        if self.operator_id is None:
            return operators_for(self.user)
        return Operator.objects.filter(pk=self.operator_id)

    def providers(self) -> QuerySet[Provider]:
        if self.is_staff:
            return Provider.objects.all()
        return Provider.objects.filter(operators=self.operator_id)

    def author(self, why: str = "") -> Author:
        return Author(self.user, why)
