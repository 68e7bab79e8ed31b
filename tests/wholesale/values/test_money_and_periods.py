from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wholesale.values.calendars import WorkCalendar
from wholesale.values.money import round_money
from wholesale.values.periods import Period, add_months, months_in, quarter_of

days = st.dates(date(2015, 1, 1), date(2021, 1, 1))


@pytest.mark.parametrize(
    ("exact", "rounded"),
    [
        (Decimal("2.415"), "2.42"),
        (Decimal("-2.415"), "-2.42"),
        (Decimal("2.425"), "2.43"),
        (Decimal("-0.004"), "0.00"),
        (Fraction(1, 3) * Fraction(15, 1000), "0.01"),
    ],
)
def test_halves_round_away_from_zero(exact, rounded):
    assert str(round_money(exact)) == rounded


def test_a_missing_day_becomes_the_months_last():
    assert add_months(date(2027, 8, 31), 6) == date(2028, 2, 29)
    assert add_months(date(2018, 1, 31), -2) == date(2017, 11, 30)


def test_quarters_are_calendar_quarters():
    assert quarter_of(date(2013, 9, 30)) == Period(date(2013, 7, 1), date(2013, 10, 1))


@given(days, days, st.lists(days))
def test_splitting_a_period_loses_no_day(one, other, cuts):
    period = Period.through(min(one, other), max(one, other))
    assert sum(piece.days for piece in period.split_at(cuts)) == period.days
    assert sum(period.overlap(month).days for month in months_in(period)) == period.days


def test_working_days_skip_weekends_holidays_and_closed_days():
    # Good Friday was 2 April 2010, and Easter Monday the 5th.
    england = WorkCalendar("GB", "ENG", frozenset({date(2010, 4, 7)}))
    assert england.workdays_after(date(2010, 3, 30), date(2010, 4, 8)) == 4
    assert england.add_workdays(date(2010, 3, 30), 4) == date(2010, 4, 8)
