import shutil

import pytest

from billing.loading.load_book import load_book
from pricing.actions.edit_book import editing_book
from pricing.book_folder import find_book, read_book_folder
from pricing.models import PriceRow, Product, Rule
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(find_book("open-eir"), tmp_path / "book")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_whole_open_eir_book_is_shipped(office):
    assert (Product.objects.count(), PriceRow.objects.count()) == (175, 309)
    assert (Product.history.count(), PriceRow.history.count()) == (175, 309)


def test_loading_it_again_changes_nothing(office, folder):
    assert not load_book(folder, author=Author())[1].changed_anything


def test_a_new_edition_goes_under_what_staff_have_published(office, folder):
    office.prices("item,from,amount\nrapid-ip,2019-01-01,12")
    edit(folder / "prices.csv", "2008-10-01,,14.00", "2008-10-01,,13.00")

    load_book(folder, author=Author())

    assert [str(row) for row in PriceRow.objects.filter(item__code="rapid-ip")] == [
        "rapid-ip 13.00 2008-10-01 to 2018-12-31",
        "rapid-ip 12.00 from 2019-01-01",
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("book.toml", "[provider]", "[provider", "book.toml: this is not valid TOML"),
        ("book.toml", "currency", "curency", "provider.curency: unknown key"),
        ("book.toml", '["fttc", "ftth"', '["fttx", "ftth"', "sets.nga: unknown set 'fttx'"),
        ("ports.toml", "[[rental]]", "[[rentals]]", "did you mean rental"),
        ("ports.toml", 'item = "ont"', 'item = "onts"', "until 2018': unknown item 'onts'"),
        ("ports.toml", 'item = "ont"', 'item = "connect"', "priced per month"),
        ("ports.toml", 'ntu = "yes"', 'ntus = "yes"', "unknown fact, term or value 'ntus'"),
        ("ports.toml", 'set = "vea"', 'set = "via"', "unknown set 'via'"),
        ("ports.toml", 'set = "vea"', 'set = "vea", product = "bpu"', "can never match"),
        ("ports.toml", "at_least = 0,", "at_least = 31,", "can never match"),
        ("ports.toml", "below = 2019-01-01", "below = 2019", "effective is a date"),
        ("ports.toml", "[[rental]]", "[provider]\n[[rental]]", "provider belongs in book.toml"),
        ("ports.toml", 'item = "ont"', 'item = "ont"\nitme = 1', "2018': itme: unknown key"),
        ("ports.toml", 'ntu = "yes"', 'ntu = { is = "yes", not = "yes" }', "no ntu passes"),
        ("prices.csv", "item,name", "item,colour,name", "colour"),
        ("products.csv", "circuit,,,,,yes", "circuit,,,,,", "mb-vlan: it has no rental"),
        ("products.csv", "kb/s,vc", "kb/s,vx", "products.csv, row 2, swift-512, column set"),
        ("prices.csv", "2011-03-31,30", "2011-04-01,30", "row 4, conn-ip-mb, column from: it over"),
        (
            "prices.csv",
            "2011-03-31,30",
            "2011-03-30,30",
            "row 4, conn-ip-mb, column from: there is",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(folder, file, old, new, said):
    edit(folder / file, old, new)
    with pytest.raises(Refused) as refused:
        read_book_folder(folder)
    assert said in str(refused.value)


def test_an_edited_rule_is_checked_and_corrects_the_next_bill(office):
    office.operators("alder", start="2018-07-01")
    office.load(
        "orders", "order,operator,type,service,product,completed\n1,alder,PB,01,zoom-ip,2018-07-01"
    )
    office.bill("2018-07")
    rule = Rule.objects.get(name="Connection of an IP or MB port")
    sound = rule.definition

    with pytest.raises(Refused, match="unknown item"), editing_book(office.provider):
        Author().update(rule, definition=sound.replace("conn-ip-mb", "nothing"))
    with editing_book(office.provider):
        Author().update(rule, definition=sound.replace("conn-ip-mb", "conn-ea"))
    office.bill("2018-08")

    assert office.totals("2018-08")["connection"] == "20.00"  # 35.00 for EA, less 15.00 billed
