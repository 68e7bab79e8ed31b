"""The fast ways of writing store what the plain ones would."""

import sys
import threading

import pytest
from django.contrib.auth.models import Group
from django.db import IntegrityError, OperationalError, connection, transaction
from django.db.models.expressions import RawSQL

from billing.invoicing.documents.charge_rows import charges_csv
from wholesale.db.background import background_writes
from wholesale.db.bulk import BATCH, insert_rows, stream_groups


def add_groups(*names):
    return lambda: insert_rows(Group, ["name"], [[name] for name in names])


def test_a_query_waits_for_the_write_before_it(db, postgresql):
    has_started, may_write = threading.Event(), threading.Event()

    def slow():
        has_started.set()
        may_write.wait(0.3)
        add_groups("late")()

    with background_writes() as start:
        start(slow)
        assert has_started.wait(10)
        assert Group.objects.filter(name="late").exists()


@pytest.mark.parametrize("is_last", [True, False])
def test_a_failed_write_is_raised_and_undoes_the_rest(db, is_last):
    with pytest.raises(IntegrityError), transaction.atomic(), background_writes() as start:
        start(add_groups("one", "two"))
        start(add_groups("two"))
        if not is_last:
            start(add_groups("three"))
    assert not Group.objects.filter(name__in=["one", "two", "three"]).exists()


def test_loads_that_overlap_leave_the_process_as_it_was(db, postgresql):
    usual = sys.getswitchinterval()
    has_begun, may_end = threading.Event(), threading.Event()

    def other_load():
        with background_writes():
            has_begun.set()
            may_end.wait(10)

    other = threading.Thread(target=other_load)
    with background_writes():
        other.start()
        assert has_begun.wait(10)
    may_end.set()
    other.join()
    assert sys.getswitchinterval() == usual


def test_a_grouping_that_fails_gives_its_own_error(db, postgresql):
    slow = Group.objects.annotate(wait=RawSQL("pg_sleep(5)::text", [])).values_list("wait")
    with pytest.raises(OperationalError, match="statement timeout"), transaction.atomic():
        add_groups("one")()
        connection.cursor().execute("SET LOCAL statement_timeout = 100")
        stream_groups(slow)


def test_a_file_of_several_batches_is_judged_and_billed_whole(office):
    office.operators("alder", "birch", start="2018-07-01")
    numbers = range(BATCH + 300)
    lines = [f"0{n},{'birch' if n % 2 else 'alder'},rapid-ip,2017-01-01" for n in numbers]
    header = "service,operator,product,since"
    clash = office.refusal("services", "\n".join([header, *lines, "00,birch,rapid-ip,2017-01-01"]))
    assert f"row {BATCH + 302}, 00, column service: an earlier row" in clash
    assert str(office.load("services", "\n".join([header, *lines]))) == "5,300 new"

    ceases = [f"C{n},{'birch' if n % 2 else 'alder'},cease,0{n},2018-08-01" for n in numbers]
    office.load("orders", "\n".join(["order,operator,type,service,completed", *ceases[:-10]]))
    office.bill("2018-07")
    assert office.totals() == {"rental": "74200.00"}  # 5,300 x 14.00
    assert office.operator("alder").periods.filter(end=None).count() == 5

    rows = "".join(charges_csv([office.invoice("2018-07", "alder")])).splitlines()[1:]
    assert {row.split(",")[5] for row in rows} == {f"0{n}" for n in numbers[::2]}
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SHOW enable_sort")
            assert cursor.fetchone() == ("on",)
