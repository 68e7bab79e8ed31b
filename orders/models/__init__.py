from orders.models.measurements import AcceptedMonth, Session, TrafficDay
from orders.models.orders import Order
from orders.models.services import Service, ServicePeriod

__all__ = ["AcceptedMonth", "Order", "Service", "ServicePeriod", "Session", "TrafficDay"]
