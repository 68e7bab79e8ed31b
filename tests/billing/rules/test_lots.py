from datetime import date
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from billing.rules.lots import lot_of, merge_lots, multiplied_out
from wholesale.values.money import round_money
from wholesale.values.periods import month_of

MAY = month_of(date(2026, 5, 1))


def rows(*groups, is_rental=True, corrections=False):
    lots = [
        lot_of(
            n,
            quantity=Decimal(q),
            price=p and Decimal(p),
            amount=Decimal(a),
            days=MAY,
            is_rental=is_rental,
        )
        for n, q, p, a in groups
    ]
    merged = multiplied_out(merge_lots(lots, corrections=corrections))
    return [(lot.basis, lot.quantity, lot.price, lot.net) for lot in merged]


def figures(*wanted):
    return [(basis, *map(Decimal, rest.split())) for basis, rest in wanted]


def test_a_twelfth_of_a_yearly_price_is_priced_as_it_was_charged():
    # 1750.00 / 12 is charged as 145.83, and three of those are 437.49.
    assert rows((3, 1, "145.8333333", "145.83")) == figures(("whole", "3 145.83 437.49"))


def test_rounding_of_each_charge_has_a_row_of_its_own():
    # 1.5 x 0.25 = 0.375 is charged as 0.38: 38.00 for a hundred, against 150 x 0.25 = 37.50.
    assert rows((100, "1.5", "0.25", "0.38"), is_rental=False) == figures(
        ("whole", "150 0.25 37.50"), ("rounding", "1 0.50 0.50")
    )


def test_many_different_corrections_are_summed_after_the_common_ones():
    odd = [(1, 1, None, f"-0.0{n}") for n in range(1, 6)]  # 0.15 in all
    assert rows((500, 1, None, "-2.00"), *odd, corrections=True) == figures(
        ("whole", "-500 2.00 -1000.00"), ("various", "-1 0.15 -0.15")
    )


GROUP = st.tuples(
    st.integers(1, 500_000),
    st.decimals(0, 50, places=3),
    st.none() | st.decimals(-2000, 2000, places=7),
    st.decimals(-2000, 2000, places=2),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(GROUP, max_size=20), st.booleans())
def test_every_row_multiplies_out_and_no_cent_is_lost(groups, is_rental):
    found = rows(*groups, is_rental=is_rental)
    assert all(price >= 0 and round_money(n * price) == net for _, n, price, net in found)
    assert sum(net for *_, net in found) == sum(n * amount for n, *_, amount in groups)
