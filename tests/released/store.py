"""Store a small installation of this version, for all later versions to open."""

import subprocess
import sys
import tarfile
import tempfile
from datetime import date, datetime, timedelta
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

from tests.installation import VENDOR, empty_installation

EXPORTS = {"charges": ["--drafts"], "invoices": [], "holds": [], "statement": []}


def tell_story():
    from django.contrib.auth.models import User

    from billing.invoicing.manual_charges import add_manual_charge
    from billing.receivables.disputes import raise_dispute
    from billing.tokens import create_token
    from tests.office import Office
    from wholesale.facts.audit import Author
    from wholesale.models import PortalUser

    office = Office()
    office.operators("alder", "birch", start="2017-10-01")
    office.load("terms", "operator,term,value,from\nbirch,tax,reverse-charge,2017-01-01")
    office.load(
        "services",
        """
        service,operator,product,since
        011,alder,rapid-ip,2017-01-01
        012,alder,mb-8,2017-01-01
        013,alder,kronos,2012-05-01
        VL-1,alder,mb-vlan,2017-01-01
        021,birch,connect,2017-01-01
        """,
    )
    office.load("balances", "operator,amount,reference\nalder,50.00,OLD-1")
    office.bill("2017-10")
    office.load(
        "orders",
        """
        order,operator,type,service,product,ordered,completed
        P,alder,provide,014,expand-ip,,2017-10-09
        X,birch,transfer,011,,,2017-10-20
        OPEN,birch,provide,022,zoom-ip,2017-10-25,
        """,
    )
    times = (datetime(2017, 10, 1) + timedelta(minutes=5 * n) for n in range(31 * 288))
    samples = (f"VL-1,{time:%Y-%m-%dT%H:%MZ},{time.hour / 10}" for time in times)
    office.load("traffic", "\n".join(["circuit,time,down_mbps", *samples]))
    office.load("sessions", "service,start,minutes\n013,2017-10-05 20:00,1500")
    office.prices("item,from,amount\nconnect,2017-10-15,9.00")
    alder = office.operator("alder")
    add_manual_charge(
        operator=alder, amount=Decimal(5), reason="Survey", day=date(2017, 10, 9), author=Author()
    )
    office.bill("2017-11", documents=True)
    office.load("payments", "operator,date,amount,reference\nalder,2017-11-05,10.00,OE-000001")
    first = office.invoice("2017-10", "alder")
    disputed = {first.charges.earliest("pk").pk: None}
    raise_dispute(first, disputed, reason="Down", on=date(2017, 11, 6), author=Author())
    office.bill("2017-12", issue=False)

    user = User.objects.create_user("alder")
    PortalUser.objects.create(user=user, operator=alder)
    create_token(user=user, name="Ordering")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with empty_installation(folder / "home") as installation:
            installation.run("migrate")
            story = f"import django, {__spec__.name} as s; django.setup(); s.tell_story()"
            subprocess.run([sys.executable, "-c", story], env=installation.env, check=True)
            installation.run("backup", folder / "kept" / "backup")
            for what, options in EXPORTS.items():
                output = folder / "kept" / f"{what}.csv"
                installation.run("export", what, *options, "--output", output)
        name = Path(__file__).with_name(f"{version('wholesale')}-{VENDOR}.tar.xz")
        with tarfile.open(name, "x:xz") as archive:  # never over a release's own
            archive.add(folder / "kept", ".")


if __name__ == "__main__":
    main()
