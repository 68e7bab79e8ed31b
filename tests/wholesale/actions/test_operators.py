import gzip
import io
from datetime import date

import pytest
import xlsxwriter

from billing.loading.kinds import load_file
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.tables import SourceFile

FILE = "operator,name,start,city\nalder,Alder Télécom,03/07/2018,Liège\n"


def workbook():
    with xlsxwriter.Workbook(output := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["operator", "name", "start", "city"])
        sheet.write_row(1, 0, ["alder", "Alder Télécom", "", "Liège"])
        sheet.write_datetime(1, 2, date(2018, 7, 3), book.add_format({"num_format": "d/m/yy"}))
    return output.getvalue()


@pytest.mark.parametrize(
    "content",
    [FILE.encode(), gzip.compress(FILE.encode()), FILE.encode("cp1252"), workbook()],
    ids=["csv", "gzip", "windows", "xlsx"],
)
def test_every_container_gives_the_same_operator(office, content):
    load_file("operators", SourceFile.of("x", content), provider=office.provider, author=Author())
    stored = Operator.objects.values_list("name", "start", "city").get()
    assert stored == ("Alder Télécom", date(2018, 7, 3), "Liège")


def test_a_column_that_is_left_out_keeps_its_value(office):
    office.load("operators", FILE)
    assert (
        str(office.load("operators", "operator,name,start\nalder,Alder,2018-07-03")) == "1 amended"
    )
    assert Operator.objects.values_list("name", "city").get() == ("Alder", "Liège")
    assert Operator.history.latest().history_change_reason == "Loaded from operators.csv"


def test_every_bad_row_is_named_and_the_good_one_is_not_stored(office):
    said = office.refusal(
        "operators",
        """
        operator,name,start,email
        good,Good,2018-07-01,
        late,Late,2018-02-30,
        mail,Mail,2018-07-01,nobody
        good,Other,2018-07-01,
        wide,Wide,2018-07-01,,extra
        """,
    )
    assert said.splitlines() == [
        "operators.csv, row 3, late, column start: there is no such date or time as '2018-02-30'",
        "operators.csv, row 4, mail, column email: Enter a valid email address.",
        "operators.csv, row 5, good, column operator: "
        "an earlier row gives this operator other details",
        "operators.csv, row 6, wide: 'extra' is under no heading",
    ]
    assert not Operator.objects.exists()


def test_an_unknown_or_missing_column_is_named(office):
    said = office.refusal("operators", "operator,name,strat\nalder,Alder,2018-07-01")
    assert "unknown column 'strat' (did you mean start?)" in said
    assert "the column start is missing" in said
