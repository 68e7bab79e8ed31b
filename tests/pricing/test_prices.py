import pytest

from pricing.actions.publish_prices import publish_price_list
from pricing.models import PriceList, PriceRow
from wholesale.facts.audit import Author


def rows(item, since="2012-07-01"):
    found = PriceRow.objects.filter(item__code=item, start__gte=since)
    return [str(row).removeprefix(f"{item} ") for row in found]


def test_a_row_replaces_only_its_own_days(office):
    office.prices("item,from,to,amount\nzoom-ip,2015-01-15,2015-02-14,9.99")
    assert rows("zoom-ip") == [
        "21.50 2012-07-01 to 2015-01-14",
        "9.99 2015-01-15 to 2015-02-14",
        "15.00 from 2015-02-15",
    ]


def test_an_empty_to_runs_for_good(office):
    office.prices("item,from,to,amount\nzoom-ip,2014-01-01,,9.99")
    assert rows("zoom-ip") == ["21.50 2012-07-01 to 2013-12-31", "9.99 from 2014-01-01"]


def test_with_no_to_column_a_row_runs_until_the_items_next(office):
    office.prices("item,from,amount\nzoom-ip,2014-06-01,8\nzoom-ip,2014-01-01,TBC")
    assert rows("zoom-ip") == [
        "21.50 2012-07-01 to 2013-12-31",
        "TBC 2014-01-01 to 2014-05-31",
        "8.00 2014-06-01 to 2015-01-31",
        "15.00 from 2015-02-01",
    ]


def test_a_proposed_list_bills_nothing_until_it_is_final(office):
    file = "item,from,amount\nrapid-ip,2019-01-01,12"
    office.load("prices", file)
    office.load("prices", file)
    assert rows("rapid-ip") == []

    proposal = PriceList.objects.get(status="proposed")
    assert publish_price_list(proposal, author=Author()).version == 2
    assert rows("rapid-ip") == ["12.00 from 2019-01-01"]
    assert str(office.prices(file)) == "1 unchanged"


def test_history_says_that_nobody_approved_a_list_published_by_command(office):
    office.prices("item,from,amount\nrapid-ip,2019-01-01,12")
    assert "no approver" in PriceRow.history.latest().history_change_reason


def test_the_three_mistakes_in_the_published_list_are_found(office):
    said = office.refusal(
        "prices",
        """
        item,from,to,amount
        zoom-ip,01/07/2012,,21.50
        zoom-ip,01/02/2015,,15.00
        mb-usage-mbps,01/07/2012,30/06/2014,30
        mb-usage-mbps,01/07/2013,28/02/2014,20
        upgrade-mb-24,01/12/2012,31/03/2011,30
        """,
    )
    assert "row 3, zoom-ip, column from: it overlaps row 2" in said
    assert "row 5, mb-usage-mbps, column from: it overlaps row 4" in said
    assert "row 6, upgrade-mb-24, column to: the row ends on 2011-03-31" in said
    assert PriceList.objects.count() == 1


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("zom-ip,,2019-01-01,1", "did you mean zoom-ip"),
        ("access-mb,,2019-01-01,1", "is priced by access"),
        ("access-mb,access=indoors,2019-01-01,1", "not one of in-situ"),
        ("rapid-ip,access=in-situ,2019-01-01,1", "take no `when`"),
        ("rapid-ip,,2019-01-01,-1", "cannot be negative"),
        ("rapid-ip,,2019-01-01,", "column amount: it is empty"),
        ("rapid-ip,,2019-01-01,1\nrapid-ip,,2019-01-01,2", "overlaps row 2"),
    ],
)
def test_a_bad_row_is_refused(office, row, said):
    assert said in office.refusal("prices", f"item,when,from,amount\n{row}")
