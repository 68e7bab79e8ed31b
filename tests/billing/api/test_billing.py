from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import BillRun
from billing.tasks import carry_out
from wholesale.access.roles import ACCOUNT_MANAGER, BILLING


def test_a_month_from_samples_to_statement(world):
    staff, alder, office = world.clients[BILLING], world.clients["alder"], world.office

    def post(path, body=None, status=200, **options):
        answer = staff.post(f"/api/v1/{path}/", body, **options)
        assert answer.status_code == status, answer.json()
        return answer.json()

    def load(row, status):
        file = SimpleUploadedFile("june.csv", f"circuit,time,down_mbps\n{row}".encode())
        return post("samples", {"provider": "open-eir", "file": file}, status, format="multipart")

    def run(path, body=None):
        pk = post(path, body, 202)["id"]
        BillRun.objects.filter(pk=pk).update(with_documents=False)  # A PDF is slow.
        carry_out(BillRun.objects.get(pk=pk))
        return staff.get(f"/api/v1/bill-runs/{pk}/").json()

    [error] = load("V,2018-06-03 10:00,fast", 400)["errors"]
    assert (error["row"], error["field"]) == (2, "down_mbps")
    assert load("V,2018-06-03 10:00,3", 200)["counts"]["new"] == 1
    [hold] = staff.get("/api/v1/holds/?acceptable=true&item=mb-usage").json()["results"]
    assert post(f"holds/{hold['id']}/accept", {"reason": "Poller down"})["month"] == "2018-06"

    manual = {"operator": world.alder.pk, "amount": "40.00", "reason": "Dig", "day": "2018-06-20"}
    post("manual-charges", manual | {"service": "031"}, 400)
    post("manual-charges", manual | {"service": "011"}, 201)
    mistake = post("manual-charges", manual, 201)
    assert post(f"manual-charges/{mistake['id']}/void")["void"]
    rental = office.charges("2018-06", "alder", service__reference="011").get()
    post(f"charges/{rental.pk}/credit", {"reason": "Fault", "amount": "15.01"}, 400)
    assert post(f"charges/{rental.pk}/credit", {"reason": "Fault"}, 201)["amount"] == "-15.00"

    stale = post(f"bill-runs/{BillRun.objects.first().pk}/issue", status=400)
    assert "out of date" in stale["errors"][0]["message"]
    drafted = run("bill-runs", {"provider": "open-eir", "month": "2018-07"})
    seen = world.clients[ACCOUNT_MANAGER].get(f"/api/v1/bill-runs/{drafted['id']}/").json()
    assert [entry["operator"] for entry in seen["entries"]] == [world.birch.pk]
    issued = run(f"bill-runs/{drafted['id']}/issue")["entries"][0]
    invoice = alder.get(f"/api/v1/invoices/{issued['invoice']}/").json()

    charges, url = [], f"/api/v1/charges/?invoice={invoice['id']}&page_size=1"
    while url:
        page = alder.get(url).json()
        charges, url = charges + page["results"], page["next"]
    assert sorted(c["id"] for c in charges) == [c.pk for c in office.charges("2018-07", "alder")]
    assert sum(Decimal(charge["amount"]) for charge in charges) == Decimal(invoice["net"])
    assert [c["amount"] for c in charges if "Dig" in c["description"]] == ["40.00"]
    assert "usage" in [charge["kind"] for charge in charges]

    detail = alder.get(f"/api/v1/invoices/{invoice['id']}/documents/csv/", HTTP_ACCEPT="text/csv")
    assert len(b"".join(detail.streaming_content).splitlines()) == 1 + len(charges)
    statement = alder.get(f"/api/v1/operators/{world.alder.pk}/statement/").json()
    june = office.invoice("2018-06", "alder")
    assert Decimal(statement["closing"]) == june.total + Decimal(invoice["total"])


def test_a_promotion_is_withdrawn(world):
    promotion = world.office.provider.promotions.get(code="5.35")
    day = str(promotion.start)
    url = f"/api/v1/promotions/{promotion.pk}/"
    world.clients[ACCOUNT_MANAGER].post(f"{url}withdraw/", {"withdrawn_from": day})
    assert world.clients["alder"].get(url).json()["withdrawn_from"] == day
