from decimal import Decimal

import pytest
from django.utils.html import strip_tags

from billing.invoicing.documents.privacy import explanation_for_operator
from billing.invoicing.manual_charges import add_manual_charge, creditable, void_manual_charge
from orders.models import Order
from tests.glen import RENTAL
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author

ORDERS = "order,operator,type,service,product,completed,void\n"


@pytest.fixture
def today(office):
    day = office.provider.today()
    return f"{day.day} {day:%b %Y}"


def correction(office, month, **filters):
    return office.charges(month, corrects__isnull=False, **filters).get()


def test_a_voided_order_is_named_and_linked_and_staff_read_the_reason(office, clerk, today):
    office.load("orders", ORDERS + "A-4,oak,regrade,L1,fast,2025-02-01,")
    office.bill("2025-02")
    clerk.does(order := Order.objects.get(), "void", why="Wrong line")
    office.bill("2025-03", issue=False)

    refund = correction(office, "2025-03")
    assert refund.explanation.endswith(f"Order A-4 was voided on {today} (reason: Wrong line).")
    assert explanation_for_operator(refund).endswith(f"Order A-4 was voided on {today}.")
    assert url_of(order) in clerk.read(refund)
    assert "Billed on" not in clerk.read(refund)
    february, march = office.charges("2025-03", item="line").order_by("start")
    assert "Charged afresh for an earlier month. Order A-4 was voided" in february.explanation
    assert "afresh" not in march.explanation
    assert url_of(refund) in clerk.read(refund.corrects)


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("C,oak,cease,L1,,2025-02-11,", "Order C took effect on 11 Feb 2025."),
        ("C,oak,cease,L1,,2025-02-01,", "Order C was entered on {}, with effect from 1 Feb 2025."),
        (
            "SECRET,ash,transfer,L1,,2025-02-11,",
            "Another order on the line took effect on 11 Feb 2025.",
        ),
    ],
)
def test_a_refund_names_the_order_but_never_a_rivals(office, today, order, cause):
    office.bill("2025-02")
    office.load("orders", ORDERS + order)
    office.bill("2025-03")
    said = explanation_for_operator(correction(office, "2025-03"))
    assert said.endswith(f"any more. {cause.format(today)}") or said.endswith(f". {cause}")
    assert "SECRET" not in said


def test_a_cause_that_an_earlier_bill_dealt_with_is_not_named_again(office, today):
    office.load("orders", ORDERS + "C,oak,cease,L1,,2025-01-21,")
    office.bill("2025-02")
    office.prices("item,from,amount\nline,2025-01-01,62")
    office.bill("2025-03")
    said = correction(office, "2025-03").explanation
    assert f"was published on {today}, with effect from 1 Jan 2025" in said
    assert "Order C" not in said


def test_a_term_and_a_rule_are_named(office, glen):
    term = '[[term]]\nname = "support"\ntype = "yes-no"\n'
    extra = '[[rental]]\nname = "Support"\nitem = "extra"\nwhen = { support = "yes" }\n'
    glen.load(RENTAL + term + extra)
    office.bill("2025-02")
    office.load("terms", "operator,term,value,from\noak,support,yes,2025-02-01")
    office.bill("2025-03")
    late = office.charges("2025-03", item="extra").earliest("start").explanation
    assert "afresh for an earlier month. The term support = yes was entered" in late
    glen.load(RENTAL + term)
    office.bill("2025-04")
    assert (
        "The rule “Support” was removed" in office.charges("2025-04", item="extra")[0].explanation
    )


def test_a_voided_manual_charge_says_so(office, today):
    oak = office.operator("oak")
    manual = add_manual_charge(operator=oak, amount=Decimal(5), reason="Survey", author=Author())
    office.bill("2025-02")
    void_manual_charge(manual, author=Author(reason="Twice"))
    office.bill("2025-03")
    assert f"was voided on {today} (reason: Twice)." in correction(office, "2025-03").explanation


def test_crediting_a_correction_offers_only_what_it_added(office, clerk):
    office.prices("item,from,amount\nline,2025-01-01,35")
    office.bill("2025-02")
    added = correction(office, "2025-02")
    assert "all that is left, €5.00" in clerk.read(added, "credit")
    assert "Only 5.00 is left" in clerk.confirms(added, "credit", amount="6", reason="Sorry")
    assert (creditable(added), creditable(added.corrects)) == (0, 29)  # 35.00 - 6.00


