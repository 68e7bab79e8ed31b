import shutil
from decimal import Decimal

import pytest

from billing.loading.load_book import load_book
from pricing.book_folder import find_book
from tests.promotions.stories import change, day, promotion
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


@pytest.fixture
def new_edition(tmp_path):
    folder = shutil.copytree(find_book("open-eir"), tmp_path / "book")
    shipped = (folder / "promotions.toml").read_text()

    def load(old, new):
        assert old in shipped
        (folder / "promotions.toml").write_text(shipped.replace(old, new))
        load_book(folder, author=Author())

    return load


def test_a_withdrawal_by_staff_outlives_a_new_edition(office, new_edition):
    change(office, "5.35", withdrawn_from=day("2017-06-01"), amount=Decimal(20))
    change(office, "5.36", withdrawn_from=day("2018-06-01"))

    new_edition("amount = 100.00", "amount = 90.00")

    untouched, changed = promotion(office, "5.35"), promotion(office, "5.36")
    assert (untouched.withdrawn_from, untouched.amount) == (day("2017-06-01"), 20)
    assert (changed.withdrawn_from, changed.amount) == (day("2018-06-01"), 90)


def test_a_book_can_move_its_own_withdrawal(office, new_edition):
    for first_day in ("2018-03-01", "2018-04-01"):
        new_edition("amount = 100.00", f"amount = 100.00\nwithdrawn_from = {first_day}")

        assert promotion(office, "5.36").withdrawn_from == day(first_day)


def test_an_edition_with_a_faulty_promotion_is_refused(office, new_edition):
    with pytest.raises(Refused, match=r"promotions\.toml.*mb-42"):
        new_edition('products = "mb-24"', 'products = "mb-42"')


@pytest.mark.parametrize(
    ("code", "columns", "cause"),
    [
        ("5.35", {"amount": None}, "this benefit needs it"),
        ("5.35", {"clawback_days": None}, "a clawback needs it"),
        ("5.35", {"end": None}, "it must end"),
        ("5.35", {"places": 5}, "no use for it"),
        ("5.36", {"paid_on": day("2018-08-02")}, "first day of the bill's month"),
        ("5.29", {"paid_on": day("2013-12-01")}, "before anything can have been earned"),
        ("5.30", {"benefit": "retention", "tariff": "", "tiers": [], "amount": 1}, "another"),
        ("2.3.3", {"sets": ["mb"]}, "no item mb-24-intro"),
    ],
)
def test_a_promotion_that_makes_no_sense_is_refused(office, code, columns, cause):
    with pytest.raises(Refused, match=cause):
        change(office, code, **columns)
