from orders.models.areas import Area
from orders.models.measurements import AcceptedMonth, Capacity, Session, TrafficDay
from orders.models.orders import Order, Suspension
from orders.models.services import Service, ServicePeriod

__all__ = [
    "AcceptedMonth",
    "Area",
    "Capacity",
    "Order",
    "Service",
    "ServicePeriod",
    "Session",
    "Suspension",
    "TrafficDay",
]
