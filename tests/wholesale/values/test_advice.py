"""The admin names its forms' controls, and the commands name their flags."""

import ast
import re
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import Invoice, Job
from pricing.models import PriceList
from tests.clerk import Clerk
from wholesale.models import Load

ROOT = Path(__file__).parents[3]
APPS = ("wholesale", "pricing", "orders", "promotions", "billing")
AT_A_TERMINAL = re.compile(r"/(management|running|migrations|demo)/|/cli\.py")
FLAG = re.compile(r"(?<![\w-])--[a-z]{2}")


def test_no_message_that_the_admin_can_show_names_a_flag():
    found = []
    for path in (path for app in APPS for path in (ROOT / app).rglob("*.py")):
        text = "" if AT_A_TERMINAL.search(f"/{path.relative_to(ROOT)}") else path.read_text()
        nodes = list(ast.walk(ast.parse(text))) if FLAG.search(text) else []
        docstrings = {n.value for n in nodes if isinstance(n, ast.Expr)}
        commands = [n for n in nodes if isinstance(n, ast.keyword) and n.arg == "command"]
        allowed = docstrings | {part for one in commands for part in ast.walk(one)}
        found += [
            (path.name, node.value)
            for node in nodes
            if isinstance(node, ast.Constant) and node not in allowed
            if FLAG.search(str(node.value)) and "rrdtool" not in node.value
        ]
    assert found == []


def test_the_control_that_a_message_names_is_on_its_form(office):
    office.operators("acme", start="2018-07-01")
    prices = "item;from;amount\nzoom-ip;12/31/2030;20\nswift-ip;2030-01-01;1.500"
    theirs = "operator;service;amount\nacme;011;1.500"
    both, clerk = ["Month first", "Decimal mark"], Clerk()

    for model, view, text, typed, controls in (
        (Load, "add", prices, {"kind": "prices"}, both),
        (PriceList, "upload", prices, {}, both),
        (
            Invoice,
            "reconcile",
            theirs,
            {"month": "2018-07", "provider": office.provider.pk},
            both[1:],
        ),
    ):
        sheet = clerk.opens(model, view)
        answer = sheet.send(file=SimpleUploadedFile("a.csv", text.encode()), **typed)
        page = clerk.read(Job.objects.first()) if answer.status_code == 302 else answer.text
        for control in controls:
            assert f"“{control}”" in page
            assert control in [field.label for field in sheet.form]

    assert "use --month-first" in office.refusal("prices", prices)
