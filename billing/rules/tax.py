"""Tax on an invoice: once per rate, on the net."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from enum import StrEnum
from typing import NamedTuple

from wholesale.values.money import ZERO, round_money

CENT = Decimal("0.01")


class Treatment(StrEnum):
    STANDARD = "standard"
    REVERSE_CHARGE = "reverse-charge"
    EXEMPT = "exempt"
    OUTSIDE = "outside"  # not a supply at all, as late interest is not


class Rate(NamedTuple):
    treatment: Treatment
    percent: Decimal

    def on(self, net: Decimal) -> Decimal:
        """Unrounded."""
        return net * self.percent / 100


class Taxable(NamedTuple):
    """An amount, and the earlier invoice that it corrects, if any."""

    rate: Rate
    net: Decimal
    corrects: int | None = None


class RateTotal(NamedTuple):
    rate: Rate
    net: Decimal
    tax: Decimal


class Tax(NamedTuple):
    totals: list[RateTotal]
    given_back: dict[int, Decimal]


def work_out_tax(
    amounts: Iterable[Taxable],
    *,
    refundable: Mapping[int, Decimal],
    untaxed: Mapping[int, Decimal] | None = None,
) -> Tax:
    """`refundable` is the tax that each corrected invoice still has to give back.

    Refunds that are rounded one at a time can add up to more than was charged: two of 10.50 at
    23% would return 2.42 each, of 4.83. The cap takes that cent back, and is otherwise idle.

    `untaxed` is the net that went back beyond an invoice's own charges, and so with no tax. It is
    charged again with none.
    """
    nets: dict[Rate, dict[int | None, Decimal]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    for amount in amounts:
        nets[amount.rate][amount.corrects] += amount.net

    totals, given_back = [], {}
    for rate, by_invoice in sorted(nets.items(), reverse=True):
        charged, most_back, taxed = ZERO, ZERO, ZERO
        for invoice, net in by_invoice.items():
            if invoice is not None and net > 0:
                net -= min(net, (untaxed or {}).get(invoice, ZERO))
            taxed += net
            if invoice is None or net >= 0:
                charged += net
            else:
                most_back += min(refundable[invoice], rate.on(-net).quantize(CENT, ROUND_CEILING))
            if invoice is not None:
                given_back[invoice] = min(refundable[invoice], round_money(rate.on(-net)))
        net = sum(by_invoice.values(), ZERO)
        least = rate.on(charged).quantize(CENT, ROUND_FLOOR) - most_back
        totals.append(RateTotal(rate, net, max(round_money(rate.on(taxed)), least)))
    return Tax(totals, given_back)