def causes_told(office, month, operator="oak"):
    charges = office.charges(month, operator)
    causes = (cause for charge in charges for cause in charge.read_working().causes)
    return {cause.sentence(for_staff=False) for cause in causes}


@pytest.mark.parametrize(
    ("before", "after", "told"),
    [
        # Completing an open order is no amendment.
        (
            ["C,oak,cease,L1,,,"],
            "C,oak,cease,L1,,2025-02-11,",
            "Order C took effect on 11 Feb 2025.",
        ),
        (
            ["C,oak,cease,L1,,2025-01-11,", "C,oak,cease,L1,,2025-01-11,yes"],
            "C,oak,cease,L1,,2025-01-11,no",
            "Order C was restored on {}, with effect from 11 Jan 2025.",
        ),
        # It was keyed against the wrong line.
        (
            ["P,oak,provide,L2,line,2025-01-11,"],
            "P,oak,provide,L3,line,2025-01-11,",
            "Order P was amended on {}.",
        ),
        # What a rival does with the line afterwards is its own business.
        (
            [],
            "C,oak,cease,L1,,2025-02-05,\nP,ash,provide,L1,fast,2025-02-20,",
            "Order C took effect on 5 Feb 2025.",
        ),
        (
            [],
            "T,ash,transfer,L1,,2025-02-05,\nC,ash,cease,L1,,2025-02-20,",
            "Another order on the line took effect on 5 Feb 2025.",
        ),
        (
            ["T,ash,transfer,L1,,2025-01-15,"],
            "T,ash,transfer,L1,,2025-01-15,yes",
            "Another order on the line was voided on {}.",
        ),
        # And so is what it did before, though Oak's rental follows from it.
        (
            ["P,ash,provide,L2,line,2025-01-05,\nT,oak,transfer,L2,,2025-01-15,"],
            "R,ash,regrade,L2,fast,2025-01-10,",
            "The line's history has changed since the bill before.",
        ),
    ],
)
def test_only_the_order_behind_it_is_named(office, today, before, after, told):
    for rows in before:
        office.load("orders", ORDERS + rows)
    office.bill("2025-02")
    office.load("orders", ORDERS + after)
    office.bill("2025-03", issue=False)
    assert causes_told(office, "2025-03") == {told.format(today)}


def test_an_order_that_no_bill_has_seen_is_no_cause(office):
    office.load("orders", ORDERS + "C,oak,cease,L1,,2025-06-11,")
    office.bill("2025-02")
    office.load("orders", ORDERS + "C,oak,cease,L1,,2025-06-12,")
    office.prices("item,from,amount\nline,2025-01-01,31")
    office.bill("2025-03", issue=False)
    [told] = causes_told(office, "2025-03")
    assert told.startswith("The price list")


def test_a_draft_is_not_called_billed_on_a_lines_page_or_a_charges(office, clerk):
    office.load("orders", ORDERS + "C,oak,cease,L1,,2025-01-21,")
    office.bill("2025-02", issue=False)
    first = correction(office, "2025-02").corrects
    assert clerk.read(first.service).count("<td>Billed</td>") == 1
    page = clerk.client.get(url_of(first))
    assert "This charge will be" in page.text
    totals = [" ".join(map(strip_tags, row[2:])) for row in page.context["panels"][-1].cells[1:]]
    # 30.00 x 20/31 = 19.35
    assert totals == ["Billed for it in all €30.00", "In all, once the draft is issued €19.35"]


@pytest.mark.parametrize(
    ("row", "pays_privately"),
    [("line,2025-01-01,2025-01-31,31", False), ("line,2025-02-01,,40", True)],
)
def test_a_price_list_that_did_not_price_the_charge_is_no_cause(office, row, pays_privately):
    if pays_privately:
        office.prices("item,from,amount,operator\nline,2025-02-01,20,oak")
    office.bill("2025-02")
    office.prices(f"item,from,to,amount\n{row}")
    office.load("orders", ORDERS + "C,oak,cease,L1,,2025-02-11,")
    office.bill("2025-03", issue=False)
    refund = correction(office, "2025-03", amount__lt=0)
    assert [cause.subject for cause in refund.read_working().causes] == ["Order C"]
