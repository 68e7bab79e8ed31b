"""The API does what its manual and its schema say."""

import json
import re
from pathlib import Path

import schemathesis
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from hypothesis import Phase, given, settings
from rest_framework.throttling import UserRateThrottle
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from billing.models import BillRun
from wholesale.access.roles import BILLING

MANUAL = Path(__file__).parents[3] / "docs" / "api.md"
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def cut_to(shown, whole):
    if isinstance(shown, dict):
        return {name: cut_to(shown[name], whole[name]) for name in shown}
    if isinstance(shown, list):
        return [cut_to(*pair) for pair in zip(shown, whole, strict=True)]
    return whole


def test_the_examples_in_the_manual(world):
    text, invoice = MANUAL.read_text(), world.office.invoice("2018-06", "alder")
    examples = re.findall(r"```http\n(\w+) (\S+)\n(.*?)\n(\d{3}) (.*?)\n```", text, re.DOTALL)
    assert len(examples) == text.count("```http") > 0
    for method, url, body, status, shown in examples:
        answer = world.clients["alder"].generic(
            method, url.format(invoice=invoice.pk), body, "application/json"
        )
        assert answer.status_code == int(status), (url, answer.json())
        assert cut_to(json.loads(shown), answer.json()) == json.loads(shown)


def test_the_schema_is_valid_and_its_page_needs_no_other_host(client, db, tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yaml")
    page = client.get("/api/v1/docs/").text
    assert page.count("<script") == page.count('<script src="/') == 3
    for address in re.findall(r'(?:src|href)="(.*?)"', page):
        assert client.get(address).status_code == 200


def test_schemathesis_finds_no_server_error_or_schema_mismatch(world, monkeypatch, request):
    monkeypatch.setattr(UserRateThrottle, "THROTTLE_RATES", {"user": None})
    # They would close the connection that holds this test's transaction.
    for signal in request_started, request_finished:
        signal.disconnect(close_old_connections)
        request.addfinalizer(lambda signal=signal: signal.connect(close_old_connections))
    staff, office = world.clients[BILLING], world.office
    staff.user.is_superuser = True
    staff.user.save()
    invoice = office.invoice("2018-06", "alder")
    real = {
        "products": office.provider.products.get(code="zoom-ip"),
        "promotions": office.provider.promotions.first(),
        "operators": world.alder,
        "orders": world.alder.orders.get(),
        "services": office.provider.services.get(reference="V"),
        "faults": office.provider.faults.get(),
        "bill-runs": BillRun.objects.first(),
        "holds": office.holds()[0],
        "manual-charges": world.alder.manual_charges.get(),
        "invoices": invoice,
        "charges": invoice.charges.first(),
    }
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", get_wsgi_application())
    headers, succeeded = {"Authorization": f"Bearer {staff.secret}"}, set()

    def fuzz(operation):
        resource, path = operation.path.split("/")[3], {}
        # Made-up ids would find nothing, and leave the answers unchecked.
        for name in re.findall(r"{(\w+)}", operation.path):
            known = {"code": "open-eir", "extension": "csv"}
            path[name] = known.get(name) or real[resource].pk

        @settings(max_examples=5, phases=[Phase.generate])
        @given(operation.as_strategy())
        def call(case):
            case.path_parameters = path
            if operation.path == "/api/v1/charges/":
                case.query["invoice"] = invoice.pk
            if isinstance(case.body, dict):
                for body in case.body.get("orders", [case.body]):
                    body.update({"operator": world.alder.pk} if "operator" in body else {})
            if case.call_and_validate(headers=headers, checks=CHECKS).status_code < 300:
                succeeded.add(operation.label)

        call()

    operations = [found.ok() for found in schema.get_all_operations()]
    reads = [operation for operation in operations if operation.method.lower() == "get"]
    for operation in reads + [one for one in operations if one not in reads]:
        fuzz(operation)
    assert {operation.label for operation in reads} - succeeded == set()
