from orders.models.orders import Order
from orders.models.services import Service, ServicePeriod

__all__ = ["Order", "Service", "ServicePeriod"]
