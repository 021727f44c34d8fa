"""A program written against a release keeps working."""

import ast
import gzip
import inspect
import json
import pickle
import subprocess
import sys
from importlib import import_module
from unittest import mock

import pytest
from django.apps import apps
from msgspec.structs import replace

from billing.documents import dispatch
from heatutility.former_names.table import FORMER_NAMES
from tests.processes import ROOT
from tests.releases import surface
from tests.releases.record import RELEASES
from tests.utility import day, eur

OTHER_IBAN = "DE02120300000000202051"


def released_surface(release):
    """With the history class of each model, which stands in no source file."""
    recorded = json.loads(gzip.decompress((release / "surface.json.gz").read_bytes()))
    with_history = {model.__name__ for model in apps.get_models() if hasattr(model, "history")}
    for path in list(recorded["names"]):
        module, _, name = path.partition(":")
        if ".models." in module and name in with_history:
            recorded["names"][f"{module}:Historical{name}"] = None
    return recorded


def former(name):
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_name_argument_route_and_flag_is_still_there(release):
    assert surface.faults(released_surface(release)) == []


def test_the_comparison_notices_each_kind_of_break():
    def takes(*names, required=()):
        return {"positional": list(names), "named": list(names), "required": list(required)}

    batched = "heatutility.values.batches:batched"
    breaks = [
        {"heatutility.nowhere": None},
        {"heatutility.values.batches:nothing": None},
        {"heatutility.values.periods:Period.nothing": None},
        {batched: takes("items", "count", required=["items", "count"])},
        {batched: takes("size", "items", required=["size", "items"])},
        {batched: takes("items", "size", required=["items"])},
    ]
    for names in breaks:
        assert len(surface.faults({"names": names, "entrances": []})) == 1, names
    assert surface.faults({"names": {}, "entrances": ["route gone/"]}) == ["route gone/ is gone"]


def test_the_table_holds_only_names_that_were_released():
    released = {name for release in RELEASES for name in released_surface(release)["names"]}
    assert set(FORMER_NAMES) - released == set()


def names_used_in(path):
    """What a file imports, and what it takes from an imported module with a dot."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imported = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                imported[alias.asname or alias.name] = f"{node.module}.{alias.name}"
                yield from (node.module, f"{node.module}.{alias.name}")
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            yield f"{imported[node.value.id]}.{node.attr}"


def test_only_code_for_a_release_uses_a_former_name():
    old = {name.replace(":", ".") for name in FORMER_NAMES}
    files = [path for folder in (*surface.APPS, "tests") for path in (ROOT / folder).rglob("*.py")]
    users = {path for path in files if old.intersection(names_used_in(path))}
    assert {path.name for path in users} == {"0001_initial.py", "faulty_story.py"}


def test_a_former_module_is_todays_module_in_a_fresh_process():
    program = (
        "from heatutility.numbers import euro\n"
        "import heatutility.periods, heatutility.values.periods\n"
        "from heatutility import errors\n"
        "from heatutility import *\n"
        "print(euro.__module__, heatutility.periods is heatutility.values.periods, errors.__name__)"
    )
    said = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert said.split() == ["heatutility.values.numbers", "True", "heatutility.values.errors"]


def test_a_star_import_brings_former_names_and_a_misspelt_one_still_fails():
    exec("from billing.runs.groups import *", names := {})
    assert names["Member"] is names["LoadedContract"]
    with pytest.raises(ImportError):
        exec("from billing.runs.groups import Members", {})


def test_a_constant_can_be_set_and_patched_under_its_former_name():
    usual = dispatch.POLL_SECONDS
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("billing.tasks.POLL_SECONDS", 98)
        assert dispatch.POLL_SECONDS == 98
    with mock.patch("billing.tasks.POLL_SECONDS", 99):
        assert dispatch.POLL_SECONDS == 99
    assert dispatch.POLL_SECONDS == former("billing.tasks:POLL_SECONDS") == usual


def test_the_office_of_the_first_release_still_plans_and_writes(utility):
    contract = utility.year()
    office = former("billing.runs.office:Office")()
    group, member = former("billing.runs.groups:load_member")(contract, office.catalogue)
    brief = former("billing.runs.proposals:Brief")(day("31.12.2025"), day("09.02.2026"))

    plan = former("billing.runs.planner:plan")(group, brief=brief, office=office)
    assert [proposal.content.gross for proposal in plan.proposals] == [eur("1332.80")]

    calculator = former("billing.runs.calculator:Calculator")(group, office=office)
    assert calculator.office is office
    year = former("billing.lifecycle.plans:propose")(group, member, brief.day, office)
    assert year.instalment == 111

    body = [
        office.how_to_transfer(contract=contract),
        office.how_to_pay(member.account, day=brief.day),
        type(office).request_payment(office, eur("5"), brief.day, reference="Probe"),
    ]
    write = former("billing.documents.correspondence:write")
    letter = write(office=office, contract=contract, day=brief.day, subject="Probe", body=body)
    assert letter.envelope == office.envelope(contract=contract)
    assert "DE89 3704 0044 0532 0130 00" in letter.blocks[1].text
    assert office.debit(account=member.account, day=brief.day) is None
    assert next(iter(inspect.signature(write).parameters)) == "office"
    assert pickle.loads(pickle.dumps(write)) is write


def test_what_a_subclass_of_the_office_overrides_reaches_letters_and_invoices(utility):
    class Elsewhere(former("billing.runs.office:Office")):
        @property
        def sender(self):
            return replace(super().sender, iban=OTHER_IBAN)

    contract = utility.year()
    office = Elsewhere()
    today = day("09.02.2026")
    letter = former("billing.documents.correspondence:write")(office, contract, today, "Probe", [])
    group, _ = former("billing.runs.groups:load_member")(contract, office.catalogue)
    brief = former("billing.runs.proposals:Brief")(day("31.12.2025"), today)
    [proposal] = former("billing.runs.planner:plan")(group, brief, office).proposals

    assert letter.envelope.sender.iban == proposal.content.envelope.sender.iban == OTHER_IBAN
    assert "DE02 1203" in office.how_to_transfer(contract).text
