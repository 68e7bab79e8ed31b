from django import template

from orders.known_numbers import number_known_to
from orders.models import Service
from wholesale.models import Operator

register = template.Library()


@register.filter
def known_to(service: Service, operator: Operator) -> str:
    return number_known_to(service, operator.pk)
