"""A provider's working days."""

from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from itertools import accumulate

from wholesale.values.periods import DAY, Period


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
        whole_years = sum(
            _workdays_so_far(self, year)[-1] for year in range(day.year, through.year)
        )
        first, last = (
            _workdays_so_far(self, d.year)[d.timetuple().tm_yday - 1] for d in (day, through)
        )
        return whole_years - first + last

    def add_workdays(self, day: date, count: int) -> date:
        while count > 0:
            day += DAY
            count -= self.is_workday(day)
        return day


@lru_cache(maxsize=1000)
def _workdays_so_far(calendar: WorkCalendar, year: int) -> list[int]:
    """By the end of each day of a year. A rental may count working days on every day it is owed."""
    days = [*Period(date(year, 1, 1), date(year, 12, 31)).each_day(), date(year, 12, 31)]
    return list(accumulate(int(calendar.is_workday(day)) for day in days))
