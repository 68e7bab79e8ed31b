import pytest

from billing.rules.references import names_in

NUMBERS = {f"GF-{sequence:06d}": sequence for sequence in (1, 2, 4, 12)}
BALANCES = ["OLD-4711", "OLD-4711-2", "2", "Balance b/f"]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("GF-00001", [1]),
        ("GF-0000001", [1]),
        ("inv gf/000001", [1]),
        ("GF\N{EN DASH}000001 thanks", [1]),
        ("GF - 000002, GF.000001", [2, 1]),
        ("GF-000001-GF-000002", [1, 2]),
        ("GF-000001-2025", [1]),
        ("INVGF000012", [12]),
        ("GF-000 012", [12]),
        ("GF-12", [12]),
        ("GF-00001 2", []),  # 1, or 12
        ("GF 4 April", []),
        ("GF-04/2025", []),
        ("GF12.50", []),
        ("DGF-1", []),
        ("GF-000003", []),
        ("old 4711", ["OLD-4711"]),
        ("OLD/04711 and GF-2", ["OLD-4711", 2]),
        ("OLD-4711-2", ["OLD-4711-2"]),
        ("OLD-47110", []),
        ("GOLD-4711", []),
        ("balance B/F", ["Balance b/f"]),
        ("2", ["2"]),
        ("2 lines", []),
    ],
)
def test_only_what_is_certain_is_found(text, found):
    assert names_in(text, NUMBERS, BALANCES, country="IE") == found


def test_a_prefix_may_have_digits_of_its_own():
    numbers = {"INV-2025-000007": 7}
    for text in "inv2025000007", "INV/2025/0007", "INV-2025-7":
        assert names_in(text, numbers, country="IE") == [7]
    assert names_in("2025 7 and 2025-07", {"2025-000007": 7}, country="IE") == []


def test_twelve_bare_digits_are_a_reference_only_in_belgium():
    assert names_in("000000000202", NUMBERS, country="BE") == [2]
    assert names_in("000000000202", NUMBERS, country="IE") == []
    assert names_in("+++000/0000/00202+++", NUMBERS, country="IE") == [2]
