"""A sales drive under 5.35, for the tests of its pages."""

import csv
import io


def sell(office):
    """Heron loses one line of four early, and has one inside its 60 days on 1 February 2018."""
    office.operators("heron", "otter", start="2017-11-01")
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        H1,heron,provide,0111,connect,2017-11-06
        H2,heron,provide,0112,connect,2017-11-06
        H3,heron,provide,0113,connect,2017-11-06
        H4,heron,provide,0114,connect,2017-12-20
        H5,heron,cease,0111,,2017-12-06
        O1,otter,provide,0221,connect,2017-12-20
        O2,otter,provide,0222,zoom-ip,2017-12-20
        """,
    )
    office.bill("2017-11", "2018-02")
    return office.provider.promotions.get(code="5.35")


def downloaded(response, *columns):
    assert response.status_code == 200
    rows = csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig")))
    return [tuple(row[column] for column in columns) for row in rows]
