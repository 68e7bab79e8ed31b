"""An invented national network, as the files that its staff would load."""

import random
from bisect import bisect
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import accumulate, count
from pathlib import Path

from wholesale.values.periods import Period

# One operator has half of the lines.
OPERATORS = {f"operator-{n}": share for n, share in enumerate((50, 15, 10, 7, 5, 4, 3, 3, 2, 1), 1)}
PRODUCTS = {
    "bp-fttc-sa": 25,
    "bp-fttc-pots": 20,
    "vua-fttc-sa": 10,
    "bp-ftth-150-sa": 5,
    "mb-8": 10,
    "mb-24": 15,
    "connect": 3,
    "expand-ip": 4,
    "rapid-ip": 4,
    "zoom-ip": 4,
}
REGRADES = {"mb-8": "mb-24", "connect": "expand-ip", "expand-ip": "rapid-ip", "mb-24": "mb-8"}
# A promotion runs all that year, so rebates and a clawback are part of the work.
FIRST_MONTH = date(2017, 1, 1)
CHANGING = 0.02


class Network:
    products, regrades, first_month = PRODUCTS, REGRADES, FIRST_MONTH
    fact = "access"  # the one that a provide gives

    def __init__(self, folder: Path, lines: int) -> None:
        self._folder, self._dice = folder, random.Random(1)
        self._numbers, self._orders = count(10_000_000), count(1)
        self.size = lines
        self.lines = [self._new_line() for _ in range(lines)]

    def _new_line(self) -> tuple[int, str, str]:
        pick = self._dice.random()
        return (
            next(self._numbers),
            _pick(OPERATORS, pick),
            _pick(self.products, self._dice.random()),
        )

    def _write(self, name: str, header: str, rows: Iterator[str]) -> Path:
        with (path := self._folder / f"{name}.csv").open("w") as file:
            file.write(f"{header}\n")
            file.writelines(f"{row}\n" for row in rows)
        return path

    def operators(self) -> Path:
        rows = (f"{code},{code.title()},{self.first_month}" for code in OPERATORS)
        return self._write("operators", "operator,name,start", rows)

    def services(self) -> Path:
        return self._services(self.lines)

    def _services(self, lines: list[tuple[int, str, str]]) -> Path:
        days = [str(self.first_month - timedelta(days=n)) for n in range(1, 450)]
        rows = (f"0{n},{who},{what},{self._dice.choice(days)}" for n, who, what in lines)
        return self._write("services", "service,operator,product,since", rows)

    def orders(self, month: Period, how_many: int | None = None) -> Path:
        """Provides, ceases, transfers and regrades, each on a line of its own."""
        days = list(Period(month.start + timedelta(days=1), month.end).each_day())
        chosen = self._dice.sample(range(len(self.lines)), how_many or int(self.size * CHANGING))
        rows = [
            f"O{next(self._orders)},{self._change(at)},{self._dice.choice(days)}" for at in chosen
        ]
        self.lines = [line for line in self.lines if line[0]]
        header = f"order,operator,type,service,product,{self.fact},completed"
        return self._write(f"orders-{month.start}", header, iter(rows))

    def _fact_of_provide(self) -> str:
        return "in-situ"

    def _change(self, at: int) -> str:
        (number, operator, product), luck = self.lines[at], self._dice.random()
        if luck < 0.35:
            self.lines.append(line := self._new_line())
            return f"{line[1]},provide,0{line[0]},{line[2]},{self._fact_of_provide()}"
        if luck < 0.7:
            self.lines[at] = 0, "", ""
            return f"{operator},cease,0{number},,"
        if product in self.regrades:
            self.lines[at] = number, operator, self.regrades[product]
            return f"{operator},regrade,0{number},{self.regrades[product]},"
        while (gainer := _pick(OPERATORS, self._dice.random())) == operator:
            pass
        self.lines[at] = number, gainer, product
        return f"{gainer},transfer,0{number},,"


def _pick(shares: dict[str, int], luck: float) -> str:
    """The shares add up to 100."""
    return list(shares)[bisect(list(accumulate(shares.values())), luck * 100)]
