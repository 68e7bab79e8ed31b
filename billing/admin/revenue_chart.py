"""Revenue as stacked bars, which `templates/admin/dashboard/chart.html` writes out.

Coordinates are text, so that no locale can put a comma in one.
"""

import math
from datetime import date
from typing import Any

from billing.reports.dashboard import ByKind, kinds_in
from wholesale.values.money import display_money

_LEFT, _WIDTH, _TOP, _HEIGHT = 80, 916, 10, 190
_WIDEST_BAR = 56


def revenue_chart(months: dict[date, ByKind], currency: str) -> dict[str, Any] | None:
    """Charges stack up from zero, and credits down from it."""
    sums = months.values()
    high = float(max((sum(n for n in one.values() if n > 0) for one in sums), default=0))
    low = float(min((sum(n for n in one.values() if n < 0) for one in sums), default=0))
    if high == low:
        return None
    power = 10 ** max(0, math.floor(math.log10((high - low) / 5)))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * 5 >= high - low)
    top = math.ceil(high / step) * step
    scale, slot = _HEIGHT / (top - low), _WIDTH / len(months)
    width, kinds = min(_WIDEST_BAR, slot * 0.7), kinds_in(sums)

    def y(value: float) -> str:
        return f"{_TOP + (top - value) * scale:.1f}"

    bars, labels = [], []
    for position, (month, by_kind) in enumerate(sorted(months.items())):
        middle, above, below = _LEFT + slot * (position + 0.5), 0.0, 0.0
        labels.append((f"{middle:.1f}", month))
        for kind in kinds_in([by_kind]):
            net, amount = float(by_kind[kind]), display_money(by_kind[kind], currency)
            above, below, edge = (
                (above + net, below, above + net) if net > 0 else (above, below + net, below)
            )
            bars.append(
                {
                    "x": f"{middle - width / 2:.1f}",
                    "y": y(edge),
                    "width": f"{width:.1f}",
                    "height": f"{abs(net) * scale:.1f}",
                    "kind": kind,
                    "title": f"{kind.title()}, {month:%B %Y}: {amount}",
                }
            )
    ticks = [(y(value), f"{value:,}") for value in range(top, math.ceil(low) - 1, -step)]
    return {"bars": bars, "labels": labels, "ticks": ticks, "kinds": kinds}
