"""A provider's working days."""

from dataclasses import dataclass
from datetime import date
from functools import cache

from wholesale.periods import DAY, Period


@cache
def _public_holidays(country: str, region: str, year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays(country, subdiv=region or None, years=year))


def check_holiday_calendar(country: str, region: str) -> None:
    try:
        _public_holidays(country, region, 2000)
    except NotImplementedError:
        place = f"{country}-{region}" if region else country
        raise ValueError(f"no public holidays are known for {place}") from None


@dataclass(frozen=True)
class WorkCalendar:
    country: str
    region: str = ""
    closed_days: frozenset[date] = frozenset()

    def is_workday(self, day: date) -> bool:
        return (
            day.weekday() < 5
            and day not in self.closed_days
            and day not in _public_holidays(self.country, self.region, day.year)
        )

    def workdays_after(self, day: date, through: date) -> int:
        """Working days after `day` up to and including `through`; negative if that is earlier."""
        if through < day:
            return -self.workdays_after(through, day)
        return sum(map(self.is_workday, Period(day + DAY, through + DAY).each_day()))

    def add_workdays(self, day: date, count: int) -> date:
        while count > 0:
            day += DAY
            count -= self.is_workday(day)
        return day
