"""Files written one short phrase a row, so that a table of cases stays readable.

A phrase gives the usual columns in order, `-` for an empty one, then any others as `name=value`.
"""

LINE = "014000001"


def orders(*phrases):
    """`alder provide mb-8-sa 2018-07-10 access=in-situ`. They are O1, O2... on one line."""
    rows = _rows(phrases, "operator type product completed")
    return _csv([{"order": f"O{n}", "service": LINE} | row for n, row in enumerate(rows, 1)])


def services(*phrases):
    """`alder rapid-ip 2017-03-01`"""
    return _csv([{"service": LINE} | row for row in _rows(phrases, "operator product since")])


def terms(*phrases):
    """`birch contract minimum-term 2018-01-01`"""
    return _csv(_rows(phrases, "operator term value from"))


def _rows(phrases, names):
    names, rows = names.split(), []
    for words in map(str.split, phrases):
        usual = ["" if word == "-" else word for word in words[: len(names)]]
        others = dict(word.split("=") for word in words[len(names) :])
        rows.append(dict(zip(names, usual, strict=True)) | others)
    return rows


def _csv(rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, *([row.get(name, "") for name in columns] for row in rows)]
    return "\n".join(map(",".join, lines))
