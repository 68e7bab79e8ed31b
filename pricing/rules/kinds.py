from enum import StrEnum


class Kind(StrEnum):
    """The kinds of charge, in the order in which an invoice lists them."""

    RENTAL = "rental"
    CONNECTION = "connection"
    REGRADE = "regrade"
    TRANSFER = "transfer"
    CESSATION = "cessation"
    TERMINATION = "termination"
    CANCELLATION = "cancellation"
    ANCILLARY = "ancillary"
    USAGE = "usage"
    INSTALMENT = "instalment"
    COMMITMENT = "commitment"
    DISCOUNT = "discount"
    REBATE = "rebate"
    CLAWBACK = "clawback"
    COMPENSATION = "compensation"
    INTEREST = "interest"
    MANUAL = "manual"


KIND_CHOICES = [(kind.value, kind.title()) for kind in Kind]
