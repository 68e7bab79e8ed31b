from orders.models.areas import Area
from orders.models.closures import ClosedAccount
from orders.models.faults import Fault
from orders.models.measurements import AcceptedMonth, Capacity, Reading, Session, TrafficDay
from orders.models.orders import Order, Suspension
from orders.models.services import Service, ServiceNumber, ServicePeriod

__all__ = [
    "AcceptedMonth",
    "Area",
    "Capacity",
    "ClosedAccount",
    "Fault",
    "Order",
    "Reading",
    "Service",
    "ServiceNumber",
    "ServicePeriod",
    "Session",
    "Suspension",
    "TrafficDay",
]
