"""Moments in a provider's time zone, where one hour a year is missing and one comes twice."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo


def instants(day: date, clock: time | None, zone: ZoneInfo) -> tuple[int, ...]:
    """The Unix times that a reading can mean: two in the repeated hour, summer time first."""
    moment = datetime.combine(day, clock or time())
    if moment.tzinfo:
        return (int(moment.timestamp()),)
    first, second = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if first > second:
        raise ValueError(f"the clocks skipped {moment:%Y-%m-%d %H:%M} in {zone.key}")
    return (first,) if first == second else (first, second)


def midnight(day: date, zone: ZoneInfo) -> int:
    """The Unix time at which a day starts."""
    return int(datetime.combine(day, time(), zone).timestamp())


def local(instant: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(instant, zone)


def utc(instant: int) -> datetime:
    return datetime.fromtimestamp(instant, UTC)


class RepeatedHour:
    """Tells the two passes of the autumn's hour apart, by which a file gives first."""

    def __init__(self) -> None:
        self._seen: set[tuple[object, int]] = set()

    def choose(self, series: object, candidates: tuple[int, ...]) -> int:
        if len(candidates) == 1:
            return candidates[0]
        is_second = (series, candidates[0]) in self._seen
        self._seen.add((series, candidates[0]))
        return candidates[is_second]
