"""However a table is saved, it reads as the clean file does."""

import csv
import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from wholesale.tables import Columns, ReadOptions, SourceFile, Table
from wholesale.values.problems import Problems, Refused

COLUMNS = Columns(required=("trade_name", "day", "amount"), optional=("void",))
HEADER = ["trade_name", "day", "amount", "void"]
CLEAN = "trade_name,day,amount,void\nCafé,2018-07-03,1234.50,yes\n"
CAFE = ("Café", date(2018, 7, 3), Decimal("1234.50"), True)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    problems = Problems()
    table = Table(SourceFile.of("file", content, ReadOptions(**options)), COLUMNS, problems)
    parsed = table.parse(
        lambda row: (
            row.text("trade_name"),
            row.day("day"),
            row.decimal("amount", money=True),
            row.yes_no("void"),
        )
    )
    rows = [value for _, value in parsed]
    problems.refuse_if_any()
    return rows


def refusal(content, **options):
    with pytest.raises(Refused) as refused:
        read(content, **options)
    return str(refused.value)


def saved(rows, delimiter=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    return text.getvalue()


def workbook(rows, *, at=(0, 0), stray=None):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Empty")
        book.add_worksheet("Notes").write(0, 0, "The table is on the next sheet.")
        sheet = book.add_worksheet()
        for number, cells in enumerate(rows):
            sheet.write_row(at[0] + number, at[1], cells)
        if stray:
            sheet.write(*stray, "x")
    return output.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")},
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    **{f"parted by {one!r}": CLEAN.replace(",", one) for one in ";\t|"},
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    **{f"ended by {one!r}": CLEAN.replace("\n", one) for one in ("\r", "\r\n")},
    "title": "July, as agreed\n\n" + CLEAN,
    "empty rows and columns": ",trade_name,day,,amount,void,\n,,\n,Café,3.7.18,,1234.5,1,\n\n",
    "headers": CLEAN.replace("trade_name,day", " Trade\xa0Name ,DAY\xa0"),
    "stray spaces": CLEAN.replace("Café", "\xa0Café "),
    "combining accent": CLEAN.replace("é", "e\u0301"),
    "workbook": workbook([["July"], [], HEADER, [*CAFE[:2], 1234.5, True]], at=(2, 1)),
    **{
        day: CLEAN.replace("2018-07-03", day)
        for day in ("03/07/2018", "3.7.18", "03-Jul-18", "03/07/2018 14:30", "2018-07-03T00:00:00")
    },
    **{
        amount: CLEAN.replace("1234.50", f'"{amount}"')
        for amount in ("1,234.50", "1.234,50", "€1,234.50", "1 234,50 €", "£1234.5")
    },
    **{f"void {yes}": CLEAN.replace("yes", yes) for yes in ("Y", "TRUE", "1")},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    assert read(FORMS[form]) == [CAFE]


def test_a_stray_byte_does_not_garble_the_rest_of_the_file():
    stray = "Thé,2018-07-03,1.50,no\n".encode("cp1252")
    assert "row 3: this line is not in UTF-8" in refusal(CLEAN.encode() + stray)
    # In Windows-1252, these two happen to be valid UTF-8.
    assert read(CLEAN.replace("Café", "É\u2019s thé").encode("cp1252"))[0][0] == "É\u2019s thé"


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(
            st.text('abé€ ,;|"', min_size=1, max_size=12).map(lambda text: f"A{text}z"),
            st.dates(date(2001, 1, 1), date(2060, 1, 1)),
            st.decimals(-(10**7), 10**7, places=2),
            st.booleans(),
        ),
        max_size=5,
    ),
    days=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%y", "%d/%m/%Y %H:%M"]),
    marks=st.sampled_from([",.", ".,", " ,"]),
    delimiter=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"]),
)
def test_a_table_comes_back_from_any_mix_of_spellings(
    rows, days, marks, delimiter, ending, encoding
):
    if encoding == "xlsx":
        assert read(workbook([HEADER, *rows])) == rows
        return
    written = [
        [name, f"{day:{days}}", f"{amount:,}".translate(str.maketrans(",.", marks)), void]
        for name, day, amount, void in rows
    ]
    assert read(saved([HEADER, *written], delimiter, ending).encode(encoding)) == rows


def test_a_month_first_date_names_the_option_that_settles_it():
    content = CLEAN.replace("2018-07-03", "07/25/2018")
    assert "--month-first" in refusal(content)
    assert read(content, month_first=True)[0][1] == date(2018, 7, 25)


@pytest.mark.parametrize("delimiter", ",;")
def test_a_lone_thousand_names_the_option_that_settles_it(delimiter):
    content = CLEAN.replace("1234.50", "1.600").replace(",", delimiter)
    assert "--decimal" in refusal(content)
    assert read(content, decimal="comma")[0][2] == 1600
    assert read(content, decimal="point")[0][2] == Decimal("1.6")


def test_a_repeated_or_unknown_header_is_named():
    assert "the header is repeated" in refusal(CLEAN + CLEAN)
    assert "is there 2 times" in refusal(CLEAN.replace("void", "Amount"))
    message = refusal(CLEAN.replace("void", "viod"))
    assert "viod" in message
    assert "void" in message


def test_a_report_shows_a_hundred_rows_and_counts_the_rest():
    message = refusal(CLEAN + "A,never,1,no\n" * 130)
    assert message.count("never") == 100
    assert "30 more" in message


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_read():
    assert "delete stray cells" in refusal(workbook([HEADER], stray=(1_000_000, 16_000)))


def test_a_file_is_measured_unzipped(monkeypatch):
    monkeypatch.setattr("wholesale.tables.files.MOST_BYTES", 5000)
    assert "unzipped" in refusal(gzip.compress(CLEAN.encode() + b"\n" * 5000))
    assert "over the limit" in refusal(CLEAN + "\n" * 5000)
    monkeypatch.setattr("wholesale.tables.workbooks.MOST_WORKBOOK_BYTES", 8000)
    monkeypatch.setattr("wholesale.tables.files.MOST_BYTES", 8000)
    assert "a workbook is limited" in refusal(workbook([HEADER]))


def test_long_cells_and_lines_and_too_many_rows_are_refused():
    assert "longer than 200" in refusal(CLEAN.replace("Café", "x" * 201))
    assert "1 MB" in refusal(CLEAN + "x" * 3_000_000)
    assert "250,000 rows" in refusal(CLEAN + "A,2018-07-03,1,no\n" * 250_000)


def test_dates_and_amounts_out_of_range_are_refused():
    assert "is not between" in refusal(CLEAN.replace("2018", "0218"))
    assert "too many digits" in refusal(CLEAN.replace("1234.50", "10000000000"))
