"""Refusing input, with every reason at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

SHOWN = 100


@dataclass(frozen=True)
class Problem:
    cause: str
    file: str = ""
    row: int | None = None
    reference: str = ""
    column: str = ""

    def saying(self, cause: str, column: str = "") -> "Problem":
        """Another problem at the same place."""
        return Problem(cause, self.file, self.row, self.reference, column)

    def __str__(self) -> str:
        place = [
            self.file,
            f"row {self.row}" if self.row else "",
            self.reference,
            f"column {self.column}" if self.column else "",
        ]
        where = ", ".join(filter(None, place))
        return f"{where}: {self.cause}" if where else self.cause


class Refused(Exception):
    """The request was turned down, and nothing of it was stored."""

    def __init__(self, problems: str | Iterable[Problem], *, more: int = 0) -> None:
        self.problems = [Problem(problems)] if isinstance(problems, str) else list(problems)
        self.more = more
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        return "\n".join([*lines, f"and {self.more:,} more"] if self.more else lines)


class Problems:
    """Collects problems, keeping those of the first rows and counting the rest."""

    def __init__(self) -> None:
        self._kept: list[Problem] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, problem: Problem) -> None:
        self._count += 1
        self._kept.append(problem)
        if len(self._kept) > 2 * SHOWN:
            self._kept = self._first()

    def refuse_if_any(self) -> None:
        if self:
            first = self._first()
            raise Refused(first, more=self._count - len(first))

    def _first(self) -> list[Problem]:
        return sorted(self._kept, key=lambda problem: (problem.file, problem.row or 0))[:SHOWN]


def required_reason(text: str, column: str = "reason") -> str:
    """On one line, as it is printed. Raises Refused if there is none, or it would not fit."""
    if not 0 < len(text := " ".join(text.split())) <= 250:
        raise Refused([Problem("give a reason, of up to 250 characters", column=column)])
    return text


def quoted(text: str) -> str:
    """Someone's text inside a message: short, and with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """`unknown product 'zom-ip' (did you mean zoom-ip?)`"""
    nearest = get_close_matches(name.lower(), list(known), n=1)
    hint = f" (did you mean {nearest[0]}?)" if nearest else ""
    return f"unknown {what} {quoted(name)}{hint}"
